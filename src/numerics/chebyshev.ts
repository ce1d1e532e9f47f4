/** Tensor-product Chebyshev interpolation on the cube [−1, 1]³. */

import type { Vec3 } from '../geometry/types.js';
import { AXES, vec3 } from '../geometry/vectors.js';
import { type AxisMap, mapAxes } from './axis-map.js';

export function chebyshevNodes(count: number): number[] {
  return Array.from({ length: count }, (_, n) => Math.cos((Math.PI * (n + 0.5)) / count));
}

/** T₀ to T₍count − 1₎ at x, which rounding may have put just past an end. */
function polynomials(x: number, count: number): number[] {
  const values = [1, x];
  for (let n = 2; n < count; n++) values.push(2 * x * values[n - 1] - values[n - 2]);
  return values.slice(0, count);
}

export class Chebyshev {
  readonly coefficients: Float64Array;

  /** `values` are at the products of `chebyshevNodes`. */
  constructor(
    values: Float64Array,
    private readonly orders: Vec3,
  ) {
    const maps = AXES.map((along): AxisMap => {
      const length = orders[along];
      const table = chebyshevNodes(length).map((x) => polynomials(x, length));
      const terms: AxisMap['terms'] = (degree) =>
        table.map((row, node) => [node, ((degree === 0 ? 1 : 2) * row[degree]) / length]);
      return { along, length, terms };
    });
    this.coefficients = mapAxes(values, orders, maps);
  }

  /** The size of the two highest degrees along each axis, which is more than that of those left out. */
  tails(): Vec3 {
    const { coefficients, orders } = this;
    const strides = [orders[1] * orders[2], orders[2], 1];
    return vec3((axis) => {
      let largest = 0;
      for (let n = 0; n < coefficients.length; n++) {
        const degree = Math.floor(n / strides[axis]) % orders[axis];
        if (degree > 0 && degree >= orders[axis] - 2) largest = Math.max(largest, Math.abs(coefficients[n]));
      }
      return largest;
    });
  }

  /** The values at the products of three lists of coordinates. */
  at(coordinates: readonly (readonly number[])[]): Float64Array {
    // The last axis has no runs to loop over, so it goes first, while the block is small.
    const maps = AXES.map((along): AxisMap => {
      const terms: AxisMap['terms'] = (n) => [
        ...polynomials(coordinates[along][n], this.orders[along]).entries(),
      ];
      return { along, length: coordinates[along].length, terms };
    });
    return mapAxes(this.coefficients, this.orders, maps.reverse());
  }
}
