/** Cardinal B-splines, which carry charge to the nodes and, without any error, from one level to the next. */
import { range } from '../../kernels/loops/strip.js';

/** A polynomial in t, lowest power first. */
export type PowerSeries = readonly number[];

/** The weights of `order` nodes in a row for a point in one cell, as polynomials in its offset t from the cell's middle. */
export function splineWeights(order: number): PowerSeries[] {
  let weights: PowerSeries[] = [[1]];
  for (let degree = 1; degree < order; degree++) {
    const lower = weights;
    const term = (node: number, power: number): number => lower[node]?.[power] ?? 0;
    weights = range(degree + 1).map((node) =>
      range(degree + 1).map(
        (power) =>
          ((degree - node + 0.5) * term(node - 1, power) +
            term(node - 1, power - 1) +
            (node + 0.5) * term(node, power) -
            term(node, power - 1)) /
          degree,
      ),
    );
  }
  return weights;
}

export const derivative = (polynomial: PowerSeries): PowerSeries =>
  polynomial.slice(1).map((coefficient, power) => (power + 1) * coefficient);

/** The share of fine node `fine` in the spline of coarse node `coarse`, where both count from the same corner. */
export function refinementWeight(order: number, coarse: number, fine: number): number {
  const tap = fine - 2 * coarse + order - 1;
  if (tap < 0 || tap > order) return 0;
  return range(tap).reduce((binomial, n) => (binomial * (order - n)) / (n + 1), 2 ** (1 - order));
}

/** The spline's spectrum at a wave number in radians per step. */
export const splineSpectrum = (order: number, wave: number): number =>
  wave === 0 ? 1 : (Math.sin(wave / 2) / (wave / 2)) ** order;
