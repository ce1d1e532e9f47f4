/**
 * From particles to a grid and back, with the same weights both ways. The kernel is symmetric and the difference
 * antisymmetric, so the forces between two particles cancel, and so does that of a particle on itself.
 */

import { SampleGeometry } from '../../evaluate/lattice.js';
import type { GridLayout } from '../../geometry/types.js';
import { cellVolume, positionOf, vec3 } from '../../geometry/vectors.js';
import type { Deposit } from './api.js';

/** The nodes beyond a particle's nearest that are read: one for the weights, and two for the difference. */
export const MARGIN: number = 3;
const WIDTH: number = 2 * MARGIN + 1;
/** The fourth-order centred difference, for neighbours one and two steps away. */
const [NEAR, FAR] = [2 / 3, -1 / 12];

export function withMargin(layout: Required<GridLayout>): Required<GridLayout> {
  const shape = vec3((axis) => layout.shape[axis] + 2 * MARGIN);
  return { shape, spacing: layout.spacing, origin: positionOf(layout, [-MARGIN, -MARGIN, -MARGIN]) };
}

/** What a gather gives for each point. */
export interface Gathered {
  readonly potential: Float64Array;
  readonly field: Float64Array;
}

export class Transfer {
  /** The origin, then the gradient of each index. */
  private readonly frame: Float64Array;
  private readonly shape: Int32Array;
  private readonly perVolume: number;
  private readonly triangular: boolean;
  /** For the point last placed, by axis: the weights of three nodes, and those of seven for the slope. */
  private readonly weights: Float64Array = new Float64Array(9);
  private readonly slopes: Float64Array = new Float64Array(3 * WIDTH);

  /** `layout` has its margin. */
  constructor(layout: Required<GridLayout>, deposit: Deposit) {
    const { origin, duals } = new SampleGeometry({ ...layout, values: new Float64Array(0) });
    this.frame = Float64Array.from([origin, ...duals].flat());
    this.shape = Int32Array.from(layout.shape);
    this.perVolume = 1 / cellVolume(layout.spacing);
    this.triangular = deposit === 'tsc';
  }

  /** Whether point `n` is within `slack` steps of the grid without its margin. `slack` is under a half. */
  holds(points: Float64Array, n: number, slack: number): boolean {
    for (let axis = 0; axis < 3; axis++) {
      const index = this.indexOf(points, n, axis);
      if (!(index >= MARGIN - slack && index <= this.shape[axis] - 1 - MARGIN + slack)) return false;
    }
    return true;
  }

  /** Sets the weights for point `n`, and gives the place of its nearest node in the grid's array. */
  place(points: Float64Array, n: number): number {
    const { weights } = this;
    let node = 0;
    for (let axis = 0; axis < 3; axis++) {
      const index = this.indexOf(points, n, axis);
      const nearest = (index + 0.5) | 0;
      const offset = index - nearest;
      const sides = this.triangular ? 0.25 + offset * offset : Math.abs(offset);
      weights[3 * axis] = (sides - offset) / 2;
      weights[3 * axis + 1] = 1 - sides;
      weights[3 * axis + 2] = (sides + offset) / 2;
      node = node * this.shape[axis] + nearest;
    }
    return node;
  }

  /** Adds particles `first` to `end` − 1 to the density. */
  deposit(
    positions: Float64Array,
    charges: Float64Array,
    first: number,
    end: number,
    density: Float64Array,
  ): void {
    const { weights, perVolume } = this;
    const row = this.shape[2];
    const plane = this.shape[1] * row;
    for (let n = first; n < end; n++) {
      const corner = this.place(positions, n) - plane - row - 1;
      const charge = charges[n] * perVolume;
      const below = charge * weights[6];
      const middle = charge * weights[7];
      const above = charge * weights[8];
      for (let i = 0; i < 3; i++) {
        for (let j = 0; j < 3; j++) {
          const at = corner + i * plane + j * row;
          const weight = weights[i] * weights[3 + j];
          density[at] += weight * below;
          density[at + 1] += weight * middle;
          density[at + 2] += weight * above;
        }
      }
    }
  }

