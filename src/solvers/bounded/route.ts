/** The arrays through which the passes take the grid on one rank. */
import { type Box, shapeOf, volumeOf } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { dot } from '../../geometry/vectors.js';
import { range } from '../../kernels/loops/strip.js';
import { denseStrides, type View } from '../../kernels/machine.js';
import { type AxisPass, slabOf } from './layout.js';
import type { RankBlock } from './redistribution.js';

/** This rank's slab in one of the route's arrays. `at` is where index (0, 0, 0) would be. */
export interface Slab extends View {
  readonly array: number;
  readonly box: Box;
}

export interface Leg {
  /** The slabs of all ranks before the pass, and after its transform to modes. */
  readonly before: readonly RankBlock[];
  readonly after: readonly RankBlock[];
  readonly samples: Slab;
  readonly modes: Slab;
  /** Set if the slabs are not those that the last pass left. */
  readonly isRedistributed: boolean;
}

export function denseView(box: Box, isTurned: boolean = false): View {
  const [nx, ny, nz] = shapeOf(box);
  const strides: Vec3 = isTurned ? [ny * nz, 1, ny] : denseStrides([nx, ny, nz]);
  return { at: -dot(box.lo, strides), strides };
}

/** One leg for each pass, and the lengths of the arrays. In one process, array 0 is the potential's. */
export function routeOf(
  passes: readonly AxisPass[],
  rank: number,
  ranks: number,
): { legs: Leg[]; lengths: number[] } {
  const lengths: number[] = [];
  const legs: Leg[] = [];
  for (const [n, { shape, modeShape, split, turns }] of passes.entries()) {
    const place = (whole: Vec3, isTurned: boolean, array?: number): [Slab, RankBlock[]] => {
      const box = slabOf(whole, split, rank, ranks);
      const slab = { ...denseView(box, isTurned), box, array: array ?? lengths.push(volumeOf(box)) - 1 };
      const blocksOfRanks = range(ranks).map((other) =>
        other === rank ? { box, rank, view: slab } : { box: slabOf(whole, split, other, ranks), rank: other },
      );
      return [slab, blocksOfRanks];
    };
    const isRedistributed = n > 0 && ranks > 1 && split !== passes[n - 1].split;
    const [samples, before] = place(
      shape,
      turns && n > 0,
      isRedistributed ? undefined : legs.at(-1)?.modes.array,
    );
    const isPadded = modeShape.some((count, axis) => count !== shape[axis]);
    const [modes, after] = place(modeShape, turns, isPadded ? undefined : samples.array);
    legs.push({ before, after, samples, modes, isRedistributed });
  }
  return { legs, lengths };
}
