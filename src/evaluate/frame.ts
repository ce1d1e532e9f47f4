import type { Box } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { cross, dot, vec3 } from '../geometry/vectors.js';
import { displace, type Moments, stretch } from '../numerics/multipole.js';
import type { SampleGeometry } from './lattice.js';

/**
 * Cartesian axes in which the step vectors form an upper triangle, with the shortest step as the unit of
 * length. Powers of distances then stay in range whatever the caller's units.
 */
export class Frame {
  readonly unit: number;
  /** The lengths of the three steps. */
  readonly lengths: Vec3;
  /** Row n gives Cartesian coordinate n from base coordinates. */
  private readonly rows: readonly Vec3[];

  constructor({ steps, stepLengths }: SampleGeometry) {
    this.unit = Math.min(...stepLengths);
    this.lengths = vec3((axis) => stepLengths[axis] / this.unit);
    const scaled = steps.map((step) => vec3((axis) => step[axis] / this.unit));
    const normalise = (v: Vec3): Vec3 => vec3((axis) => v[axis] / Math.hypot(...v));
    const x = normalise(scaled[0]);
    const z = normalise(cross(x, scaled[1]));
    this.rows = [x, cross(z, x), z].map((along, n) =>
      vec3((axis) => (axis < n ? 0 : dot(along, scaled[axis]))),
    );
  }

  place(at: Vec3): Vec3 {
    return [dot(this.rows[0], at), dot(this.rows[1], at), dot(this.rows[2], at)];
  }

  /** Turns a Cartesian gradient in `out[1..3]` into derivatives by the base coordinates. */
  toBaseGradient(out: Float64Array): void {
    const [x, y, z] = this.rows;
    out[3] = x[2] * out[1] + y[2] * out[2] + z[2] * out[3];
    out[2] = x[1] * out[1] + y[1] * out[2];
    out[1] = x[0] * out[1];
  }

  /** Turns moments in base coordinates into Cartesian ones, in place. */
  toCartesian(moments: Moments): void {
    const [x, y, z] = this.rows;
    stretch(moments, [x[0], y[1], z[2]]);
    displace(moments, 0, x[1] / y[1], 1);
    displace(moments, 0, x[2] / z[2], 2);
    displace(moments, 1, y[2] / z[2], 2);
  }

  /** Half the longest diagonal of a region from `lo` to `hi` in base coordinates. */
  radius({ lo, hi }: Box): number {
    const [x, y, z] = vec3((axis) => (hi[axis] - lo[axis]) / 2);
    const diagonal = (a: number, b: number): number => Math.hypot(...this.place([x, a, b]));
    return Math.max(diagonal(y, z), diagonal(-y, z), diagonal(y, -z), diagonal(-y, -z));
  }

  /** A lower bound, exact for right angles, on the distance from a point to a box. */
  distance(at: Vec3, { lo, hi }: Box): number {
    const [x, y, z] = this.rows;
    const gap = vec3((axis) => at[axis] - Math.max(lo[axis], Math.min(hi[axis], at[axis])));
    const skew = Math.abs(x[0] * y[1] * z[2]) / (this.lengths[0] * this.lengths[1] * this.lengths[2]);
    return skew * Math.hypot(...vec3((axis) => gap[axis] * this.lengths[axis]));
  }
}
