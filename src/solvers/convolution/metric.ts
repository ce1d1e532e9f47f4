import type { Vec3 } from '../../geometry/types.js';
import { AXES, cross, dot, type Steps, vec3 } from '../../geometry/vectors.js';

/** A squared length as a function of three indices: Σ squares[i]·u_i² + Σ 2·products[i]·u_j·u_k, with j, k ≠ i. */
export interface QuadraticForm {
  readonly squares: Vec3;
  readonly products: Vec3;
}

/** The shape of a cell. */
export interface Metric {
  /** r² for an offset in samples. */
  readonly distance: QuadraticForm;
  /** k² for the phase steps θ from sample to sample. */
  readonly wavenumber: QuadraticForm;
  readonly volume: number;
  /** For each axis, the sine of its angle with the plane of the other two. */
  readonly sines: Vec3;
  readonly skewed: boolean;
}

/** Rotating a right angle leaves a cosine below this. */
const ROUNDED_ZERO: number = 1e-14;

function formOf(vectors: readonly Vec3[], lengths: Vec3, skewed: boolean): QuadraticForm {
  const product = (i: number, j: number): number => dot(vectors[i], vectors[j]) * lengths[i] * lengths[j];
  return {
    squares: vec3((i) => product(i, i)),
    products: vec3((i) => (skewed ? product((i + 1) % 3, (i + 2) % 3) : 0)),
  };
}

export function metricOf(steps: Steps): Metric {
  const lengths = vec3((i) => Math.hypot(...steps[i]));
  const units = AXES.map((i) => vec3((j) => steps[i][j] / lengths[i]));
  const skewed = AXES.some((i) => Math.abs(dot(units[i], units[(i + 1) % 3])) > ROUNDED_ZERO);
  const normals = AXES.map((i) => cross(units[(i + 1) % 3], units[(i + 2) % 3]));
  const unitVolume = Math.abs(dot(units[0], normals[0]));
  return {
    distance: formOf(units, lengths, skewed),
    wavenumber: formOf(
      normals,
      vec3((i) => 1 / (unitVolume * lengths[i])),
      skewed,
    ),
    volume: unitVolume * lengths[0] * lengths[1] * lengths[2],
    sines: vec3((i) => Math.min(1, unitVolume / Math.hypot(...normals[i]))),
    skewed,
  };
}

/** Writes the form at (x, y, z) for each x of `xs`. */
export function formAlongX(
  form: QuadraticForm,
  xs: Float64Array,
  y: number,
  z: number,
  to: Float64Array,
): void {
  const { squares, products } = form;
  const square = squares[0];
  const slope = 2 * (products[2] * y + products[1] * z);
  const rest = squares[1] * y * y + squares[2] * z * z + 2 * products[0] * y * z;
  for (let i = 0; i < xs.length; i++) to[i] = (square * xs[i] + slope) * xs[i] + rest;
}
