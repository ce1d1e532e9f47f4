/** The parameters that reach a tolerance. `npm run bench:particles -- errors` shows the room that they leave. */

export interface Accuracy {
  /** c: the smooth part of a level holds waves of up to c radians per cutoff. */
  readonly bandwidth: number;
  /** The steps of a grid in the shortest cutoff that it serves, which is half a box. */
  readonly steps: number;
  /** The nodes that a particle's spline covers along an axis. */
  readonly order: number;
  /** Of the polynomial in r² that near pairs subtract. */
  readonly degree: number;
  /** A box is split if it and its neighbours hold more particles each than this. */
  readonly crowd: number;
}

/** For tolerances of 1e-3, 1e-4, … */
const BY_DIGITS: readonly Accuracy[] = [
  { bandwidth: 7.5, steps: 3, order: 6, degree: 6, crowd: 56 },
  { bandwidth: 10, steps: 4, order: 7, degree: 8, crowd: 80 },
  { bandwidth: 12.5, steps: 5, order: 8, degree: 10, crowd: 120 },
  { bandwidth: 14.5, steps: 6, order: 10, degree: 12, crowd: 160 },
  { bandwidth: 17, steps: 7, order: 11, degree: 14, crowd: 220 },
  { bandwidth: 19.5, steps: 8, order: 12, degree: 16, crowd: 300 },
  { bandwidth: 22, steps: 9, order: 14, degree: 18, crowd: 400 },
  { bandwidth: 24.5, steps: 10, order: 16, degree: 20, crowd: 520 },
];

export function accuracyFor(tolerance: number): Accuracy {
  const digits = Math.ceil(-Math.log10(tolerance) - 1e-9);
  return BY_DIGITS[Math.min(BY_DIGITS.length - 1, digits - 3)];
}

/** The nodes along an axis of the patch that holds a box's charge or potential. */
export const patchSide = ({ steps, order }: Accuracy): number => 2 * steps + order - 1;
