import { FreePoissonError } from '../base/errors.js';
import type { SampleGeometry } from './lattice.js';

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

/** An order of the points that follows a Morton curve through the lattice, so that caches stay warm. */
export function visitingOrder(points: ArrayLike<number>, lattice: SampleGeometry): Uint32Array {
  const order = new Uint32Array(points.length / 3).map((_, n) => n);
  if (order.length < FEW_POINTS) return order;
  const { lo, hi } = lattice.bounds;
  const bins = 2 ** BITS;
  const starts = new Uint32Array(bins ** 3 + 1);
  const keys = order.map((n) => {
    const at = lattice.coordinatesOf([points[3 * n], points[3 * n + 1], points[3 * n + 2]]);
    let key = 0;
    for (let axis = 0; axis < 3; axis++) {
      const bin = Math.max(0, Math.min(bins - 1, (bins * (at[axis] - lo[axis])) / (hi[axis] - lo[axis] + 1)));
      for (let bit = 0; bit < BITS; bit++) key |= ((bin >> bit) & 1) << (3 * bit + 2 - axis);
    }
    starts[key + 1]++;
    return key;
  });
  for (let key = 1; key < starts.length; key++) starts[key] += starts[key - 1];
  keys.forEach((key, n) => {
    order[starts[key]++] = n;
  });
  return order;
}
