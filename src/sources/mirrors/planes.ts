/** Mirror planes, and the images that they make. */
import { invalidOption } from '../../base/errors.js';
import { checkPoints } from '../../evaluate/points.js';
import type { GridLayout } from '../../geometry/types.js';
import { isRecord, show } from '../../geometry/validate.js';
import { AXES, type Axis, stepVectors } from '../../geometry/vectors.js';
import type { Solution } from '../../problem/types.js';

export interface Plane {
  readonly axis: Axis;
  readonly at: number;
  /** The image's charge over the source's. */
  readonly sign: 1 | -1;
}

/** A reflection in each of some planes. With none it is the source itself. */
export type Image = readonly Plane[];

export type PointValues = Pick<Solution, 'potentialAt' | 'fieldAt'>;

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
  const twice = AXES.find((axis) => planes.filter((plane) => plane.axis === axis).length > 1);
  if (twice === undefined) return planes;
  throw invalidOption(
    `there may be one mirror on an axis, and ${'xyz'[twice]} has more: parallel planes make endless images`,
  );
}

/** A smaller share of the charge beyond a plane is a tail, and no mistake. */
export const STRAY_SHARE: number = 1e-3;

export function bothSidesWarning({ axis, at }: Plane): string {
  return (
    `there is charge on both sides of the mirror ${'xyz'[axis]} = ${at}, and all of it gets an image: ` +
    'give the charge on one side only'
  );
}

/** Every subset of the planes, the empty one first. */
export function imagesOf(planes: readonly Plane[]): Image[] {
  return Array.from({ length: 2 ** planes.length }, (_, bits) => planes.filter((_, n) => (bits >> n) & 1));
}

/** The factor on φ, or on a component of the field, which a plane across it turns round. */
export function signOf(image: Image, component?: number): number {
  return image.reduce((product, { axis, sign }) => product * (axis === component ? -sign : sign), 1);
}

/** The sum over some images of a solution. */
export function sumOfImages(source: PointValues, images: readonly Image[]): PointValues {
  const sum = (name: keyof PointValues, points: ArrayLike<number>): Float64Array => {
    const width = name === 'fieldAt' ? 3 : 1;
    const total = new Float64Array(width * checkPoints(points));
    for (const image of images) {
      const reflected = Float64Array.from(points);
      for (const { axis, at } of image)
        for (let n = axis; n < reflected.length; n += 3) reflected[n] = 2 * at - reflected[n];
      const values = source[name](reflected);
      const signs = width === 3 ? AXES.map((axis) => signOf(image, axis)) : [signOf(image)];
      for (let n = 0; n < total.length; n++) total[n] += signs[n % width] * values[n];
    }
    return total;
  };
  return { potentialAt: (points) => sum('potentialAt', points), fieldAt: (points) => sum('fieldAt', points) };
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
