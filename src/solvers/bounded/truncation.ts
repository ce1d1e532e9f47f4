/**
 * An open axis is solved on a longer one that is periodic or closed. A mode of the bounded axes with the wavenumber
 * k decays as e^(−kr), so for most a little padding keeps the images away. For the rest the axis is doubled, and the
 * Green's function is cut off at the half period L and continued evenly. That leaves a kink at L, which is a sheet of
 * charge, so its spectrum is
 *
 *     (1 − (−1)^m·S₁(n) − (−1)^n·S₂(m)) / (k² + q_m² + q_n²),
 *
 * with a sheet S for each of up to two truncated axes. The sheets are those of the continuum. They lie so far off that
 * a sixth-order stencil cannot tell.
 */

import type { AxisCondition } from '../../geometry/conditions.js';
import { fastLength, fftCost } from '../../kernels/fourier.js';
import { range } from '../../kernels/loops/strip.js';
import { EULER } from '../../numerics/bessel.js';
import { gaussRule } from '../../numerics/polynomials.js';
import type { FiniteCondition } from './basis.js';

/** e^−this is lost in rounding. */
export const NEGLIGIBLE_DECAY: number = 33;
/** In steps: the least padding, the room between the samples and a sheet, and the least distance of a sheet. */
const LEAST_PADDING: number = 16;
const SHEET_MARGIN: number = 8;
const LEAST_REACH: number = 32;
/** The cost of a point beside that of its FFT, for `fastLength`. */
const OTHER_COST: number = 40;

/** What stands in for an axis. */
export interface Enclosure {
  readonly condition: FiniteCondition;
  /** The steps from the samples to their nearest false image. Infinite if there is none, or a sheet hides it. */
  readonly clearance: number;
  /** L in steps, if the Green's function is cut off. */
  readonly reach?: number;
}

export const isFiniteAxis = (condition: AxisCondition): condition is FiniteCondition =>
  condition.kind === 'periodic' || condition.kind === 'closed';

function evenFastLength(least: number): number {
  const cost = (length: number): number => length * (fftCost(length) + OTHER_COST);
  return range(Math.min(Math.ceil(least / 8), 256))
    .map((extra) => 2 * (Math.ceil(least / 2) + extra))
    .reduce((a, b) => (cost(b) < cost(a) ? b : a));
}

/** The enclosures of an axis, shortest first. The last one serves every mode. */
export function enclosuresOf(condition: AxisCondition, samples: number): Enclosure[] {
  if (isFiniteAxis(condition)) return [{ condition, clearance: Infinity }];
  const wall = condition.kind === 'mirrored' ? condition.wall : undefined;
  const enclose = (length: number): FiniteCondition => {
    if (!wall) return { kind: 'periodic', period: length };
    return wall.index <= 0
      ? { kind: 'closed', low: wall, high: { ...wall, index: wall.index + length } }
      : { kind: 'closed', low: { ...wall, index: wall.index - length }, high: wall };
  };
  // With a wall, the samples and their images are twice as long, and so is the period of the enclosure.
  const copies = wall ? 2 : 1;
  const least = Math.max(LEAST_REACH, copies * samples + SHEET_MARGIN);
  const longest = wall ? fastLength(least, OTHER_COST) : evenFastLength(2 * least);
  const padded: Enclosure[] = [];
  for (let padding = LEAST_PADDING; ; padding *= 2) {
    const length = fastLength(samples + padding / copies, OTHER_COST);
    if (length > 0.9 * longest) break;
    const clearance = copies * (length - samples);
    if (clearance > (padded.at(-1)?.clearance ?? 0)) padded.push({ condition: enclose(length), clearance });
  }
  return [
    ...padded,
    { condition: enclose(longest), clearance: Infinity, reach: wall ? longest : longest / 2 },
  ];
}

/** ∫G over −L to L on a line, where G = e^(−k|x|)/2k, or −|x|/2 for k = 0. */
export function lineIntegral(k: number, reach: number): number {
  return k > 0 ? -Math.expm1(-k * reach) / (k * k) : -(reach * reach) / 2;
}

const GAUSS_POINTS: number = 14;
/**
 * An integrand that is smooth but for a factor sin(qL) counts only near q = 0. It is tapered off at q·L of about this,
 * so gently that nothing shows at the distance L.
 */
const TAPER: number = 100 * Math.PI;
const taper = (phase: number): number => Math.exp(-((phase / TAPER) ** 16));

/**
 * Visits the nodes of a rule for (2/π)∫ taper(qL)·sin(qL)·f(q) dq from 0 to `end`, where f varies on the scale `finest`
 * at q = 0. Panels end at the zeros of the sine, so f may have poles there.
 */
function eachNode(
  reach: number,
  finest: number,
  end: number,
  visit: (q: number, weight: number) => void,
): void {
  const { nodes, weights } = gaussRule(GAUSS_POINTS);
  const panel = (turns: number, from: number, to: number): void => {
    for (const [i, node] of nodes.entries()) {
      const within = from + ((to - from) * (1 + node)) / 2;
      const phase = Math.PI * turns + within;
      const sine = (turns % 2 === 0 ? 1 : -1) * Math.sin(within);
      visit(phase / reach, (weights[i] * (to - from) * sine * taper(phase)) / (Math.PI * reach));
    }
  };
  let edge = Math.PI;
  for (; edge > finest * reach; edge /= 2) panel(0, edge / 2, edge);
  panel(0, 0, edge);
  for (let turns = 1; Math.PI * turns < Math.min(1.26 * TAPER, end * reach); turns++)
    panel(turns, 0, Math.PI);
}

/**
 * In a plane, the spectrum of the sheet at the distance `across`, which runs from −`along` to `along`. Its density is
 * the Poisson kernel (1/π)∫ e^(−across·√(k² + q²))·cos(qy) dq. The `wavenumbers` are multiples of π/`along`.
 */
export function sheetSpectrum(
  k: number,
  across: number,
  along: number,
  wavenumbers: readonly number[],
): Float64Array {
  const decay = (q: number): number => Math.exp(-across * Math.sqrt(k * k + q * q));
  const squares = Float64Array.from(wavenumbers, (beta) => beta * beta);
  const sums = new Float64Array(squares.length);
  const finest = Math.min(k || Infinity, 1 / across);
  eachNode(along, finest, (NEGLIGIBLE_DECAY + 4) / across, (q, weight) => {
    const [numerator, square] = [weight * q * decay(q), q * q];
    for (let n = 0; n < sums.length; n++) sums[n] += numerator / (square - squares[n]);
  });
  return sums.map((sum, n) => {
    const phase = Math.abs(wavenumbers[n]) * along;
    return (Math.round(phase / Math.PI) % 2 === 0 ? sum : -sum) + (1 - taper(phase)) * decay(wavenumbers[n]);
  });
}

/**
 * ∫G over a rectangle with these half sides, where G = K₀(kr)/2π. For k = 0 it is −ln(r·unit)/2π, which that becomes
 * for small k, but for a constant.
 */
export function planeIntegral(k: number, across: number, along: number, unit: number): number {
  if (k === 0) {
    const small = 1e-9 / Math.max(across, along);
    const constant = (Math.log(small / (2 * unit)) + EULER) / (2 * Math.PI);
    return planeIntegral(small, across, along, unit) + 4 * across * along * constant;
  }
  let sum = 0;
  eachNode(along, Math.min(k, 1 / across), Infinity, (q, weight) => {
    sum += (weight * lineIntegral(Math.sqrt(k * k + q * q), across)) / q;
  });
  return sum;
}
