import type { Vec3 } from '../geometry/types.js';

/** A way to the potential outside the data. */
export interface PointSum {
  /** Writes φ to `out[0]`, or its derivatives by the base coordinates to `out[1..3]`. */
  evaluate(at: Vec3, gradient: boolean, out: Float64Array): void;
}
