/** The stages that call the density, on the workers if it comes from a module. Results go to shared arrays. */
import type { Vec3 } from '../../geometry/types.js';
import type { Program, Task } from '../../runtime/program.js';
import type { Formula } from './formula.js';
import { measureBlock, RECORD } from './indicator.js';
import { loadDensity, type Points, sample } from './sampling.js';
import { type Bump, bumpsIn, lookClosely } from './scan.js';

export interface BlockPlace {
  readonly step: number;
  readonly index: Vec3;
}

/** A bump is its position and size, and a feature its position, width and potential. */
export const BUMP_LENGTH: number = 4;
export const FEATURE_LENGTH: number = 5;

type Stage<Args> = (task: Task, args: Args & { readonly out: Float64Array }) => void;

export type DensityStages = {
  readonly sample: Stage<{ readonly slabs: readonly (Points & { start: number })[]; readonly cut: boolean }>;
  readonly measure: Stage<{ readonly origin: Vec3; readonly blocks: readonly BlockPlace[] }>;
  readonly findBumps: Stage<{
    readonly values: Float64Array;
    readonly points: Points;
    readonly room: number;
  }>;
  readonly lookClosely: Stage<{ readonly bumps: readonly Bump[]; readonly steps: Vec3 }>;
};

export const DENSITY: Program<Pick<Formula, 'density' | 'domain'>, DensityStages> = {
  name: 'density',
  async create(_, spec) {
    const { domain } = spec;
    const density = await loadDensity(spec.density);
    return {
      sample({ index }, { slabs, cut, out }) {
        sample(density, slabs[index], cut ? domain : undefined, out, slabs[index].start);
      },
      measure({ index }, { origin, blocks, out }) {
        const record = out.subarray(index * RECORD.length, (index + 1) * RECORD.length);
        measureBlock(density, domain, { origin, ...blocks[index] }, record);
      },
      findBumps({ index }, { values, points, room, out }) {
        const bumps = bumpsIn(values, points, index).flatMap(({ at, size }) => [...at, size]);
        out.set(bumps, index * room * BUMP_LENGTH);
      },
      lookClosely({ index }, { bumps, steps, out }) {
        const { at, width, potential } = lookClosely(density, domain, steps, bumps[index]);
        out.set([...at, width, potential], index * FEATURE_LENGTH);
      },
    };
  },
};
