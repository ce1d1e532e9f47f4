/** The worker. It holds the data and does all the work, so that the page never waits. */
import { expose, transfer } from 'comlink';
import { zipSync } from 'fflate';
import {
  type EspOptions,
  type Grid,
  type ParticleSolution,
  type Particles,
  type Progress,
  type Solution,
  solve,
  solveEsp,
  type Vec3,
} from 'freepoisson';
import {
  decode,
  encode,
  type FileData,
  type ReadOptions,
  type Writable,
  type WriteOptions,
} from 'freepoisson/io';
import type { ReadSettings } from '../dist/formats/context.js';
import { describeShape } from '../dist/formats/core/layout.js';
import { drawFigure } from '../dist/plot/figure.js';
import { UNIT_SYMBOLS } from '../dist/plot/labels.js';
import type { Size } from '../dist/plot/panel.js';
import type { ScaleOptions } from '../dist/plot/scale.js';
import type { Cut } from '../dist/plot/slice.js';
import { sampleNear, volumeOf } from '../dist/plot/volume.js';
import { particleColumns } from '../dist/sources/columns.js';
import { mapLayout, sampleMap } from '../dist/sources/maps.js';
import { energyScale } from '../dist/sources/molecules/energy-units.js';
import { type MapSampler, samplerOver } from '../dist/sources/wider-mesh.js';
import { type DrawnPanel, drawBar, drawPanel, type Space, spaceOf } from './drawing.js';
import { EXAMPLES } from './examples.js';
import type { PageOptions } from './settings.js';
import { type Units, unitsOf } from './units.js';
import { fieldView, type Mesh, type Shown, type View, withValues } from './views.js';

/** Files, or the number of an example. */
export type Source = File[] | number;

export interface Loaded {
  readonly description: string;
  readonly variables: readonly string[];
  readonly variable?: string;
  readonly isParticles: boolean;
  /** Whether an energy unit can be chosen. */
  readonly hasLengthUnit: boolean;
  /** The extensions that can hold the result. */
  readonly formats: readonly string[];
  readonly warnings: readonly string[];
  /** Unset for particles, which have no slices. */
  readonly space?: Space;
}

export interface Solved extends Pick<Solution, 'charge' | 'energy' | 'threads' | 'warnings'> {
  readonly method: string;
  readonly seconds: number;
  readonly units: Units;
  /** What a user must know to read the result, though nothing is wrong. */
  readonly note: string;
  readonly space: Space;
}

export interface Reading {
  readonly position: Vec3;
  readonly values: Partial<Record<Shown, number>>;
}

function describe(data: FileData): Pick<Loaded, 'description' | 'formats'> {
  if ('charges' in data)
    return { description: `particles: ${data.charges.length}`, formats: ['.csv', '.dx', '.cube', '.vti'] };
  if ('values' in data) {
    const formats = ['.cube', '.npz', '.npy', '.vti', '.dx', '.mrc'];
    return { description: `${describeShape(data.shape)} points`, formats };
  }
  const boxes = data.levels.flat();
  const points = boxes.reduce((sum, box) => sum + box.values.length, 0).toLocaleString('en');
  const description = `levels: ${data.levels.length}, boxes: ${boxes.length}, points: ${points}`;
  return { description, formats: ['.vthb', '.tar.gz'] };
}

/** Unless a variable is chosen, takes the one that is named as a density, or else the first. */
async function decodeLikeliest(files: File[], options: ReadOptions): Promise<FileData> {
  const settings: ReadSettings = { ...options, firstVariable: true };
  const data = await decode(files, settings);
  const { name, variables = [] } = data.metadata ?? {};
  const variable = options.variable ?? variables.find((other) => /^(density|rho)$/i.test(other));
  return variable === undefined || variable === name ? data : decode(files, { ...options, variable });
}

type AnySolution = Solution | ParticleSolution;

function solveAny(data: FileData, { esp, energyUnit: _, ...options }: PageOptions): Promise<AnySolution> {
  if (esp) return solveEsp(data as Grid, options as EspOptions);
  return 'positions' in data ? solve(data, options) : solve(data, options);
}