  /** Writes φ and −∇φ at point `n`. */
  gather(phi: Float64Array, points: Float64Array, n: number, { potential, field }: Gathered): void {
    const { weights, slopes, frame } = this;
    const row = this.shape[2];
    const plane = this.shape[1] * row;
    const node = this.place(points, n);
    this.setSlopes();
    const below = weights[6];
    const middle = weights[7];
    const above = weights[8];
    const s0 = slopes[14];
    const s1 = slopes[15];
    const s2 = slopes[16];
    const s3 = slopes[17];
    const s4 = slopes[18];
    const s5 = slopes[19];
    const s6 = slopes[20];
    let value = 0;
    let byI = 0;
    let byJ = 0;
    let byK = 0;
    for (let i = 0; i < 3; i++) {
      const centre = (node + (i - 1) * plane) | 0;
      let sum = 0;
      let sumByJ = 0;
      let sumByK = 0;
      for (let j = 0, at = (centre - 3 * row) | 0; j < WIDTH; j++, at = (at + row) | 0) {
        const a = phi[at - 1];
        const b = phi[at];
        const c = phi[at + 1];
        const line = below * a + middle * b + above * c;
        sumByJ += slopes[WIDTH + j] * line;
        if (j < 2 || j > 4) continue;
        const weight = weights[1 + j];
        sum += weight * line;
        sumByK +=
          weight *
          (s0 * phi[at - 3] +
            s1 * phi[at - 2] +
            s2 * a +
            s3 * b +
            s4 * c +
            s5 * phi[at + 2] +
            s6 * phi[at + 3]);
      }
      const weight = weights[i];
      value += weight * sum;
      byI += slopes[2 + i] * sum;
      byJ += weight * sumByJ;
      byK += weight * sumByK;
    }
    // The planes two and three steps away, which only the difference along i reaches.
    for (let outer = 0; outer < 4; outer++) {
      const step = outer < 2 ? outer - 3 : outer;
      let sum = 0;
      for (let j = 0, at = (node + step * plane - row) | 0; j < 3; j++, at = (at + row) | 0)
        sum += weights[3 + j] * (below * phi[at - 1] + middle * phi[at] + above * phi[at + 1]);
      byI += slopes[MARGIN + step] * sum;
    }
    potential[n] = value;
    for (let axis = 0; axis < 3; axis++)
      field[3 * n + axis] = 0 - byI * frame[3 + axis] - byJ * frame[6 + axis] - byK * frame[9 + axis];
  }

  /** What a unit charge at the point last placed gathers from itself. `kernel` is from `SelfKernel`. */
  ownPotential(kernel: Float64Array): number {
    const { weights, slopes: overlaps } = this;
    // How much the weights overlap themselves when moved by 0, 1 and 2 nodes.
    for (let at = 0; at < 9; at += 3) {
      const a = weights[at];
      const b = weights[at + 1];
      const c = weights[at + 2];
      overlaps[at] = a * a + b * b + c * c;
      overlaps[at + 1] = b * (a + c);
      overlaps[at + 2] = a * c;
    }
    let sum = 0;
    for (let i = 0; i < 3; i++) {
      for (let j = 0; j < 3; j++) {
        const at = 9 * i + 3 * j;
        const line = overlaps[6] * kernel[at] + overlaps[7] * kernel[at + 1] + overlaps[8] * kernel[at + 2];
        sum += overlaps[i] * overlaps[3 + j] * line;
      }
    }
    return sum;
  }

  private indexOf(points: Float64Array, n: number, axis: number): number {
    const { frame } = this;
    return (
      (points[3 * n] - frame[0]) * frame[3 + 3 * axis] +
      (points[3 * n + 1] - frame[1]) * frame[4 + 3 * axis] +
      (points[3 * n + 2] - frame[2]) * frame[5 + 3 * axis]
    );
  }

  /** Gathering the difference of φ is gathering φ with the difference of the weights. */
  private setSlopes(): void {
    const { weights, slopes } = this;
    for (let axis = 0; axis < 3; axis++) {
      const a = weights[3 * axis];
      const b = weights[3 * axis + 1];
      const c = weights[3 * axis + 2];
      const at = WIDTH * axis;
      slopes[at] = -FAR * a;
      slopes[at + 1] = -NEAR * a - FAR * b;
      slopes[at + 2] = -NEAR * b - FAR * c;
      slopes[at + 3] = NEAR * (a - c);
      slopes[at + 4] = NEAR * b + FAR * a;
      slopes[at + 5] = NEAR * c + FAR * b;
      slopes[at + 6] = FAR * c;
    }
  }
}
