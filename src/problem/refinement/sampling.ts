/** The caller's function on lattices of points. */
import { FreePoissonError } from '../../grid/errors.js';
import { AXES } from '../../grid/geometry.js';
import type { Vec3 } from '../../grid/types.js';
import { invalid, show } from '../../grid/validate.js';
import { range } from '../../kernels/loops/strip.js';
import type { Density, Domain, Formula } from './formula.js';

/** Sample (i, j, k) lies at `origin + (first + (i, j, k))·steps`, so boxes agree on the points that they share. */
export interface Points {
  readonly origin: Vec3;
  readonly steps: Vec3;
  readonly first: Vec3;
  readonly shape: Vec3;
}

/** Along one axis, what a sample is a weighted sum of. */
type Terms = readonly (readonly [position: number, weight: number])[];

/** The steps from the domain's edge within which a node has a weight of its own. */
export const EDGE_REACH: number = 2;

export async function loadDensity(density: Formula['density']): Promise<Density> {
  if (typeof density === 'function') return density;
  const module = await import(/* @vite-ignore */ /* webpackIgnore: true */ density).catch((cause) => {
    const message = `the density's module cannot be loaded: ${cause?.message ?? cause}`;
    throw new FreePoissonError('INVALID_INPUT', message, { cause });
  });
  if (typeof module.default === 'function') return module.default;
  throw invalid(`the default export of the density's module must be a function, not ${show(module.default)}`);
}

/** The integral, from 0 to `t` steps, of the weight that cubic interpolation gives a node. */
function cubicIntegral(t: number): number {
  const u = Math.min(Math.abs(t), EDGE_REACH);
  const integral =
    u <= 1
      ? u * (1 - u * (1 / 4 + u * (1 / 3 - u / 8)))
      : 1 / 6 + u * (1 - u * (11 / 12 - u * (1 / 3 - u / 24)));
  return Math.sign(t) * integral;
}

/**
 * A node near the edge weighs as much of its interpolant as lies in the domain, which keeps the cut's charge
 * and first moments wherever it falls. Outside, the function is continued by reflection and never called.
 */
function cutOff(x: number, step: number, lo: number, hi: number): Terms {
  const margin = Math.min(x - lo, hi - x) / step;
  if (Math.abs(margin) >= EDGE_REACH) return margin > 0 ? [[x, 1]] : [];
  const weight = cubicIntegral((hi - x) / step) - cubicIntegral((lo - x) / step);
  if (margin >= 0) return [[x, weight]];
  const edge = x < lo ? lo : hi;
  return [
    [edge, 2 * weight],
    [Math.max(lo, Math.min(hi, 2 * edge - x)), -weight],
  ];
}

/** Writes the density, taken as zero outside `domain` if that is given, to `values` from `start` on. */
export function sample(
  density: Density,
  { origin, steps, first, shape }: Points,
  domain: Domain | undefined,
  values: Float64Array,
  start = 0,
): void {
  const [xs, ys, zs] = AXES.map((axis) =>
    range(shape[axis]).map((i): Terms => {
      const x = origin[axis] + (first[axis] + i) * steps[axis];
      return domain ? cutOff(x, steps[axis], domain.lo[axis], domain.hi[axis]) : [[x, 1]];
    }),
  );
  const line = {
    offsets: Int32Array.from(zs.flatMap((terms, k) => terms.map(() => k))),
    positions: Float64Array.from(zs.flat(), ([z]) => z),
    weights: Float64Array.from(zs.flat(), ([, weight]) => weight),
  };
  let row = start;
  for (const alongX of xs) {
    for (const alongY of ys) {
      values.fill(0, row, row + shape[2]);
      for (const [x, a] of alongX) for (const [y, b] of alongY) addLine(density, x, y, a * b, line, values, row);
      row += shape[2];
    }
  }
}

function addLine(
  density: Density,
  x: number,
  y: number,
  weight: number,
  { offsets, positions, weights }: { offsets: Int32Array; positions: Float64Array; weights: Float64Array },
  values: Float64Array,
  row: number,
): void {
  let [n, value] = [0, 0];
  try {
    for (; n < offsets.length; n++) {
      value = density(x, y, positions[n]);
      if (!Number.isFinite(value)) break;
      values[row + offsets[n]] += weight * weights[n] * value;
    }
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : show(cause);
    const message = `density threw at ${show([x, y, positions[n]])}: ${reason}`;
    throw new FreePoissonError('INVALID_INPUT', message, { cause });
  }
  if (n < offsets.length)
    throw invalid(`density must return a finite number, but gave ${show(value)} at ${show([x, y, positions[n]])}`);
}
