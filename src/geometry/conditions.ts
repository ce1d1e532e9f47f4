/** The boundary conditions of a lattice, in its indices. */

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
