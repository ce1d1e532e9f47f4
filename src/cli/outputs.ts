// The files that `solve` writes, from its flags and its solution.
import { basename } from 'node:path';
import { invalidOption } from '../base/errors.js';
import type { OutputFile } from '../formats/core/format.js';
import { gzipped } from '../formats/core/gzip.js';
import { splitName } from '../formats/core/names.js';
import { type FileSet, planOutput } from '../formats/node/write.js';
import { outputFormat } from '../formats/registry.js';
import type { Grid, GridData, GridLayout, Particles } from '../geometry/types.js';
import type { Magnetic, ParticleSolution, Solution } from '../index.js';
import type { FileData, Written } from '../io.js';
import { type Columns, forcesOn, particleColumns, times } from '../sources/columns.js';
import { mapLayout, sampleMap } from '../sources/maps.js';
import type { EnergyScale } from '../sources/molecules/energy-units.js';
import type { MapSampler } from '../sources/wider-mesh.js';
import type { SolveFlags } from './flags/solve.js';
import type { ProbePoints } from './points.js';

type ResultName = 'potential' | 'field' | 'magnetic_field';
type PlannedOutput = FileSet & Written<OutputFile>;
export type AnySolution = Solution | ParticleSolution;

const TABLES: readonly string[] = ['csv', 'tsv', 'txt', 'dat', 'tab'];
const AT_POINTS = { potential: 'potentialAt', field: 'fieldAt', magnetic_field: 'magneticFieldAt' } as const;

function meshTimes(mesh: GridData, factor: number): GridData {
  const scaled = (grid: Grid): Grid => ({ ...grid, values: times(grid.values, factor) });
  return 'levels' in mesh ? { ...mesh, levels: mesh.levels.map((boxes) => boxes.map(scaled)) } : scaled(mesh);
}

export class Outputs {
  private readonly factor: number;
  private map?: GridData;
  private valuesAtPoints?: Columns;
  /** By layout, since a sampler may cost a solve. */
  private readonly samplers: Map<string, Promise<MapSampler>> = new Map();

  constructor(
    private readonly source: FileData,
    private readonly flags: SolveFlags,
    private readonly points: ProbePoints | undefined,
    private readonly scale: EnergyScale | undefined,
    private readonly samplerOver: (
      map: Required<GridLayout>,
      solution: ParticleSolution,
    ) => Promise<MapSampler>,
  ) {
    this.factor = scale?.potential ?? 1;
  }

  /** Checks what can be checked before the solve, and gives outputs with the names that `plan` will give. */
  async standIns(): Promise<PlannedOutput[]> {
    const { source, flags } = this;
    const planned = await this.plan(undefined);
    const stray = flags.margin !== undefined ? '--margin' : flags.mapSpacing !== undefined && '--map-spacing';
    const hasMap = 'positions' in source && (await this.paths()).some(({ kind }) => kind === 'mesh');
    if (hasMap) this.layout(source, false);
    if (stray && !hasMap && !('positions' in source && flags.plot))
      throw invalidOption(`${stray} is for a map of particles, such as -o map.dx`);
    return planned;
  }

  private async paths(): Promise<
    { path: string; quantity: ResultName; kind: 'mesh' | 'particles' | 'points' }[]
  > {
    const { flags, source, points } = this;
    const named = [
      [flags.output, 'potential'],
      [flags.field, 'field'],
      [flags.magneticField, 'magnetic_field'],
    ] as const;
    const paths = named.flatMap(([path, quantity]) => (path === undefined ? [] : [{ path, quantity }]));
    return Promise.all(
      paths.map(async ({ path, quantity }) => {
        const isTable = TABLES.includes(splitName(basename(path)).extension);
        if (points && (isTable || quantity === 'potential')) {
          if (!isTable)
            throw invalidOption(`with --at, -o is a table: name it .csv or .tsv, not ${basename(path)}`);
          return { path, quantity, kind: 'points' };
        }
        const holdsParticles =
          'positions' in source && (await outputFormat(basename(path)).load()).encodeParticles;
        return { path, quantity, kind: holdsParticles ? 'particles' : 'mesh' };
      }),
    );
  }

  private layout(particles: Particles, isPreview: boolean): Required<GridLayout> {
    const { margin, mapSpacing, cell, gamma } = this.flags;
    return mapLayout(particles, {
      margin,
      spacing: mapSpacing ?? cell,
      isStretched: gamma !== undefined,
      isPreview,
    });
  }

  private at(solution: AnySolution, quantity: ResultName, points: Float64Array): Float64Array {
    return times((solution as AnySolution & Magnetic<unknown>)[AT_POINTS[quantity]](points), this.factor);
  }

