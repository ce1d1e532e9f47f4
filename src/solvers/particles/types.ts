/** What the particle sums take and give. */
import type { Vec3 } from '../../geometry/types.js';
import type { Bounds } from '../../geometry/vectors.js';
import { goldenFraction } from '../../numerics/golden.js';

/** The cubic spline with φ(0) = q/ε joins q/r at this many ε. */
export const REACH_PER_SOFTENING: number = 2.8;

/** Sources, or targets. Along a periodic axis they lie within one period. */
export interface Points extends Bounds {
  /** xyz triples. */
  readonly positions: Float64Array;
  /** Absent for points that are only targets. */
  readonly charges?: Float64Array;
  /** The distance beyond which a point's pairs are not softened: one for all, or one each. */
  readonly reach: number | Float64Array;
  /** The index among the sources of each, or −1: a particle must not act on itself, even if it is softened. */
  readonly ids: 'index' | 'none' | Float64Array;
}

/** The sum is Σ q·exp(−κr)/r over the sources and their periodic images. */
export interface PairLaw {
  readonly screening: number;
  /** Zero for an open axis. */
  readonly periods: Vec3;
}

/** What decides the tree: the points of all ranks, and this rank's place among them. */
export interface Census extends Bounds {
  readonly sources: number;
  readonly targets: number;
  /** The least and the greatest reach of softening. */
  readonly reaches: readonly [least: number, greatest: number];
  /** About how many sources share a source's cube whose side is the least reach. No finer box can part those. */
  readonly huddle: number;
  readonly rank: number;
  readonly ranks: number;
  readonly targetsBefore: number;
}

/** Points in the order of the tree, laid out as `kernels/loops/records.ts` shows. */
export interface Records {
  readonly values: Float64Array;
  readonly stride: number;
}

export const countOf = ({ positions }: Points): number => positions.length / 3;

/** The points of one task that only moves them. */
export const MOVED_AT_ONCE: number = 2 ** 14;

/** The indices of all of `count` points, or of `most` that fall in step with no period in their order. */
export const sampleOf = (count: number, most: number): number[] =>
  Array.from({ length: Math.min(count, most) }, (_, n) =>
    count <= most ? n : Math.floor(goldenFraction(n + 1) * count),
  );

export function sumOfMagnitudes(values: Float64Array): number {
  let sum = 0;
  for (let n = 0; n < values.length; n++) sum += Math.abs(values[n]);
  return sum;
}
