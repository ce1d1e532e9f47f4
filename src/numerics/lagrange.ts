import { range } from '../kernels/loops/strip.js';
import type { Terms } from '../kernels/row-matrix.js';

/** The weights that interpolate to zero from these distinct points. */
export function lagrangeWeights(points: readonly number[]): number[] {
  return Array.from(lagrangeBasis(points, 0)[0]);
}

/** The Lagrange polynomials on distinct `nodes` at `at`, and their slopes. */
export function lagrangeBasis(
  nodes: readonly number[],
  at: number,
): [values: Float64Array, slopes: Float64Array] {
  const [values, slopes] = [new Float64Array(nodes.length), new Float64Array(nodes.length)];
  for (let own = 0; own < nodes.length; own++) {
    let value = 1;
    let slope = 0;
    for (let other = 0; other < nodes.length; other++) {
      if (other === own) continue;
      slope = (slope * (at - nodes[other]) + value) / (nodes[own] - nodes[other]);
      value = (value * (at - nodes[other])) / (nodes[own] - nodes[other]);
    }
    values[own] = value;
    slopes[own] = slope;
  }
  return [values, slopes];
}

/**
 * Centred Lagrange interpolation at fine node `node`, from `reach` coarse nodes on each side. The terms name
 * coarse nodes. The paper's layer width b, or P, is `reach` − 1.
 */
export function lagrangeTerms(node: number, ratio: number, reach: number): Terms {
  const below = Math.floor(node / ratio);
  const position = (node - below * ratio) / ratio;
  if (position === 0) return [[below, 1]];
  const offsets = range(2 * reach).map((i) => i + 1 - reach);
  const weights = lagrangeWeights(offsets.map((offset) => offset - position));
  return offsets.map((offset, i) => [below + offset, weights[i]]);
}