  /** A map of the particles' potential, or of each component of a field. */
  async mapsOn(solution: AnySolution, quantity: ResultName, layout: Required<GridLayout>): Promise<Grid[]> {
    const key = JSON.stringify(layout);
    const sampler = this.samplers.get(key) ?? this.samplerOver(layout, solution as ParticleSolution);
    this.samplers.set(key, sampler);
    const sample = await sampler;
    return sampleMap(this.source as Particles, layout, quantity, quantity === 'potential' ? 1 : 3, (points) =>
      sample(points, (solved, some) => this.at(solved, quantity, some)),
    );
  }

  /** The potential alone, or the three components of a field. */
  private async meshes(
    solution: AnySolution | undefined,
    quantity: ResultName,
    isPreview: boolean = false,
  ): Promise<readonly GridData[]> {
    const { source, factor } = this;
    const width = quantity === 'potential' ? 1 : 3;
    if ('positions' in source) {
      const point = { shape: [1, 1, 1], spacing: 1, origin: [0, 0, 0] } as const;
      if (!solution) return sampleMap(source, point, quantity, width, () => new Float64Array(width));
      const maps = await this.mapsOn(solution, quantity, this.layout(source, isPreview));
      if (quantity === 'potential') this.map = maps[0];
      return maps;
    }
    if (!solution) return Array.from({ length: width }, () => source);
    const solved = solution as Solution & Magnetic<readonly GridData[]>;
    const meshes =
      quantity === 'potential'
        ? [solved.potential]
        : quantity === 'field'
          ? solved.field()
          : solved.magneticField();
    return meshes.map((mesh) => meshTimes(mesh, factor));
  }

  /** The values at the points of `--at`. */
  atPoints(solution: AnySolution): Columns | undefined {
    if (!this.points) return undefined;
    const { charges, inSource } = this.points;
    const at = (quantity: ResultName): Float64Array => this.at(solution, quantity, inSource);
    if (this.valuesAtPoints) return this.valuesAtPoints;
    const { gamma } = this.flags;
    const field = at('field');
    this.valuesAtPoints = {
      potential: at('potential'),
      field,
      ...(gamma !== undefined && { magnetic_field: at('magnetic_field') }),
      ...(charges && { force: forcesOn(charges, field, gamma) }),
    };
    return this.valuesAtPoints;
  }

  /** The potential for a picture: a map that has been written, or else a smaller one. */
  async pictured(solution: AnySolution): Promise<GridData> {
    const isOnMesh = 'grid' in solution && solution.interaction === 'mesh' && !this.source.metadata?.labels;
    const isAsked = (this.flags.margin ?? this.flags.mapSpacing) !== undefined;
    return (
      this.map ??
      (isOnMesh && !isAsked
        ? meshTimes(solution.grid, this.factor)
        : (await this.meshes(solution, 'potential', true))[0])
    );
  }

  private async pointTable(path: string, solution: AnySolution | undefined): Promise<PlannedOutput> {
    const { positions, charges, metadata } = this.points as ProbePoints;
    const columns = Object.entries({
      ...(charges && { charge: charges }),
      ...(solution && this.atPoints(solution)),
    });
    const { encodeTable } = await import('../formats/particles/table-writer.js');
    const chunks = encodeTable(positions, columns, metadata?.labels ?? {}, basename(path));
    return {
      path,
      files: [{ path: basename(path), chunks: splitName(basename(path)).gzip ? gzipped(chunks) : chunks }],
      warnings: [],
    };
  }

  private particleTable(path: string, solution: AnySolution | undefined): Promise<PlannedOutput> {
    const particles = this.source as Particles;
    if (!solution) return planOutput(path, particles);
    return planOutput(path, particles, {
      columns: particleColumns(particles, solution as ParticleSolution, this.factor, this.flags.gamma),
    });
  }

  async plan(solution: AnySolution | undefined): Promise<PlannedOutput[]> {
    const outputs = (await this.paths()).map(async ({ path, quantity, kind }) => {
      if (kind === 'points') return this.pointTable(path, solution);
      if (kind === 'particles') return this.particleTable(path, solution);
      const [x, y, z] = await this.meshes(solution, quantity);
      const planned = await planOutput(path, y ? [x, y, z] : x, { name: quantity });
      // An energy unit is based on no length, so only a field depends on the unit that the positions had.
      const isSettled = this.scale !== undefined && quantity === 'potential';
      return {
        ...planned,
        warnings: planned.warnings.filter(
          (warning) => !(isSettled && warning.startsWith('lengths are converted')),
        ),
      };
    });
    return Promise.all(outputs);
  }
}
