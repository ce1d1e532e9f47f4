/** The parameters that reach a tolerance: for each size of grid and spline, the bandwidth that gave the least error. */
import type { Vec3 } from '../../geometry/types.js';

export interface SumAccuracy {
  /** The median relative error of the field among random charges of both signs. Their L2 error is a third of it. */
  readonly error: number;
  /** The steps of a grid in the shortest cutoff that it serves, which is half a box. */
  readonly steps: number;
  /** The nodes that a particle's spline covers along an axis. */
  readonly order: number;
  /** c: the smooth part of a level holds waves of up to c radians per cutoff. */
  readonly bandwidth: number;
  /** Of the polynomial in r² that near pairs subtract. */
  readonly degree: number;
  /** A box is split if it and its neighbours hold more particles each than this. */
  readonly crowd: number;
}

const ACCURACIES: readonly SumAccuracy[] = [
  [9.5e-4, 3, 6, 8, 5, 52],
  [2.6e-4, 4, 6, 9.5, 6, 80],
  [8.2e-5, 4, 8, 11, 7, 100],
  [1.9e-5, 5, 8, 12.5, 8, 130],
  [5.7e-6, 6, 8, 13.5, 9, 160],
  [1.5e-6, 6, 10, 15, 10, 170],
  [5.7e-7, 6, 12, 16, 11, 190],
  [1.2e-7, 7, 12, 17.5, 12, 230],
  [3.4e-8, 8, 12, 19, 13, 300],
  [1e-8, 9, 12, 20.5, 14, 370],
  [2.6e-9, 9, 14, 21.5, 15, 400],
  [7e-10, 10, 14, 23, 16, 480],
  [2.1e-10, 10, 16, 24.5, 17, 520],
  [5.4e-11, 11, 16, 25.5, 18, 620],
  [5.2e-12, 13, 16, 28, 20, 860],
  [8.3e-13, 15, 16, 30.5, 22, 1100],
].map(([error, steps, order, bandwidth, degree, crowd]) => ({
  error,
  steps,
  order,
  bandwidth,
  degree,
  crowd,
}));

/** The cheapest whose error is at most this, or else the best. */
export const accuracyWithin = (error: number): SumAccuracy =>
  ACCURACIES.find((row) => row.error <= error) ?? ACCURACIES[ACCURACIES.length - 1];

/** Below this count a second sum, with tables of its own, costs more than the first. */
const FEW_SOURCES: number = 50_000;

/** What is enough for particles in no particular order or, if they are few, for molecules too. */
export const accuracyFor = (tolerance: number, sources: number): SumAccuracy =>
  accuracyWithin((sources < FEW_SOURCES ? 0.8 : 1.6) * tolerance);

/** The nodes along an axis of the patch that holds a box's charge or potential. */
export const patchSide = ({ steps, order }: SumAccuracy): number => 2 * steps + order - 1;

/** The nodes that the patches of so many boxes cover. With `halves` of 1, the nodes of the level above that do. */
export function nodesOf({ steps, order }: SumAccuracy, boxes: Vec3, halves: number = 2): Vec3 {
  const [perBox, margin] = [halves * steps, order - 1];
  return [perBox * boxes[0] + margin, perBox * boxes[1] + margin, perBox * boxes[2] + margin];
}

/** With finer grids, for boxes that are longer than their cutoff. A spread would give each copy a class of its own. */
export function withSteps(base: SumAccuracy, steps: number): SumAccuracy {
  const { error, order, bandwidth, degree, crowd } = base;
  return { error, steps, order, bandwidth, degree, crowd: Math.round(crowd * (steps / base.steps) ** 2) };
}
