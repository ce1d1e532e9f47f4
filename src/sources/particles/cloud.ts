import { allocateValues } from '../../base/allocate.js';
import type { Particles, Vec3 } from '../../geometry/types.js';
import { checkOutput, checkValues, invalid, isList, isRecord, show } from '../../geometry/validate.js';
import { checkOptions } from '../../problem/settings.js';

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

export function checkCloud(source: unknown): Cloud {
  if (!isParticles(source)) throw invalid(`expected particles, { positions, charges }, not ${show(source)}`);
  const [positions, charges] = [numbers(source.positions, 'positions'), numbers(source.charges, 'charges')];
  if (positions.length !== 3 * charges.length) {
    throw invalid(
      `positions has length ${positions.length}, but ${charges.length} charges need ${3 * charges.length}: an xyz triple each`,
    );
  }
  const lo = Float64Array.from([0, 1, 2], (axis) => positions[axis] ?? 0);
  const hi = lo.slice();
  let [charge, magnitude] = [0, 0];
  for (let n = 0; n < charges.length; n++) {
    if (!Number.isFinite(charges[n])) throw invalid(`the charge of particle ${n} is ${charges[n]}`);
    charge += charges[n];
    magnitude += Math.abs(charges[n]);
    for (let axis = 0; axis < 3; axis++) {
      const x = positions[3 * n + axis];
      if (!Number.isFinite(x)) throw invalid(`the ${'xyz'[axis]} coordinate of particle ${n} is ${x}`);
      if (x < lo[axis]) lo[axis] = x;
      if (x > hi[axis]) hi[axis] = x;
    }
  }
  const { metadata } = source;
  return {
    positions,
    charges,
    metadata,
    charge,
    magnitude,
    lo: [lo[0], lo[1], lo[2]],
    hi: [hi[0], hi[1], hi[2]],
  };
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

/** The caller's array for the field at `count` particles, or a new one. */
export function fieldFor(count: number, options: unknown = {}): Float64Array {
  checkOptions(options, { out: [() => true, ''] });
  const { out } = options as { out?: unknown };
  return out === undefined ? allocateValues(3 * count, false) : checkOutput(out, [count, 3, 1], []);
}
