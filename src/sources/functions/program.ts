/** The stages that call the density, on the workers if it comes from a module. Results go to shared arrays. */

import type { Vec3 } from '../../geometry/types.js';
import { pointCount } from '../../geometry/vectors.js';
import type { Program, Task } from '../../runtime/program.js';
import type { Formula } from './formula.js';
import { BLOCK_SHAPE, measureBlock, RECORD } from './indicator.js';
import { loadDensity, type SampleBlock, sample } from './sampling.js';
import { type Bump, bumpsIn, lookClosely } from './scan.js';

export interface BlockPlace {
  readonly step: number;
  readonly index: Vec3;
}

/** A bump is its position and size, and a feature its position, width and potential. */
export const BUMP_LENGTH: number = 4;
export const FEATURE_LENGTH: number = 5;

type DensityStage<Args> = (task: Task, args: Args & { readonly out: Float64Array }) => void;

export type DensityStages = {
  readonly sample: DensityStage<{
    readonly points: SampleBlock;
    readonly thickness: number;
    readonly at: number;
  }>;
  readonly measure: DensityStage<{
    readonly origin: Vec3;
    readonly blocks: readonly BlockPlace[];
    readonly samples: Float64Array;
  }>;
  readonly findBumps: DensityStage<{
    readonly values: Float64Array;
    readonly points: SampleBlock;
    readonly firstLayer: number;
    readonly room: number;
  }>;
  readonly lookClosely: DensityStage<{ readonly bumps: readonly Bump[]; readonly steps: Vec3 }>;
};

export const DENSITY: Program<Pick<Formula, 'density' | 'domain'>, DensityStages> = {
  name: 'density',
  async create(_, spec) {
    const { domain } = spec;
    const density = await loadDensity(spec.density);
    return {
      sample({ index }, { points, thickness, out, at }) {
        const [[nx, ny, nz], x] = [points.shape, index * thickness];
        const slab: SampleBlock = {
          ...points,
          first: [points.first[0] + x, 0, 0],
          shape: [Math.min(thickness, nx - x), ny, nz],
        };
        sample(density, slab, undefined, out, at + x * ny * nz);
      },
      measure({ index }, { origin, blocks, samples, out }) {
        const record = out.subarray(index * RECORD.length, (index + 1) * RECORD.length);
        const count = pointCount(BLOCK_SHAPE);
        const values = samples.subarray(index * count, (index + 1) * count);
        measureBlock(density, domain, { origin, ...blocks[index] }, values, record);
      },
      findBumps({ index }, { values, points, firstLayer, room, out }) {
        const bumps = bumpsIn(values, points, firstLayer + index).flatMap(({ at, size }) => [...at, size]);
        out.set(bumps, index * room * BUMP_LENGTH);
      },
      lookClosely({ index }, { bumps, steps, out }) {
        const { at, width, potential } = lookClosely(density, domain, steps, bumps[index]);
        out.set([...at, width, potential], index * FEATURE_LENGTH);
      },
    };
  },
};
