/** The worker. It holds the data and does all the work, so that the page never waits. */
import { expose, transfer } from 'comlink';
import { zipSync } from 'fflate';
import {
  type EspOptions,
  type Grid,
  type Hierarchy,
  type Options,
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
import { potentialUnit, UNIT_SYMBOLS } from '../dist/plot/labels.js';
import type { Cut } from '../dist/plot/slice.js';
import { sampleNear, type Volume, volumeOf } from '../dist/plot/volume.js';
import { type DrawnPanel, drawBar, drawPanel, type Space, spaceOf } from './drawing.js';
import { EXAMPLES } from './examples.js';
import type { PageOptions } from './settings.js';

/** Files, or the number of an example. */
export type Source = File[] | number;
export type Shown = 'density' | 'potential';

export interface Loaded {
  readonly description: string;
  readonly variables: readonly string[];
  readonly variable?: string;
  /** The extensions that can hold the result. */
  readonly formats: readonly string[];
  readonly warnings: readonly string[];
  /** Unset for particles, which have no slices. */
  readonly space?: Space;
}

export interface Solved extends Pick<Solution, 'charge' | 'energy' | 'method' | 'threads' | 'warnings'> {
  readonly seconds: number;
  readonly space?: Space;
}

export interface Reading {
  readonly position: Vec3;
  readonly density?: number;
  readonly potential?: number;
}

function describe(data: FileData): Pick<Loaded, 'description' | 'formats'> {
  if ('charges' in data) return { description: `particles: ${data.charges.length}`, formats: ['.csv'] };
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

function solveAny(data: FileData, options: Options, esp: boolean): Promise<Solution | ParticleSolution> {
  if (esp) return solveEsp(data as Grid, options as EspOptions);
  return 'positions' in data ? solve(data, options) : solve(data, options);
}

export class Session {
  private running: AbortController = new AbortController();
  private data?: FileData;
  private solution?: Solution | ParticleSolution;
  private volumes: Partial<Record<Shown, Volume>> = {};
  private potentialUnit?: string;

  /** Cancels the reading or solving under way, and gives the signal for what follows. */
  private restart(): AbortSignal {
    this.cancel();
    this.running = new AbortController();
    return this.running.signal;
  }

  private get lengthUnit(): string {
    const unit = this.data?.metadata?.lengthUnit;
    return unit ? UNIT_SYMBOLS[unit] : '';
  }

  private show(shown: Shown, mesh: Grid | Hierarchy): Space {
    this.volumes[shown] = volumeOf(mesh);
    return spaceOf(this.volumes[shown], this.lengthUnit);
  }

  cancel(): void {
    this.running.abort();
  }

  async load(source: Source, options: ReadOptions): Promise<Loaded> {
    const signal = this.restart();
    [this.data, this.solution, this.volumes] = [undefined, undefined, {}];
    const given = typeof source === 'number' ? await EXAMPLES[source].load() : source;
    const data = Array.isArray(given) ? await decodeLikeliest(given, { ...options, signal }) : given;
    signal.throwIfAborted();
    this.data = data;
    const { name: variable, variables = [], warnings = [] } = data.metadata ?? {};
    const space = 'positions' in data ? undefined : this.show('density', data);
    const isGuess = variables.length > 1 && options.variable === undefined;
    const guess = isGuess
      ? [`the file has ${variables.length} variables, and "${variable}" is taken as the density`]
      : [];
    return { ...describe(data), variables, variable, warnings: [...guess, ...warnings], space };
  }

  async solve({ esp, ...options }: PageOptions, onProgress: (progress: Progress) => void): Promise<Solved> {
    const signal = this.restart();
    [this.solution, this.volumes.potential] = [undefined, undefined];
    const solution = await solveAny(this.data as FileData, { ...options, signal, onProgress }, esp);
    signal.throwIfAborted();
    this.solution = solution;
    const mesh = 'grid' in solution ? solution.grid : solution.potential;
    const { lengthUnit, valueLengthUnit = lengthUnit } = mesh.metadata ?? {};
    this.potentialUnit = potentialUnit(options.equation, valueLengthUnit);
    const { charge, energy, method, threads, warnings, timings } = solution;
    const space = this.show('potential', mesh);
    return { charge, energy, method, threads, warnings, seconds: timings.plan + timings.solve, space };
  }

  /** Like the next two, this gives nothing while the data are being replaced. */
  panel(shown: Shown, log: boolean, cut: Cut, width: number, density: number): DrawnPanel | undefined {
    const volume = this.volumes[shown];
    const drawn = volume && drawPanel(volume, log, cut, this.lengthUnit, width, density);
    return drawn && transfer(drawn, [drawn.bitmap.pixels.buffer]);
  }

  bar(shown: Shown, log: boolean, width: number): string | undefined {
    const volume = this.volumes[shown];
    const unit = shown === 'potential' ? this.potentialUnit : undefined;
    return volume && drawBar(volume, log, { name: shown, unit }, width);
  }

  read(position: Vec3): Reading | undefined {
    const [density, potential] = [this.volumes.density, this.volumes.potential].map(
      (volume) => volume && sampleNear(volume, position),
    );
    const sample = density ?? potential;
    return sample && { position: sample.position, density: density?.value, potential: potential?.value };
  }

  /** One file: a format that makes several is zipped. */
  async save(
    name: 'potential' | 'field',
    extension: string,
  ): Promise<{ file: File; warnings: readonly string[] }> {
    const solution = this.solution as Solution | ParticleSolution;
    const content: [Writable, WriteOptions] =
      'grid' in solution
        ? [this.data as Particles, { columns: { potential: solution.potential, field: solution.field() } }]
        : [name === 'field' ? solution.field() : solution.potential, { name }];
    const { files, warnings } = await encode(name + extension, ...content);
    if (files.length === 1) return { file: files[0], warnings };
    const entries = files.map(async (file) => [file.name, new Uint8Array(await file.arrayBuffer())]);
    const archive = zipSync(Object.fromEntries(await Promise.all(entries)), { level: 0 });
    return { file: new File([archive as Uint8Array<ArrayBuffer>], `${name}.zip`), warnings };
  }
}

expose(new Session());
