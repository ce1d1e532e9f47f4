import { type Box, shapeOf } from '../geometry/box.js';
import { wallsOf } from '../geometry/conditions.js';
import { AXES } from '../geometry/vectors.js';
import { type AxisMap, mapAxes } from '../numerics/axis-map.js';
import type { SampleLevels } from './levels.js';

/** Values on a box, in an array of their own and in the order of a grid. */
export interface ValueBlock extends Box {
  readonly values: Float64Array;
}

/** The samples of a grid. Those on a wall share their cell with their image, and count half. */
export function halvedOnWalls({ bounds, conditions }: SampleLevels, values: Float64Array): ValueBlock {
  const shape = shapeOf(bounds);
  const maps = AXES.flatMap((along): AxisMap[] => {
    const walls = wallsOf(conditions[along]).map(({ index }) => index);
    if (!walls.some(Number.isInteger)) return [];
    return [{ along, length: shape[along], terms: (n) => [[n, walls.includes(n) ? 0.5 : 1]] }];
  });
  return { ...bounds, values: mapAxes(values, shape, maps) };
}

/** Indices are stored as doubles. `Math.trunc` lets the loops that use them run on integers. */
export function offsetIn({ lo, hi }: Box, i: number, j: number, k: number): number {
  return Math.trunc(((i - lo[0]) * (hi[1] - lo[1]) + j - lo[1]) * (hi[2] - lo[2]) + k - lo[2]);
}
