/** The images that mirror planes make. */
import { checkPoints } from '../../evaluate/points.js';
import { AXES } from '../../geometry/vectors.js';
import type { Plane } from '../../problem/planes.js';
import type { Solution } from '../../problem/types.js';

export { type Crossing, checkPlanes, crossingOf, FILE_SLACK, type Plane } from '../../problem/planes.js';

/** A reflection in each of some planes. With none it is the source itself. */
export type Reflection = readonly Plane[];

export type PointValues = Pick<Solution, 'potentialAt' | 'fieldAt'>;

/** A smaller share of the charge beyond a plane is a tail, and no mistake. */
export const STRAY_SHARE: number = 1e-3;

export function bothSidesWarning({ axis, at }: Plane): string {
  return (
    `there is charge on both sides of the mirror ${'xyz'[axis]} = ${at}, and all of it gets an image: ` +
    'give the charge on one side only'
  );
}

/** Every subset of the planes, the empty one first. */
export function imagesOf(planes: readonly Plane[]): Reflection[] {
  return Array.from({ length: 2 ** planes.length }, (_, bits) => planes.filter((_, n) => (bits >> n) & 1));
}

/** The factor on φ, or on a component of the field, which a plane across it turns round. */
export function signOf(image: Reflection, component?: number): number {
  return image.reduce((product, { axis, sign }) => product * (axis === component ? -sign : sign), 1);
}

/** The sum over some images of a solution. */
export function sumOfImages(source: PointValues, images: readonly Reflection[]): PointValues {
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
