/**
 * The spectrum of the Green's function on the coarsest level. Along the open axes it is cut off at a radius beyond
 * all the particles, so that a long enough period there does no harm (Vico, Greengard and Ferrando's truncation).
 * A wave along the periodic axes acts as screening does: μ² = κ² + k².
 */

import { Memo } from '../../base/memo.js';
import { besselJ, besselK } from '../../numerics/bessel.js';
import { integral } from '../../numerics/polynomials.js';

/** The spectrum, from the squares of the wave number along the open axes and of μ. */
export type Spectrum = (openSquare: number, muSquare: number) => number;

/**
 * With one or two open axes the function is lowered until it ends at zero, and the constant goes to the mean instead:
 * `measure` is the length or area of their period. Without screening it is −2π|z| or −2 ln ρ, with ρ in units of `unit`.
 */
export function truncatedGreen(openAxes: number, radius: number, measure: number, unit: number): Spectrum {
  if (openAxes === 0) return (_, muSquare) => (4 * Math.PI) / muSquare;
  const disc = 4 * Math.PI * radius ** 2;
  if (openAxes !== 2) {
    return (openSquare, muSquare) => {
      const [x, y] = [Math.sqrt(muSquare) * radius, Math.sqrt(openSquare) * radius];
      if (y > 0) return (disc * (1 - Math.exp(-x) * (Math.cos(y) + (x * Math.sin(y)) / y))) / (x * x + y * y);
      const mean =
        x < 1 ? integral(0, 1, (t) => t * Math.exp(-x * t)) : (1 - Math.exp(-x) * (1 + x)) / (x * x);
      const edge = openAxes === 3 ? 0 : 2 * Math.PI * radius * (x > 0 ? Math.exp(-x) / x : -1);
      return disc * mean + edge * measure;
    };
  }
  const [waves, decays] = [new Memo<number[]>(Infinity), new Memo<number[]>(Infinity)];
  return (openSquare, muSquare) => {
    const [x, y] = [Math.sqrt(muSquare) * radius, Math.sqrt(openSquare) * radius];
    const [first, second] = decays.get(x, () =>
      x > 0 ? [x * besselK(1, x), x * x * besselK(0, x)] : [1, 0],
    );
    if (y > 0) {
      const [j0, j1] = waves.get(y, () => [besselJ(0, y), besselJ(1, y) / y]);
      return (disc * (1 - first * j0 - second * j1)) / (x * x + y * y);
    }
    if (x === 0) return disc / 4 - 2 * Math.log(radius / unit) * measure;
    const mean =
      x < 1 ? integral(0, 1, (t) => (t * t * x * besselK(1, x * t)) / 2) : (1 - first - second / 2) / (x * x);
    return disc * mean + 2 * besselK(0, x) * measure;
  };
}
