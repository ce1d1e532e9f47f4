/**
 * The density close to one nucleus, from the few samples there. It is the free atom's, plus changes such as bonds
 * and basis sets make, plus a smooth background. Each change has a prior size, so a linear Bayesian fit gives both
 * the likeliest density and the uncertainty of the charge that falls between the samples.
 */
import type { Vec3 } from '../../geometry/types.js';
import { smoothStep } from '../../numerics/smooth-step.js';
import { densityOf, type Orbital } from './free-atom.js';
import { innerProduct, RADII, SHELL_VOLUMES, valueAt, weightsAt } from './radial.js';
import type { NearSample } from './samples-near.js';

/**
 * The prior sizes. Reshapings are relative to the density that they change, and the rest are in electrons. They
 * suit Gaussian bases of double-zeta quality or better, and a factor of three in any changes the fit little.
 */
const PRIOR = {
  /** Gaussian bases round off the cusp within about 0.15/Z of the nucleus, and ripple about the true density beyond. */
  cusp: 0.07,
  ripple: 0.002,
  coreShape: 0.01,
  valenceShape: 0.1,
  population: 0.3,
  /** Unequally filled orbitals of one subshell, and hybrids of two. */
  anisotropy: 0.9,
  polarisation: 0.3,
  /** Relative to the valence density: what varies over two steps or more, and what nothing here describes. */
  background: 0.6,
  noise: 0.02,
} as const;
/** In steps: the samples that are fitted. */
const FIT_RADIUS: number = 1.75;
const FEWEST_SAMPLES: number = 8;

/** In steps: the model is whole within the first radius, and fades to nothing at the second. */
export const MODEL_REACH: readonly [number, number] = [2, 8];

export interface GridCell {
  /** The longest step. */
  readonly step: number;
  readonly volume: number;
}

export interface CoreFit {
  /** The spherical density to take off the grid, and to treat exactly. */
  readonly model: Float64Array;
  /** The charge that the samples then still miss. */
  readonly missed: number;
  /** The variances of that charge, and of the potential at the nucleus. */
  readonly chargeVariance: number;
  readonly potentialVariance: number;
  /** χ² for each sample. Over 1, the density is less like an atom's than the priors expect. */
  readonly misfit: number;
}

/** A way in which the density may differ from the free atom's, scaled to its prior size. */
export interface Change {
  readonly radial: Float64Array;
  /** A spherical harmonic of the direction. Absent for a spherical change. */
  readonly angular?: (direction: Vec3) => number;
}

const DIPOLES: readonly ((direction: Vec3) => number)[] = [([x]) => x, ([, y]) => y, ([, , z]) => z];
const QUADRUPOLES: readonly ((direction: Vec3) => number)[] = [
  ([x, y]) => 2 * x * y,
  ([, y, z]) => 2 * y * z,
  ([x, , z]) => 2 * x * z,
  ([x, y]) => x * x - y * y,
  ([, , z]) => (3 * z * z - 1) / Math.sqrt(3),
];

/** Local changes of a density's shape that keep its charge. `size` is their relative height at a radius. */
function reshapings(density: Float64Array, width: number, size: (r: number) => number): Change[] {
  const charge = innerProduct(density, SHELL_VOLUMES);
  const changes: Change[] = [];
  for (let centre = 1e-3; centre < 4; centre *= Math.exp(width)) {
    const bump = RADII.map((r) => Math.exp(-((Math.log(Math.max(r, 1e-3) / centre) / width) ** 2)));
    const mean =
      innerProduct(
        bump.map((value, n) => value * density[n]),
        SHELL_VOLUMES,
      ) / charge;
    changes.push({ radial: density.map((value, n) => size(centre) * value * (bump[n] - mean)) });
  }
  return changes;
}

export function changesOf(orbitals: readonly Orbital[], atomicNumber: number): Change[] {
  const valence = orbitals.filter(({ isValence }) => isValence);
  const whole = densityOf(orbitals);
  const changes = reshapings(
    whole,
    0.38,
    (r) => PRIOR.cusp / (1 + ((r * atomicNumber) / 0.15) ** 1.5) + PRIOR.ripple,
  );
  for (const orbital of orbitals) {
    const density = densityOf([orbital]);
    changes.push(...reshapings(density, 1, () => (orbital.isValence ? PRIOR.valenceShape : PRIOR.coreShape)));
    if (!orbital.isValence) continue;
    const single = orbital.amplitude.map((value) => value * value);
    changes.push({ radial: single.map((value) => PRIOR.population * value) });
    if (orbital.l > 0)
      changes.push(
        ...QUADRUPOLES.map((angular) => ({
          radial: single.map((value) => PRIOR.anisotropy * value),
          angular,
        })),
      );
    // Hybrids.
    for (const other of valence.filter(({ l }) => l === orbital.l + 1)) {
      const radial = orbital.amplitude.map((value, n) => PRIOR.anisotropy * value * other.amplitude[n]);
      changes.push(...DIPOLES.map((angular) => ({ radial, angular })));
    }
  }
  const polarised = densityOf(valence).map((value, n) => PRIOR.polarisation * value * RADII[n]);
  return [...changes, ...DIPOLES.map((angular) => ({ radial: polarised, angular }))];
}

