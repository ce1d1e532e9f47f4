/** What bounds each axis: as the caller gives it, in space, and as the solvers need it, in a grid's indices. */
import { FreePoissonError, invalidOption } from '../base/errors.js';
import type { AxisCondition, Conditions, Wall } from '../geometry/conditions.js';
import type { GridLayout } from '../geometry/types.js';
import { show } from '../geometry/validate.js';
import { AXES, type Axis, stepVectors } from '../geometry/vectors.js';
import { checkPlanes, crossingOf, FILE_SLACK, type Plane } from './planes.js';
import type { Periodic } from './types.js';

export { type AxisCondition, type Conditions, foldIndex, type Wall } from '../geometry/conditions.js';

/** One axis of space. It has a period or planes, and never both. */
export interface AxisBoundary {
  /** `true` leaves the length to a grid or a hierarchy. */
  readonly period: number | boolean;
  /** None, one, or two with the lower first. */
  readonly planes: readonly Plane[];
}

export type Boundaries = readonly [AxisBoundary, AxisBoundary, AxisBoundary];

const NAMES = ['x', 'y', 'z'] as const;

export function checkBoundaries(periodic: Periodic, mirrors: readonly unknown[]): Boundaries {
  const stray = Object.keys(periodic).find((key) => !NAMES.some((name) => name === key));
  if (stray !== undefined)
    throw invalidOption(`periodic has the unknown key ${show(stray)}: its keys are x, y and z`);
  const all = checkPlanes(mirrors);
  const [x, y, z] = NAMES.map((name, axis): AxisBoundary => {
    const { [name]: period = false } = periodic;
    if (typeof period !== 'boolean' && !(Number.isFinite(period) && period > 0))
      throw invalidOption(`periodic.${name} must be true, false or a positive period, not ${show(period)}`);
    const planes = all.filter((plane) => plane.axis === axis).sort((a, b) => a.at - b.at);
    if (period && planes.length > 0)
      throw invalidOption(`${name} is periodic and has a mirror: an axis can have only one of the two`);
    return { period, planes };
  });
  return [x, y, z];
}

/** Whether some axis is periodic or closed, so that a charge has endless images. */
export function isBounded(boundaries: Boundaries): boolean {
  return boundaries.some(({ period, planes }) => period !== false || planes.length > 1);
}

/** For what works in open space and with single mirrors only. */
export function requireUnbounded(boundaries: Boundaries, what: string): void {
  if (!isBounded(boundaries)) return;
  throw new FreePoissonError(
    'UNSUPPORTED',
    `${what} cannot have a periodic axis, or two mirrors on one: ` +
      'these need a grid with the method james or spectral, a cell-centred hierarchy, or particles',
  );
}

/** Whether no flux can leave, so that without screening the mean density has to be taken out. */
export function isSealed(boundaries: Boundaries): boolean {
  return boundaries.every(
    ({ period, planes }) => period !== false || (planes.length > 1 && planes.every(({ sign }) => sign > 0)),
  );
}

const tidy = (value: number): number => +value.toPrecision(12);

function periodIn(layout: Required<GridLayout>, axis: Axis, period: number | true): number {
  if (period === true) return layout.shape[axis];
  const step = Math.hypot(...stepVectors(layout.spacing)[axis]);
  const steps = Math.max(1, Math.round(period / step));
  if (Math.abs(period / step - steps) <= FILE_SLACK) return steps;
  throw new FreePoissonError(
    'UNSUPPORTED',
    `the period ${period} along ${NAMES[axis]} is no whole number of steps of ${tidy(step)}: ` +
      `the nearest that would work is ${tidy(steps * step)}`,
  );
}

/** The wall that a plane makes, and the index direction that it crosses. */
function wallOf(layout: Required<GridLayout>, plane: Plane): Wall & { readonly along: Axis } {
  const { axis, at, sign } = plane;
  const name = `the mirror ${NAMES[axis]} = ${at}`;
  const crossing = crossingOf(layout, plane, FILE_SLACK);
  if (!crossing) {
    const need =
      'with periodic or closed axes, and on ranks, one axis of the grid must be normal to it and two along it';
    throw new FreePoissonError('UNSUPPORTED', `${name} is oblique to the grid: ${need}`);
  }
  const { along } = crossing;
  const index = Math.round(2 * crossing.index) / 2 + 0;
  if (Math.abs(crossing.index - index) <= FILE_SLACK) return { along, index, sign };
  const nearest = layout.origin[axis] + index * stepVectors(layout.spacing)[along][axis];
  throw new FreePoissonError(
    'UNSUPPORTED',
    `${name} must lie on samples or halfway between them, with periodic or closed axes and on ranks: ` +
      `the nearest place that would work is ${NAMES[axis]} = ${tidy(Math.abs(nearest) < 1e-12 * Math.abs(at) ? 0 : nearest)}`,
  );
}

/**
 * The boundaries of a bounded problem in the indices of a layout. The samples need not fill a period, nor the room
 * between walls, and may reach beyond them.
 */
export function conditionsOn(layout: Required<GridLayout>, boundaries: Boundaries): Conditions {
  const walls = boundaries.flatMap(({ planes }) => planes.map((plane) => wallOf(layout, plane)));
  const [x, y, z] = AXES.map((axis): AxisCondition => {
    const { period } = boundaries[axis];
    const [low, high] = walls
      .filter(({ along }) => along === axis)
      .map(({ index, sign }): Wall => ({ index, sign }))
      .sort((a, b) => a.index - b.index);
    if (period && low)
      throw invalidOption(`the grid's index direction ${NAMES[axis]} is periodic, and a mirror crosses it`);
    if (period) return { kind: 'periodic', period: periodIn(layout, axis, period) };
    if (!high) return low ? { kind: 'mirrored', wall: low } : { kind: 'open' };
    if (high.index - low.index >= 1) return { kind: 'closed', low, high };
    throw invalidOption(`the two mirrors across ${NAMES[axis]} must be at least a step of the grid apart`);
  });
  return [x, y, z];
}
