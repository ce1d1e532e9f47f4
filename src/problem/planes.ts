/** Mirror planes: their checks, and where they cut a grid. */
import { invalidOption } from '../base/errors.js';
import type { GridLayout } from '../geometry/types.js';
import { isRecord, show } from '../geometry/validate.js';
import { AXES, type Axis, stepVectors } from '../geometry/vectors.js';

export interface Plane {
  readonly axis: Axis;
  readonly at: number;
  /** The image's charge over the source's. */
  readonly sign: 1 | -1;
}

/** Beyond this, the distance to an image overflows when it is squared. */
const FARTHEST: number = 1e150;

export function checkPlanes(mirrors: readonly unknown[]): Plane[] {
  const planes = Array.from(mirrors, (mirror, n): Plane => {
    const refuse = (reason: string): Error => invalidOption(`mirrors[${n}] ${reason}`);
    if (!isRecord(mirror))
      throw refuse(`must be like { axis: "z", at: 0, parity: "odd" }, not ${show(mirror)}`);
    const { axis: name, at, parity, ...rest } = mirror;
    const axis = AXES.find((index) => 'xyz'[index] === name);
    const [stray] = Object.keys(rest);
    if (stray) throw refuse(`has the unknown key ${show(stray)}: its keys are axis, at and parity`);
    if (axis === undefined) throw refuse(`needs the axis "x", "y" or "z", not ${show(name)}`);
    if (typeof at !== 'number' || !(Math.abs(at) <= FARTHEST))
      throw refuse(`needs a number within ±${FARTHEST} as "at", not ${show(at)}`);
    if (parity !== 'even' && parity !== 'odd')
      throw refuse(`needs the parity "even" or "odd", not ${show(parity)}`);
    return { axis, at, sign: parity === 'even' ? 1 : -1 };
  });
  for (const axis of AXES) {
    const [first, second, third] = planes.filter((plane) => plane.axis === axis);
    const name = 'xyz'[axis];
    if (third) throw invalidOption(`there may be two mirrors on an axis, and ${name} has more`);
    if (second && second.at === first.at)
      throw invalidOption(`the two mirrors on ${name} are both at ${first.at}: they need room between them`);
  }
  return planes;
}

/** How far a plane may miss a sample, in steps, and still pass through it: room for rounding in files. */
export const FILE_SLACK: number = 1e-3;

/** Where a plane cuts the index axis that is normal to it. */
export interface Crossing {
  readonly along: Axis;
  /** A fractional index. */
  readonly index: number;
  /** The steps from the nearest sample to a plane outside the box, or else zero. */
  readonly gap: number;
  /** Whether the plane reflects samples onto samples, to within the slack. */
  readonly isAligned: boolean;
}

/** Nothing if the axes are oblique to the plane. `slack` counts only for a plane that touches the cells. */
export function crossingOf(
  { shape, spacing, origin }: Required<GridLayout>,
  { axis, at }: Plane,
  slack: number,
): Crossing | undefined {
  const steps = stepVectors(spacing);
  const [along, ...others] = AXES.filter((index) => steps[index][axis] !== 0);
  if (others.length > 0 || AXES.some((other) => other !== axis && steps[along][other] !== 0))
    return undefined;
  const step = steps[along][axis];
  const index = (at - origin[axis]) / step;
  const gap = Math.max(0, -index, index - shape[along] + 1);
  const rounding = 1e-10 + (4 * Number.EPSILON * (Math.abs(at) + Math.abs(origin[axis]))) / Math.abs(step);
  const nearest = Math.round(2 * index) / 2;
  const isAligned = Math.abs(index - nearest) <= Math.max(rounding, gap <= 0.5 + slack ? slack : 0);
  return { along, index: isAligned ? nearest : index, gap, isAligned };
}