function changeAt({ radial, angular }: Change, { offset: [x, y, z], r }: NearSample): number {
  if (!angular) return valueAt(radial, r);
  return r > 0 ? valueAt(radial, r) * angular([x / r, y / r, z / r]) : 0;
}

/** Factors a positive definite matrix in place, by Cholesky's method, and gives what solves with it. */
function choleskySolver(matrix: Float64Array[]): (rhs: ArrayLike<number>) => Float64Array {
  for (const [i, row] of matrix.entries()) {
    for (let j = 0; j <= i; j++) {
      let rest = row[j];
      for (let k = 0; k < j; k++) rest -= row[k] * matrix[j][k];
      row[j] = j < i ? rest / matrix[j][j] : Math.sqrt(rest);
    }
  }
  return (rhs) => {
    const x = Float64Array.from(rhs);
    for (let i = 0; i < x.length; i++) {
      for (let k = 0; k < i; k++) x[i] -= matrix[i][k] * x[k];
      x[i] /= matrix[i][i];
    }
    for (let i = x.length - 1; i >= 0; i--) {
      for (let k = i + 1; k < x.length; k++) x[i] -= matrix[k][i] * x[k];
      x[i] /= matrix[i][i];
    }
    return x;
  };
}

/** Falls from 1 to 0 with four continuous derivatives. */
function fade(r: number, step: number): number {
  const t = Math.min(Math.max((r / step - MODEL_REACH[0]) / (MODEL_REACH[1] - MODEL_REACH[0]), 0), 1);
  return 1 - smoothStep(t, 4);
}

/** For each change, faded and times `weight`: its integral less its sum over the samples. */
function quadratureErrors(
  changes: readonly Change[],
  samples: readonly NearSample[],
  { step, volume }: GridCell,
  weight: (r: number) => number,
): number[] {
  const defects = SHELL_VOLUMES.map((shell, n) => shell * weight(RADII[n]));
  // No sample weighs more than the mean over its cell.
  const shares = samples.map(({ r }) => volume * weight(Math.max(r, 0.4 * step)));
  const weights = new Float64Array(4);
  for (const [i, { r }] of samples.entries()) {
    const first = weightsAt(r, weights);
    for (let n = 0; n < 4; n++) defects[first + n] -= shares[i] * weights[n];
  }
  const faded = defects.map((defect, n) => defect * fade(RADII[n], step));
  const fades = samples.map(({ r }, i) => shares[i] * fade(r, step));
  return changes.map((change) =>
    change.angular
      ? -innerProduct(
          samples.map((sample) => changeAt(change, sample)),
          fades,
        )
      : innerProduct(change.radial, faded),
  );
}

/**
 * @param samples All those within the model's reach.
 * @param excess The density at a sample, less that of all the free atoms.
 */
export function fitCore(
  orbitals: readonly Orbital[],
  changes: readonly Change[],
  samples: readonly NearSample[],
  excess: (sample: NearSample) => number,
  cell: GridCell,
): CoreFit {
  const { step, volume } = cell;
  const free = densityOf(orbitals);
  const radius = FIT_RADIUS * Math.cbrt(volume);
  const near = samples.toSorted((a, b) => a.r - b.r).filter(({ r }, n) => r <= radius || n < FEWEST_SAMPLES);
  const design = near.map((sample) => Float64Array.from(changes, (change) => changeAt(change, sample)));
  const valence = densityOf(orbitals.filter(({ isValence }) => isValence));
  const background = 0.05 + valueAt(valence, radius);
  const covariance = near.map(({ offset: a, r }, i) =>
    Float64Array.from(near, ({ offset: b }, j) => {
      const apart =
        ((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2) / Math.max(0.7, 2 * step) ** 2;
      const noise = i === j ? (PRIOR.noise * (0.05 + valueAt(valence, r)) + 1e-4 * valueAt(free, r)) ** 2 : 0;
      return (
        innerProduct(design[i], design[j]) + (PRIOR.background * background) ** 2 * Math.exp(-apart) + noise
      );
    }),
  );
  const solve = choleskySolver(covariance);
  const data = near.map(excess);
  const pull = solve(data);
  const errors = quadratureErrors(changes, samples, cell, () => 1);
  const model = free.slice();
  let missed = 0;
  for (const [k, { radial, angular }] of changes.entries()) {
    const amount = design.reduce((sum, row, i) => sum + row[k] * pull[i], 0);
    if (angular) missed += amount * errors[k];
    else for (let n = 0; n < model.length; n++) model[n] += amount * radial[n];
  }
  const varianceOf = (effects: number[]): number => {
    const linked = design.map((row) => innerProduct(row, effects));
    return Math.max(0, innerProduct(effects, effects) - innerProduct(linked, solve(linked)));
  };
  return {
    model: model.map((value, n) => value * fade(RADII[n], step)),
    missed,
    chargeVariance: varianceOf(errors),
    potentialVariance: varianceOf(quadratureErrors(changes, samples, cell, (r) => 1 / r)),
    misfit: innerProduct(data, pull) / near.length,
  };
}
