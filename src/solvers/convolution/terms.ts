/**
 * The kernels. Each is G = e^(−κr)/(4πr) seen through a shape of the samples, and is written as a sum of terms:
 * a function of one quadratic form, read along each axis by panels.
 */

import type { Vec3 } from '../../geometry/types.js';
import { AXES } from '../../geometry/vectors.js';
import { formAlongX, type Metric, type QuadraticForm } from './metric.js';
import {
  cellPanels,
  halfCellPanels,
  nodesOf,
  type Panel,
  pointPanels,
  type Smoothness,
  wavePanels,
  weightsOf,
} from './panels.js';

export type KernelName = 'spectral' | 'integrated';

/** Plain data, so that it can go to a worker. It does not depend on the screening. */
export type Term = {
  readonly metric: Metric;
  /** By axis. */
  readonly panels: readonly (readonly Panel[])[];
} & (
  | { readonly kind: 'short range' | 'long range'; readonly split: number }
  | { readonly kind: 'other cells' | 'own cell' }
);

/** e^(−NEGLIGIBLE) is rounding error. */
const NEGLIGIBLE: number = 36;

/**
 * The band-limited kernel is the integral of e^(iθn)/(k² + κ²) over the cube |θ_i| < π. Ewald's factor
 * e^(−split·(k² + κ²)) parts it in two. What it keeps dies out within the cube, so it has a closed form in space.
 * What it leaves has no singularity.
 */
function bandLimited(shape: Vec3, metric: Metric): Term[] {
  const { distance, wavenumber, sines } = metric;
  const split = (NEGLIGIBLE * Math.max(...distance.squares)) / Math.PI ** 2;
  const waves = AXES.map((i) =>
    wavePanels({ sine: sines[i], width: 1 / Math.sqrt(split * wavenumber.squares[i]) }),
  );
  const points = AXES.map((i) =>
    pointPanels(shape[i], { sine: sines[i], width: 2 * Math.sqrt(split / distance.squares[i]) }),
  );
  return [
    { kind: 'short range', metric, split, panels: waves },
    { kind: 'long range', metric, split, panels: points },
  ];
}

/** Outside the cell at zero, a line along one axis passes the singularity at half a cell's height or more. */
function cellSmoothness({ distance, wavenumber, sines }: Metric, axis: number): Smoothness {
  const nearest = 0.5 / Math.sqrt(Math.max(...wavenumber.squares));
  return { sine: sines[axis], width: nearest / Math.sqrt(distance.squares[axis]) };
}

/** Integrals of G over cells, by quadrature: differences of an antiderivative would cancel far away. */
function cellIntegrated(shape: Vec3, metric: Metric): Term[] {
  return [
    { kind: 'other cells', metric, panels: AXES.map((i) => cellPanels(shape[i], cellSmoothness(metric, i))) },
    { kind: 'own cell', metric, panels: AXES.map(() => [{ reading: 'samples', lo: 0, hi: 1, order: 1 }]) },
  ];
}

export function kernelTerms(name: KernelName, shape: Vec3, metric: Metric): Term[] {
  return (name === 'spectral' ? bandLimited : cellIntegrated)(shape, metric);
}

/** Turns values of the quadratic form into values of a term's function, in place. */
type Profile = (values: Float64Array) => void;

export interface TermFunction {
  readonly form: QuadraticForm;
  readonly profile: Profile;
  /** The function is zero where all three coordinates are smaller than this. */
  readonly hole: number;
}

function shortRange(split: number, screening: number): Profile {
  return (values) => {
    for (let i = 0; i < values.length; i++) {
      const square = values[i] + screening * screening;
      values[i] = (split * square > NEGLIGIBLE + 2 ? 1 : -Math.expm1(-split * square)) / square;
    }
  };
}

function yukawa(volume: number, screening: number): (square: number) => number {
  const factor = volume / (4 * Math.PI);
  return (square) => {
    const r = Math.sqrt(square);
    return (screening === 0 ? factor : factor * Math.exp(-screening * r)) / r;
  };
}

/**
 * With x² = r²/(4·split), the function is ∫₀¹ e^(−x²v² − κ²·split/v²) dv/(4π^(3/2)·√split). Its closed form with
 * erfc cancels near zero, so here it is e^(−x²) times a series in x² with positive terms.
 */
