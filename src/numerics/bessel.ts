/** Bessel functions, mostly the modified ones of the second kind: the potential of a screened line charge is 2·K₀(κr). */
import { chebyshevNodes } from './chebyshev.js';

/** Euler's constant: K₀(x) tends to −ln(x/2) less this. */
export const EULER: number = 0.5772156649015329;

/** Jₙ(x). The trapezoidal rule converges geometrically on Bessel's integral. */
export function besselJ(order: number, x: number): number {
  const points = Math.ceil(0.6 * x) + 24;
  let sum = 0;
  for (let n = 0; n < points; n++) {
    const angle = (Math.PI * (n + 0.5)) / points;
    sum += Math.cos(order * angle - x * Math.sin(angle));
  }
  return sum / points;
}

/** exp(x)·Kₙ(x). The trapezoidal rule converges geometrically on ∫exp(−x·cosh t)·cosh(nt)dt. */
function scaledBesselK(order: number, x: number): number {
  const step = Math.min(0.125, 0.5 / Math.sqrt(x));
  const exponent = (t: number): number => 2 * x * Math.sinh(t / 2) ** 2;
  let sum = 0.5;
  for (let n = 1; exponent(n * step) < 50; n++)
    sum += Math.exp(-exponent(n * step)) * Math.cosh(order * n * step);
  return step * sum;
}

export function besselK(order: number, x: number): number {
  return Math.exp(-x) * scaledBesselK(order, x);
}

/** The table has this many polynomials, of this many terms, for each unit of ln x. */
const [PIECES, TERMS] = [8, 8];
/** Below this ln x, K₀ is a logarithm to the last digit. Above the other, it is under the smallest number. */
const [LEAST_LOG, MOST_LOG] = [-24, 7];
const NODES: readonly number[] = chebyshevNodes(TERMS).map((node) => (1 + node) / 2);
const pieces: (Float64Array | undefined)[] = new Array((MOST_LOG - LEAST_LOG) * PIECES).fill(undefined);

/** Newton's divided differences of exp(x)·K₀(x) and exp(x)·x·K₁(x), in pairs. */
function fitPiece(index: number): Float64Array {
  const places = NODES.map((node) => Math.exp(LEAST_LOG + (index + node) / PIECES));
  const table = Float64Array.from(places.flatMap((x) => [scaledBesselK(0, x), x * scaledBesselK(1, x)]));
  for (let order = 1; order < TERMS; order++) {
    for (let cell = 2 * TERMS - 1; cell >= 2 * order; cell--)
      table[cell] = (table[cell] - table[cell - 2]) / (NODES[cell >> 1] - NODES[(cell >> 1) - order]);
  }
  pieces[index] = table;
  return table;
}

/** Writes K₀(x) and x·K₁(x) from a table, to about 1e-15. `log` is ln x, which callers have as a sum. */
export function tabulatedBesselK(x: number, log: number, out: Float64Array): void {
  if (log >= MOST_LOG) {
    out.fill(0);
    return;
  }
  const place = (Math.max(log, LEAST_LOG) - LEAST_LOG) * PIECES;
  const index = Math.floor(place);
  const table = pieces[index] ?? fitPiece(index);
  let first = 0;
  let second = 0;
  for (let n = TERMS - 1; n >= 0; n--) {
    const offset = place - index - NODES[n];
    first = first * offset + table[2 * n];
    second = second * offset + table[2 * n + 1];
  }
  const decay = Math.exp(log < LEAST_LOG ? -Math.exp(LEAST_LOG) : -x);
  out[0] = first * decay + Math.max(0, LEAST_LOG - log);
  out[1] = second * decay;
}