function noteOn(data: FileData, { equation, esp, screening }: PageOptions, solution: AnySolution): string {
  if ('cores' in solution) return 'Atomic cores are modelled, so the energy is approximate.';
  if (equation !== 'coulomb' || esp) return '';
  if (data.metadata?.atoms?.length)
    return "This is the density's own potential. For the nuclei too, choose the equation Molecule.";
  const isMolecule = 'positions' in data && data.metadata?.lengthUnit;
  return isMolecule
    ? `For ${screening ? 'uniform screening' : 'a vacuum'}: this is no Poisson–Boltzmann potential.`
    : '';
}

interface ParticleMap {
  readonly layout: ReturnType<typeof mapLayout>;
  readonly sample: MapSampler;
}

async function mapOf(
  data: FileData,
  options: PageOptions,
  solution: AnySolution,
  isPreview: boolean,
): Promise<ParticleMap | undefined> {
  if (!('positions' in data && 'interaction' in solution)) return undefined;
  const layout = mapLayout(data, { isPreview, isStretched: options.gamma !== undefined });
  const sample = await samplerOver(
    layout,
    data,
    options,
    solution,
    (grid) => solveAny(data, { ...options, grid }) as Promise<ParticleSolution>,
  );
  return { layout, sample };
}

interface Result {
  readonly preview?: ParticleMap;
  readonly solution: AnySolution;
  readonly options: PageOptions;
  readonly units: Units;
  /** Turns potentials and fields into those units. */
  readonly factor: number;
}

export class Session {
  private running: AbortController = new AbortController();
  private data?: FileData;
  private result?: Result;
  private views: Partial<Record<Shown, View>> = {};
  private potential?: Mesh;

  /** Cancels the reading or solving under way, and gives the signal for what follows. */
  private restart(): AbortSignal {
    this.cancel();
    this.running = new AbortController();
    return this.running.signal;
  }

  private get lengthUnit(): string {
    const unit = this.data?.metadata?.lengthUnit;
    return unit ? UNIT_SYMBOLS[unit] : this.result?.units.potential === 'V' ? 'm' : '';
  }

  /** The potential alone, or the field's three components. Particles have them on a map. */
  private meshes(name: 'potential' | 'field', map: ParticleMap | undefined): readonly Mesh[] {
    const { solution, factor } = this.result as Result;
    const meshes = map
      ? sampleMap(this.data as Particles, map.layout, name, name === 'field' ? 3 : 1, (points) =>
          map.sample(points, (solved, some) => solved[`${name}At`](some)),
        )
      : name === 'field'
        ? (solution as Solution).field()
        : [(solution as Solution).potential];
    return factor === 1
      ? meshes
      : meshes.map((mesh) => withValues(mesh, (values) => values.map((value) => factor * value)));
  }

  /** The field is worked out when it is first shown. */
  private view(shown: Shown): View | undefined {
    if (shown === 'field' && this.result && this.potential)
      this.views.field ??= fieldView(
        this.meshes('field', this.result.preview),
        this.potential,
        this.result.units.field,
      );
    return this.views[shown];
  }

  cancel(): void {
    this.running.abort();
  }

  async load(source: Source, options: ReadOptions): Promise<Loaded> {
    const signal = this.restart();
    [this.data, this.result, this.views] = [undefined, undefined, {}];
    const given = typeof source === 'number' ? await EXAMPLES[source].load() : source;
    const data = Array.isArray(given) ? await decodeLikeliest(given, { ...options, signal }) : given;
    signal.throwIfAborted();
    this.data = data;
    const { name: variable, variables = [], warnings = [] } = data.metadata ?? {};
    if (!('positions' in data)) this.views.density = { volume: volumeOf(data), name: 'density' };
    const space = this.views.density && spaceOf(this.views.density.volume, this.lengthUnit);
    const kind = { isParticles: 'positions' in data, hasLengthUnit: this.lengthUnit !== '' };
    const isGuess = variables.length > 1 && options.variable === undefined;
    const guess = isGuess
      ? [`the file has ${variables.length} variables, and "${variable}" is taken as the density`]
      : [];
    return { ...describe(data), ...kind, variables, variable, warnings: [...guess, ...warnings], space };
  }

