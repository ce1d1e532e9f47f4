/** The operator in the space of modes, with lengths in units of the shortest step. */
import type { Vec3 } from '../../geometry/types.js';
import { SAME_STEP } from '../../geometry/validate.js';
import { AXES, dot, type Steps, shortestStep, vec3 } from '../../geometry/vectors.js';
import { bitOf, IDENTITY, NOTHING, type Stencil, tangentsOf } from '../../numerics/stencils.js';
import { type Metric, metricOf } from '../convolution/metric.js';
import type { BoundedGrid } from './spec.js';

/** A mode is multiplied by filter/laplacian + correction: polynomials, as a `Stencil` is, in `second` of each axis. */
export interface ModeSymbol {
  readonly laplacian: Stencil;
  readonly filter: Stencil;
  readonly correction: Stencil;
  /** The second difference of a mode with this phase step: about −phase². */
  second(phase: number): number;
  /** The first difference, over i: about the phase. */
  first(phase: number): number;
  /** The decay per step of the exponential whose second difference is this positive number. */
  decay(second: number): number;
  /** Entry i multiplies the product of the `first` of the two other axes in the laplacian. */
  readonly mixed: Vec3;
  /** The lengths of the steps. */
  readonly steps: Vec3;
}

function unitMetric(steps: Steps): Metric {
  const unit = shortestStep(steps);
  const [a, b, c] = steps.map((step) => vec3((i) => step[i] / unit));
  return metricOf([a, b, c]);
}

/** The cosine of the angle between the two other axes, and whether both are periodic. */
function anglesOf({
  steps,
  conditions,
}: Omit<BoundedGrid, 'operator'>): { cosine: number; isPeriodic: boolean }[] {
  return AXES.map(tangentsOf).map(([i, j]) => ({
    cosine: Math.abs(dot(steps[i], steps[j])) / Math.hypot(...steps[i]) / Math.hypot(...steps[j]),
    isPeriodic: conditions[i].kind === 'periodic' && conditions[j].kind === 'periodic',
  }));
}

export function hasObliquePeriods(grid: BoundedGrid): boolean {
  const hasProducts = typeof grid.operator === 'string' && unitMetric(grid.steps).skewed;
  return hasProducts && anglesOf(grid).some(({ cosine, isPeriodic }) => isPeriodic && cosine > 1e-14);
}

/** Whether the axes that are not periodic are normal to all others, but for rounding. */
export function hasSeparableAxes(grid: Omit<BoundedGrid, 'operator'>): boolean {
  return anglesOf(grid).every(({ cosine, isPeriodic }) => isPeriodic || cosine <= SAME_STEP);
}

const centred = (phase: number): number => -4 * Math.sin(phase / 2) ** 2;

/** Lele's tridiagonal differences of sixth order. */
const PADE: Pick<ModeSymbol, 'second' | 'first'> = {
  second(phase) {
    const s = centred(phase);
    return (s * (1 + s / 20)) / (1 + (2 * s) / 15);
  },
  first: (phase) => (28 * Math.sin(phase) + Math.sin(2 * phase)) / (18 + 12 * Math.cos(phase)),
};

const EXACT: Pick<ModeSymbol, 'second' | 'first'> = {
  second: (phase) => -phase * phase,
  first: (phase) => phase,
};

/** The decay per step with second differences of three points. No scheme here has a slower one. */
export const centredDecay = (second: number): number => 2 * Math.asinh(Math.sqrt(second) / 2);

export function symbolOf({ steps, operator }: BoundedGrid, screening: number): ModeSymbol {
  const { wavenumber, distance } = unitMetric(steps);
  const cell = {
    mixed: vec3((axis) => -2 * wavenumber.products[axis]),
    steps: vec3((axis) => Math.sqrt(distance.squares[axis])),
  };
  if (typeof operator !== 'string')
    return { ...operator, ...cell, second: centred, first: Math.sin, decay: centredDecay };
  const laplacian = [-screening * screening, ...NOTHING.slice(1)];
  for (const axis of AXES) laplacian[bitOf(axis)] = wavenumber.squares[axis];
  const differences = operator === 'pade' ? PADE : EXACT;
  return { laplacian, filter: IDENTITY, correction: NOTHING, ...cell, ...differences, decay: Math.sqrt };
}
