import { allocateValues } from '../../base/allocate.js';
import type { Particles, Vec3 } from '../../geometry/types.js';
import { checkOutput, checkValues, invalid, isList, isRecord, show } from '../../geometry/validate.js';
import { AXES, type Bounds } from '../../geometry/vectors.js';
import { total } from '../../numerics/reductions.js';
import { checkOptions } from '../../problem/settings.js';
import type { Sums } from '../../solvers/particles/program.js';
import { sumOfMagnitudes } from '../../solvers/particles/types.js';

/** Checked particles, and their bounding box. With no particles that is the origin. */
export interface Cloud extends Particles {
  readonly lo: Vec3;
  readonly hi: Vec3;
  readonly charge: number;
  /** Σ|q| */
  readonly magnitude: number;
}

export function isParticles(source: unknown): source is Particles {
  return isRecord(source) && ('positions' in source || 'charges' in source);
}

function numbers(list: unknown, what: string): Float64Array {
  return checkValues(list, [isList(list) ? list.length : 0, 1, 1], what);
}

/** Names the first number that is not finite. There is none if only their sum overflowed. */
function checkEach(positions: Float64Array, charges: Float64Array): void {
  for (let n = 0; n < charges.length; n++) {
    if (!Number.isFinite(charges[n])) throw invalid(`the charge of particle ${n} is ${charges[n]}`);
    for (let axis = 0; axis < 3; axis++) {
      const x = positions[3 * n + axis];
      if (!Number.isFinite(x)) throw invalid(`the ${'xyz'[axis]} coordinate of particle ${n} is ${x}`);
    }
  }
}

/** With no points it is the origin. */
export function boundsOf(positions: Float64Array): Bounds {
  const [x, y, z] = AXES.map((axis) => rangeOf(positions, axis));
  return { lo: [x[0], y[0], z[0]], hi: [x[1], y[1], z[1]] };
}

export function rangeOf(positions: Float64Array, axis: number): [least: number, greatest: number] {
  if (positions.length === 0) return [0, 0];
  let least = positions[axis];
  let greatest = least;
  for (let n = axis; n < positions.length; n += 3) {
    if (positions[n] < least) least = positions[n];
    if (positions[n] > greatest) greatest = positions[n];
  }
  return [least, greatest];
}

export function checkCloud(source: unknown): Cloud {
  if (!isParticles(source)) throw invalid(`expected particles, { positions, charges }, not ${show(source)}`);
  const [positions, charges] = [numbers(source.positions, 'positions'), numbers(source.charges, 'charges')];
  if (positions.length !== 3 * charges.length) {
    throw invalid(
      `positions has length ${positions.length}, but ${charges.length} charges need ${3 * charges.length}: an xyz triple each`,
    );
  }
  const [charge, magnitude] = [total(charges), sumOfMagnitudes(charges)];
  if (!Number.isFinite(magnitude + sumOfMagnitudes(positions))) checkEach(positions, charges);
  return { positions, charges, metadata: source.metadata, charge, magnitude, ...boundsOf(positions) };
}

/** Whether the cloud has no size: one particle, none, or several in one place. */
export function isPoint({ lo, hi }: Cloud): boolean {
  return lo.every((x, axis) => x === hi[axis]);
}

/** The caller's array for the potential, or a new one. */
export function potentialFor({ positions, charges }: Particles, out: unknown): Float64Array {
  const count = charges.length;
  return out === undefined
    ? allocateValues(count, false)
    : checkOutput(out, [count, 1, 1], [positions, charges]);
}

/** A solution's `field`. */
export function fieldReader(field: Float64Array): (options?: unknown) => Float64Array {
  return (options = {}) => {
    checkOptions(options, { out: [() => true, ''] });
    const { out } = options as { out?: unknown };
    const result =
      out === undefined
        ? allocateValues(field.length, false)
        : checkOutput(out, [field.length / 3, 3, 1], []);
    result.set(field);
    return result;
  };
}

/** ½Σqφ, or NaN if the field has overflowed. */
export function energyOf({ charges }: Particles, { potential, field }: Sums): number {
  let sum = 0;
  for (let n = 0; n < charges.length; n++)
    sum += charges[n] * potential[n] + 0 * (field[3 * n] + field[3 * n + 1] + field[3 * n + 2]);
  return sum / 2;
}
