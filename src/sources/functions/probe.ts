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
import type { Points } from './sampling.js';
import { type FoundFeature, SCAN_CELL, scanLattice } from './scan.js';

/** About the calls of the density in one task. */
const SLAB_POINTS: number = 2 ** 15;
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

  private async sample(points: Points, monitor: Monitor): Promise<Float64Array> {
    const [[nx, ny, nz], count] = [points.shape, pointCount(points.shape)];
    requireMemory(8 * count, `sampling the density at ${count} points`);
    const [out, thickness] = [allocateValues(count), Math.ceil(SLAB_POINTS / (ny * nz))];
    await this.stages.run('sample', Math.ceil(nx / thickness), { points, thickness, out }, monitor);
    return out;
  }

  async scan({ domain, scanPoints }: Formula, monitor: Monitor): Promise<FoundFeature[]> {
    if (scanPoints === 0) return [];
    const points = scanLattice(domain, scanPoints);
    const values = await this.sample(points, monitor.part(0.7));
    const [layers, rows, columns] = points.shape.map((n) => Math.ceil(n / SCAN_CELL));
    const room = rows * columns;
    const found = allocateValues(layers * room * BUMP_LENGTH);
    await this.stages.run('findBumps', layers, { values, points, room, out: found }, monitor.part(0.2));
    const bumps = recordsOf(found, BUMP_LENGTH)
      .filter((record) => record[3] > 0)
      .sort((a, b) => b[3] - a[3])
      .slice(0, MOST_BUMPS)
      .map(([x, y, z, size]) => ({ at: [x, y, z] as Vec3, size }));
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
