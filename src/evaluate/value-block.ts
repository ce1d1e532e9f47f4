import type { Box } from '../geometry/box.js';

/** Values on a box, in an array of their own and in the order of a grid. */
export interface ValueBlock extends Box {
  readonly values: Float64Array;
}

/** Indices are stored as doubles. `Math.trunc` lets the loops that use them run on integers. */
export function offsetIn({ lo, hi }: Box, i: number, j: number, k: number): number {
  return Math.trunc(((i - lo[0]) * (hi[1] - lo[1]) + j - lo[1]) * (hi[2] - lo[2]) + k - lo[2]);
}