  async solve(options: PageOptions, onProgress: (progress: Progress) => void): Promise<Solved> {
    const signal = this.restart();
    const data = this.data as FileData;
    [this.result, this.views] = [undefined, { density: this.views.density }];
    const scale =
      options.energyUnit &&
      energyScale(options.energyUnit, undefined, options.esp ? undefined : (data.metadata ?? {}));
    const solution = await solveAny(data, { ...options, signal, onProgress });
    const preview = await mapOf(data, { ...options, signal }, solution, true);
    signal.throwIfAborted();
    const { lengthUnit, valueLengthUnit = lengthUnit } = data.metadata ?? {};
    const units = unitsOf(options, lengthUnit, options.esp ? 'bohr' : valueLengthUnit);
    this.result = { solution, preview, options, units, factor: scale?.potential ?? 1 };
    [this.potential] = this.meshes('potential', preview);
    const volume = volumeOf(this.potential);
    this.views.potential = { volume, name: 'potential', unit: units.potential };
    const { charge, method, threads, warnings, timings } = solution;
    const figures = {
      charge,
      energy: solution.energy * (scale?.energy ?? 1),
      seconds: timings.plan + timings.solve,
    };
    return {
      ...figures,
      method: 'interaction' in solution && solution.interaction === 'exact' ? 'all pairs' : method,
      threads,
      warnings,
      units,
      note: noteOn(data, options, solution),
      space: spaceOf(volume, this.lengthUnit),
    };
  }

  /** Like the next three, this gives nothing while the data are being replaced. */
  panel(shown: Shown, colours: ScaleOptions, cut: Cut, room: Size, density: number): DrawnPanel | undefined {
    const view = this.view(shown);
    const drawn = view && drawPanel(view, colours, cut, this.lengthUnit, room, density);
    return drawn && transfer(drawn, [drawn.bitmap.pixels.buffer]);
  }

  bar(shown: Shown, colours: ScaleOptions, width: number): string | undefined {
    const view = this.view(shown);
    return view && drawBar(view, colours, width);
  }

  /** The slices as one drawing, as the command makes it. */
  figure(shown: Shown, colours: ScaleOptions, slice: Vec3, zoom: number, title: string): string | undefined {
    const view = this.view(shown);
    return view && drawFigure(view.volume, this.lengthUnit, { ...view, ...colours, slice, zoom, title }).svg;
  }

  read(shown: Shown, position: Vec3): Reading | undefined {
    const names: Shown[] = shown === 'field' ? ['potential', 'field'] : ['density', 'potential'];
    const samples = names.flatMap((name) => {
      const view = this.view(name);
      const sample = view && sampleNear(view.volume, position);
      return sample ? [{ name, ...sample }] : [];
    });
    return (
      samples[0] && {
        position: samples[0].position,
        values: Object.fromEntries(samples.map(({ name, value }) => [name, value])),
      }
    );
  }

  private table(): [Writable, WriteOptions] {
    const { solution, factor, options } = this.result as Result;
    const particles = this.data as Particles;
    return [
      particles,
      { columns: particleColumns(particles, solution as ParticleSolution, factor, options.gamma) },
    ];
  }

  /** One file: a format that makes several is zipped. */
  async save(
    name: 'potential' | 'field',
    extension: string,
  ): Promise<{ file: File; warnings: readonly string[] }> {
    const { options, solution } = this.result as Result;
    const [x, y, z] =
      extension === '.csv'
        ? []
        : this.meshes(name, await mapOf(this.data as FileData, options, solution, false));
    const content: [Writable, WriteOptions] = x ? [y ? [x, y, z] : x, { name }] : this.table();
    const { files, warnings } = await encode(name + extension, ...content);
    if (files.length === 1) return { file: files[0], warnings };
    const entries = files.map(async (file) => [file.name, new Uint8Array(await file.arrayBuffer())]);
    const archive = zipSync(Object.fromEntries(await Promise.all(entries)), { level: 0 });
    return { file: new File([archive as Uint8Array<ArrayBuffer>], `${name}.zip`), warnings };
  }
}

expose(new Session());
