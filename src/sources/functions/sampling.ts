/** The caller's function on lattices of points. */
import { FreePoissonError } from '../../base/errors.js';
import type { Vec3 } from '../../geometry/types.js';
import { invalid, show } from '../../geometry/validate.js';
import { AXES, pointCount } from '../../geometry/vectors.js';
import type { Density, Formula, FunctionDomain } from './formula.js';

/** Sample (i, j, k) lies at `origin + (first + (i, j, k))·steps`, so boxes agree on the points that they share. */
export interface SampleBlock {
  readonly origin: Vec3;
  readonly steps: Vec3;
  readonly first: Vec3;
  readonly shape: Vec3;
}

/** Along one axis, what a sample is a weighted sum of. */
type WeightedPositions = readonly (readonly [position: number, weight: number])[];

/** The steps from the domain's edge within which a node has a weight of its own. */
const EDGE_REACH: number = 2;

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
function cutOff(x: number, step: number, lo: number, hi: number): WeightedPositions {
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

/** Along one axis, sample `indices[n]` takes `weights[n]` of the density at `positions[n]`. */
interface AxisSamples {
  readonly indices: Int32Array;
  readonly positions: Float64Array;
  readonly weights: Float64Array;
}

function axisOf(
  { origin, steps, first, shape }: SampleBlock,
  domain: FunctionDomain | undefined,
  axis: number,
): AxisSamples {
  const [indices, positions, weights]: number[][] = [[], [], []];
  for (let i = 0; i < shape[axis]; i++) {
    const x = origin[axis] + (first[axis] + i) * steps[axis];
    for (const [position, weight] of domain
      ? cutOff(x, steps[axis], domain.lo[axis], domain.hi[axis])
      : [[x, 1]]) {
      indices.push(i);
      positions.push(position);
      weights.push(weight);
    }
  }
  return {
    indices: new Int32Array(indices),
    positions: new Float64Array(positions),
    weights: new Float64Array(weights),
  };
}

/** Writes the density, taken as zero outside `domain` if that is given, to `values` from `start` on. */
export function sample(
  density: Density,
  points: SampleBlock,
  domain: FunctionDomain | undefined,
  values: Float64Array,
  start = 0,
): void {
  const [x, y, z] = AXES.map((axis) => axisOf(points, domain, axis));
  const [, ny, nz] = points.shape;
  values.fill(0, start, start + pointCount(points.shape));
  for (let i = 0; i < x.indices.length; i++) {
    for (let j = 0; j < y.indices.length; j++) {
      const row = start + (x.indices[i] * ny + y.indices[j]) * nz;
      addLine(density, x.positions[i], y.positions[j], x.weights[i] * y.weights[j], z, values, row);
    }
  }
}

function addLine(
  density: Density,
  x: number,
  y: number,
  weight: number,
  { indices, positions, weights }: AxisSamples,
  values: Float64Array,
  row: number,
): void {
  for (let n = 0; n < indices.length; n++) {
    const value = valueAt(density, x, y, positions[n]);
    if (!Number.isFinite(value))
      throw invalid(
        `density must return a finite number, but gave ${show(value)} at ${show([x, y, positions[n]])}`,
      );
    values[row + indices[n]] += weight * weights[n] * value;
  }
}

function valueAt(density: Density, x: number, y: number, z: number): number {
  try {
    return density(x, y, z);
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : show(cause);
    throw new FreePoissonError('INVALID_INPUT', `density threw at ${show([x, y, z])}: ${reason}`, { cause });
  }
}
