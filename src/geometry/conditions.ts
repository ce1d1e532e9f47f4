/** The boundary conditions of a lattice, in its indices. */
import type { Box } from './box.js';
import type { Vec3 } from './types.js';
import { vec3 } from './vectors.js';

/** A mirror across an index direction. */
export interface Wall {
  /** A whole number if the wall lies on samples, and a half if it lies between them. */
  readonly index: number;
  /** −1 for an odd wall (Dirichlet), and 1 for an even one (Neumann). */
  readonly sign: 1 | -1;
}

/** One index direction of a grid. The period is a whole number of steps. */
export type AxisCondition =
  | { readonly kind: 'open' }
  | { readonly kind: 'mirrored'; readonly wall: Wall }
  | { readonly kind: 'closed'; readonly low: Wall; readonly high: Wall }
  | { readonly kind: 'periodic'; readonly period: number };

export type Conditions = readonly [AxisCondition, AxisCondition, AxisCondition];

/**
 * The index within the period, or in front of the walls, of which `index` is an image, and the image's sign. It may
 * be fractional. `inside` is any index in front of a single wall.
 */
export function foldIndex(
  condition: AxisCondition,
  index: number,
  inside: number,
): [index: number, sign: number] {
  if (condition.kind === 'open') return [index, 1];
  if (condition.kind === 'periodic')
    return [index - condition.period * Math.floor(index / condition.period), 1];
  if (condition.kind === 'mirrored') {
    const { index: wall, sign } = condition.wall;
    return (index - wall) * (inside < wall ? -1 : 1) >= 0 ? [index, 1] : [2 * wall - index, sign];
  }
  const { low, high } = condition;
  if (index >= low.index && index <= high.index) return [index, 1];
  // A reflection in each wall is a shift by twice the width.
  const period = 2 * (high.index - low.index);
  const shifts = Math.floor((index - low.index) / period);
  const sign = shifts % 2 === 0 ? 1 : low.sign * high.sign;
  const near = index - shifts * period;
  return near <= high.index ? [near, sign] : [2 * high.index - near, sign * high.sign];
}

export function wallsOf(condition: AxisCondition): Wall[] {
  if (condition.kind === 'closed') return [condition.low, condition.high];
  return condition.kind === 'mirrored' ? [condition.wall] : [];
}

/** The period, or the distance between the walls, in steps. It is infinite if space goes on. */
export function lengthOf(condition: AxisCondition): number {
  if (condition.kind === 'closed') return condition.high.index - condition.low.index;
  return condition.kind === 'periodic' ? condition.period : Infinity;
}

/** After how many steps the images repeat, signs and all. */
export function repeatOf(condition: AxisCondition): number {
  if (condition.kind !== 'closed') return lengthOf(condition);
  return (condition.low.sign === condition.high.sign ? 2 : 4) * lengthOf(condition);
}

/** Whether a constant meets the condition, which only an odd wall prevents. */
export function hasConstantMode(condition: AxisCondition): boolean {
  return wallsOf(condition).every(({ sign }) => sign > 0);
}

/** The same condition with other walls. */
export function withWalls(condition: AxisCondition, change: (wall: Wall) => Wall): AxisCondition {
  if (condition.kind === 'closed')
    return { ...condition, low: change(condition.low), high: change(condition.high) };
  return condition.kind === 'mirrored' ? { ...condition, wall: change(condition.wall) } : condition;
}

/**
 * The samples of which all others are images, for a grid of this shape, and the conditions in their indices. They fill
 * each period and reach each wall. Of a single wall they take the side that has more of the grid.
 */
export function fundamentalDomain(shape: Vec3, conditions: Conditions): { box: Box; conditions: Conditions } {
  const spans = conditions.map((condition, axis): [first: number, last: number] => {
    const last = shape[axis] - 1;
    if (condition.kind === 'open') return [0, last];
    if (condition.kind === 'periodic') return [0, condition.period - 1];
    if (condition.kind === 'closed')
      return [Math.ceil(condition.low.index), Math.floor(condition.high.index)];
    const { index } = condition.wall;
    return 2 * index <= last ? [Math.ceil(index), last] : [0, Math.floor(index)];
  });
  const box = { lo: vec3((axis) => spans[axis][0] + 0), hi: vec3((axis) => spans[axis][1] + 1) };
  const [x, y, z] = conditions.map((condition, axis) =>
    withWalls(condition, ({ index, sign }) => ({ index: index - box.lo[axis], sign })),
  );
  return { box, conditions: [x, y, z] };
}
