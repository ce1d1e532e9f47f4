/** What the particle sums take and give. */
import type { Vec3 } from '../../geometry/types.js';

export interface Bounds {
  readonly lo: Vec3;
  readonly hi: Vec3;
}

/** Sources, or targets. Along a periodic axis they lie within one period. */
export interface Points extends Bounds {
  /** xyz triples. */
  readonly positions: Float64Array;
  /** Absent for points that are only targets. */
  readonly charges?: Float64Array;
  /** The distance beyond which a point's pairs are not softened: one for all, or one each. */
  readonly reach: number | Float64Array;
  /** Whether target n is source n, which must then not act on it. */
  readonly areParticles: boolean;
}

/** The sum is Σ q·exp(−κr)/r over the sources and their periodic images. */
export interface PairLaw {
  readonly screening: number;
  /** Zero for an open axis. */
  readonly periods: Vec3;
  readonly tolerance: number;
}

/**
 * Points in the order of the tree, one record each. The last two cells are there only if any point is softened.
 *
 *     | x | y | z | q | reach | id |
 */
export interface Records {
  readonly values: Float64Array;
  readonly stride: number;
}

export const RECORD = { charge: 3, reach: 4, id: 5, plain: 4, softened: 6 } as const;

/** A target's sums are | φ | Ex | Ey | Ez |. */
export const SUM_CELLS: number = 4;

export const countOf = ({ positions }: Points): number => positions.length / 3;
