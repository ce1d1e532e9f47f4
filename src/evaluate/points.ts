import { FreePoissonError } from '../base/errors.js';
import type { Box } from '../geometry/box.js';

/** The number of points in a flat list of finite xyz triples. Anything else is an error. */
export function checkPoints(points: ArrayLike<number>): number {
  const refuse = (reason: string): never => {
    throw new FreePoissonError('INVALID_INPUT', reason);
  };
  const expected = 'points must be a flat list of xyz triples, such as [x0, y0, z0, x1, y1, z1]';
  if (typeof points !== 'object' || points === null || !Number.isInteger(points.length)) refuse(expected);
  for (let n = 0; n < points.length; n++) {
    const value: unknown = points[n];
    if (Number.isFinite(value)) continue;
    if (typeof value !== 'number') refuse(`${expected}, but entry ${n} is not a number`);
    refuse(`the ${'xyz'[n % 3]} coordinate of point ${Math.floor(n / 3)} is ${value}`);
  }
  if (points.length % 3 !== 0)
    refuse(`${expected}, but its length, ${points.length}, is not a multiple of 3`);
  return points.length / 3;
}

const BITS = 5;
const FEW_POINTS = 512;

/** Some of the triples of base coordinates in `at`, along a Morton curve through the lattice, so that caches stay warm. */
export function visitingOrder(at: Float64Array, chosen: Uint32Array, { hi }: Box): Uint32Array {
  if (chosen.length < FEW_POINTS) return chosen;
  const bins = 2 ** BITS;
  const starts = new Uint32Array(bins ** 3 + 1);
  const keys = chosen.map((n) => {
    let key = 0;
    for (let axis = 0; axis < 3; axis++) {
      const bin = Math.max(0, Math.min(bins - 1, (bins * at[3 * n + axis]) / hi[axis]));
      for (let bit = 0; bit < BITS; bit++) key |= ((bin >> bit) & 1) << (3 * bit + 2 - axis);
    }
    starts[key + 1]++;
    return key;
  });
  for (let key = 1; key < starts.length; key++) starts[key] += starts[key - 1];
  const order = new Uint32Array(chosen.length);
  keys.forEach((key, n) => {
    order[starts[key]++] = chosen[n];
  });
  return order;
}
