import { allocateValues } from '../../base/allocate.js';
import type { Vec3 } from '../../geometry/types.js';
import { pointCount } from '../../geometry/vectors.js';
import { range } from '../../kernels/loops/strip.js';
import { requireMemory } from '../../problem/resources.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Installed } from '../../runtime/team.js';
import type { Formula } from './formula.js';
import { BLOCK_SHAPE, RECORD } from './indicator.js';
import { type BlockPlace, BUMP_LENGTH, type DensityStages, FEATURE_LENGTH } from './program.js';
import type { SampleBlock } from './sampling.js';
import { type Bump, type FoundFeature, SCAN_CELL, scanLattice } from './scan.js';

/** About the calls of the density in one task. */
const SLAB_POINTS: number = 2 ** 15;
/** About the points by which the scan's window advances, and the fewest layers, so that threads can share them. */
const [WINDOW_POINTS, LEAST_LAYERS] = [2 ** 21, 4];
/** The most bumps of a scan that are looked at closely, largest first. */
const MOST_BUMPS: number = 2048;

const recordsOf = (all: Float64Array, length: number): Float64Array[] =>
  range(all.length / length).map((i) => all.subarray(i * length, (i + 1) * length));

/** The questions that refinement asks of the density, as the calling thread puts them to its team. */
export class Probe {
  constructor(private readonly stages: Installed<DensityStages>) {}

  /** The record and the samples of each block. */
  async measure(
    origin: Vec3,
    blocks: readonly BlockPlace[],
    monitor: Monitor,
  ): Promise<{ records: Float64Array[]; values: Float64Array[] }> {
    const [out, samples] = [RECORD.length, pointCount(BLOCK_SHAPE)].map((length) =>
      allocateValues(blocks.length * length),
    );
    await this.stages.run('measure', blocks.length, { origin, blocks, samples, out }, monitor);
    return { records: recordsOf(out, RECORD.length), values: recordsOf(samples, pointCount(BLOCK_SHAPE)) };
  }

  /**
   * Fresh pages would cost half as much as the calls, so the scan passes through one window of planes. That holds
   * some layers of cells and one more on each side, which the next window takes over.
   */
  private async findBumps(points: SampleBlock, monitor: Monitor): Promise<Bump[]> {
    const [nx, ny, nz] = points.shape;
    const plane = ny * nz;
    const advance = SCAN_CELL * Math.max(LEAST_LAYERS, Math.floor(WINDOW_POINTS / (SCAN_CELL * plane)));
    const length = Math.min(nx, advance + 2 * SCAN_CELL) * plane;
    requireMemory(8 * length, `sampling the density at ${length} points`);
    const values = allocateValues(length);
    const room = Math.ceil(ny / SCAN_CELL) * Math.ceil(nz / SCAN_CELL);
    const found = allocateValues((advance / SCAN_CELL) * room * BUMP_LENGTH);
    const thickness = Math.ceil(SLAB_POINTS / plane);
    const planes = (from: number, to: number): SampleBlock => ({
      ...points,
      first: [from, 0, 0],
      shape: [to - from, ny, nz],
    });
    let bumps: Bump[] = [];
    for (let [x, start, end] = [0, 0, 0]; x < nx; x += advance) {
      const [from, to] = [Math.max(0, x - SCAN_CELL), Math.min(nx, x + advance + SCAN_CELL)];
      const part = monitor.part(Math.min(advance, nx - x) / nx);
      values.copyWithin(0, (from - start) * plane, (end - start) * plane);
      const fresh = { points: planes(end, to), thickness, out: values, at: (end - from) * plane };
      await this.stages.run('sample', Math.ceil((to - end) / thickness), fresh, part.part(0.8));
      [start, end] = [from, to];
      const search = {
        values,
        points: planes(from, to),
        firstLayer: (x - from) / SCAN_CELL,
        room,
        out: found.fill(0),
      };
      await this.stages.run(
        'findBumps',
        Math.ceil(Math.min(advance, nx - x) / SCAN_CELL),
        search,
        part.part(0.2),
      );
      for (let n = 0; n < found.length; n += BUMP_LENGTH)
        if (found[n + 3] > 0) bumps.push({ at: [found[n], found[n + 1], found[n + 2]], size: found[n + 3] });
      bumps = bumps.sort((a, b) => b.size - a.size).slice(0, MOST_BUMPS);
    }
    return bumps;
  }

  async scan({ domain, scanPoints }: Formula, monitor: Monitor): Promise<FoundFeature[]> {
    if (scanPoints === 0) return [];
    const points = scanLattice(domain, scanPoints);
    const bumps = await this.findBumps(points, monitor.part(0.9));
    const out = allocateValues(bumps.length * FEATURE_LENGTH);
    await this.stages.run(
      'lookClosely',
      bumps.length,
      { bumps, steps: points.steps, out },
      monitor.part(0.1),
    );
    return recordsOf(out, FEATURE_LENGTH).map(([x, y, z, width, potential]) => ({
      at: [x, y, z],
      width,
      potential,
    }));
  }
}
