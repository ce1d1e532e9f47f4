/** Spherical functions about a nucleus, tabulated at radii that are evenly spaced in ln r. Lengths are in bohr. */

/** The step in ln r. */
export const LOG_STEP: number = 0.025;
const FIRST_RADIUS: number = 2e-5;
export const RADII: Float64Array = Float64Array.from(
  { length: 580 },
  (_, n) => FIRST_RADIUS * Math.exp(n * LOG_STEP),
);
/** The volume for which each radius stands. The trapezoid rule in ln r converges exponentially. */
export const SHELL_VOLUMES: Float64Array = RADII.map((r) => 4 * Math.PI * r ** 3 * LOG_STEP);

/** Writes the four weights of cubic interpolation at r, and gives the index of the first. Tables are flat beyond their ends. */
export function weightsAt(r: number, weights: Float64Array): number {
  const place = Math.min(Math.max(Math.log(r / FIRST_RADIUS) / LOG_STEP, 1), RADII.length - 2.001);
  const node = Math.floor(place);
  const t = place - node;
  weights[0] = (-t * (t - 1) * (t - 2)) / 6;
  weights[1] = ((t + 1) * (t - 1) * (t - 2)) / 2;
  weights[2] = (-(t + 1) * t * (t - 2)) / 2;
  weights[3] = ((t + 1) * t * (t - 1)) / 6;
  return node - 1;
}

const scratch: Float64Array = new Float64Array(4);

export function valueAt(table: Float64Array, r: number): number {
  const first = weightsAt(r, scratch);
  return (
    scratch[0] * table[first] +
    scratch[1] * table[first + 1] +
    scratch[2] * table[first + 2] +
    scratch[3] * table[first + 3]
  );
}

export function innerProduct(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let n = 0; n < a.length; n++) sum += a[n] * b[n];
  return sum;
}

/** The sums of `terms` from the nucleus to each radius, as integrals of fourth order. */
export function runningIntegral(terms: Float64Array): Float64Array {
  const sums = new Float64Array(terms.length);
  for (let n = 1; n < terms.length; n++)
    sums[n] = sums[n - 1] + (13 * (terms[n - 1] + terms[n]) - (terms[n - 2] ?? 0) - (terms[n + 1] ?? 0)) / 24;
  return sums;
}

/** Of a density: the charge within each radius, and the potential ∫ρ/r there. */
export function radialSolve(density: Float64Array): { enclosed: Float64Array; potential: Float64Array } {
  const charges = density.map((value, n) => value * SHELL_VOLUMES[n]);
  const enclosed = runningIntegral(charges);
  const inner = runningIntegral(charges.map((charge, n) => charge / RADII[n]));
  const whole = inner[inner.length - 1];
  return { enclosed, potential: enclosed.map((charge, n) => charge / RADII[n] + whole - inner[n]) };
}