function longRange(split: number, volume: number, screening: number): Profile {
  const damping = screening * screening * split;
  if (damping > NEGLIGIBLE + 2) return (values) => values.fill(0);
  const termsFor = (x2: number): number => Math.ceil(x2 + 9 * Math.sqrt(x2)) + 10;
  const series = new Float64Array(termsFor(NEGLIGIBLE));
  // The panels halve towards zero, where weak screening cuts the integrand off.
  const panels = Array.from(
    { length: 56 },
    (_, i): Panel => ({ reading: 'cells', lo: 0.5 ** (i + 1), hi: 0.5 ** i, order: 24 }),
  );
  const weights = weightsOf(panels);
  for (const [q, v] of nodesOf(panels).entries()) {
    let part = (weights[q] * Math.exp(-damping / (v * v)) * volume) / (4 * Math.PI ** 1.5 * Math.sqrt(split));
    for (let j = 0; j < series.length; part *= (1 - v * v) / ++j) series[j] += part;
  }
  const whole = yukawa(volume, screening);
  const near = (x2: number): number => {
    let sum = 0;
    for (let j = termsFor(x2) - 1; j >= 0; j--) sum = sum * x2 + series[j];
    return sum * Math.exp(-x2);
  };
  return (values) => {
    for (let i = 0; i < values.length; i++) {
      const x2 = Math.abs(values[i]) / (4 * split);
      values[i] = x2 < NEGLIGIBLE ? near(x2) : whole(values[i]);
    }
  };
}

/** ∫₀¹ λ·e^(−xλ) dλ */
function rayIntegral(x: number): number {
  if (x > 1) return (x > 2 * NEGLIGIBLE ? 1 : 1 - (1 + x) * Math.exp(-x)) / (x * x);
  let sum = 0;
  for (let j = 0, part = 0.5; j < 20; part *= x / (++j + 2)) sum += part;
  return sum * Math.exp(-x);
}

/** The cell is six pyramids around the singularity, and along a ray from there the integral is elementary. */
function ownCellIntegral(metric: Metric, screening: number): number {
  const rules = AXES.map((i) => halfCellPanels(cellSmoothness(metric, i)));
  let total = 0;
  for (const normal of AXES) {
    const order = [(normal + 1) % 3, (normal + 2) % 3, normal];
    const [squares, products] = [metric.distance.squares, metric.distance.products].map(
      (entries): Vec3 => [entries[order[0]], entries[order[1]], entries[order[2]]],
    );
    const [xs, ys] = [0, 1].map((i) => nodesOf(rules[order[i]]));
    const [weightsX, weightsY] = [0, 1].map((i) => weightsOf(rules[order[i]]));
    const row = new Float64Array(xs.length);
    const addPoint = (sum: number, square: number, i: number): number =>
      sum + (weightsX[i] * rayIntegral(screening * Math.sqrt(square))) / Math.sqrt(square);
    // The halves x > 0 of two opposite faces make one whole face, by symmetry.
    for (const z of [-0.5, 0.5]) {
      for (const [j, y] of ys.entries()) {
        for (const sign of [-1, 1]) {
          formAlongX({ squares, products }, xs, sign * y, z, row);
          total += weightsY[j] * row.reduce(addPoint, 0);
        }
      }
    }
  }
  return (total * metric.volume) / (4 * Math.PI);
}

export function termFunction(term: Term, screening: number): TermFunction {
  const { distance, wavenumber, volume } = term.metric;
  switch (term.kind) {
    case 'short range':
      return { form: wavenumber, profile: shortRange(term.split, screening), hole: 0 };
    case 'long range':
      return { form: distance, profile: longRange(term.split, volume, screening), hole: 0 };
    case 'other cells': {
      const green = yukawa(volume, screening);
      const profile: Profile = (values) => {
        for (let i = 0; i < values.length; i++) values[i] = green(values[i]);
      };
      return { form: distance, profile, hole: 0.5 };
    }
    case 'own cell': {
      const integral = ownCellIntegral(term.metric, screening);
      return { form: distance, profile: (values) => values.fill(integral), hole: 0 };
    }
  }
}
