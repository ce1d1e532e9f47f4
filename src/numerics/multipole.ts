import type { Axis } from '../geometry/vectors.js';

/** The highest degree of an expansion. */
export const DEGREE = 16;
export const TERMS: number = DEGREE + 1;
const STRIDES = [TERMS * TERMS, TERMS, 1] as const;

/** Σ q xᵃ yᵇ zᶜ about a centre, at index (a·TERMS + b)·TERMS + c, for a + b + c ≤ DEGREE. */
export type Moments = Float64Array;

export function emptyMoments(): Moments {
  return new Float64Array(TERMS ** 3);
}

/** In place, the moments after every charge's coordinate `axis` has grown by `amount` (times coordinate `by`). */
export function displace(moments: Moments, axis: Axis, amount: number, by?: Axis): void {
  if (amount === 0) return;
  const stride = STRIDES[axis];
  const [second, third] = [STRIDES[(axis + 1) % 3], STRIDES[(axis + 2) % 3]];
  const back = stride - (by === undefined ? 0 : STRIDES[by]);
  // Pascal's triangle: each sweep multiplies one more factor of xᵃ out.
  for (let sweep = 1; sweep <= DEGREE; sweep++) {
    for (let a = DEGREE; a >= sweep; a--) {
      for (let b = 0; a + b <= DEGREE; b++) {
        let n = a * stride + b * second;
        for (let c = 0; a + b + c <= DEGREE; c++, n += third) moments[n] += amount * moments[n - back];
      }
    }
  }
}

/** In place, the moments after each coordinate has been multiplied by its `scale`. */
export function stretch(moments: Moments, scale: readonly number[]): void {
  for (let a = 0, x = 1; a <= DEGREE; a++, x *= scale[0]) {
    for (let b = 0, xy = x; a + b <= DEGREE; b++, xy *= scale[1]) {
      for (let c = 0, xyz = xy; a + b + c <= DEGREE; c++, xyz *= scale[2])
        moments[(a * TERMS + b) * TERMS + c] *= xyz;
    }
  }
}

/**
 * The (DEGREE + 1)² coefficients of the expansion, from Cartesian moments, which it overwrites. The kernel
 * obeys ∂z² = κ² − ∂x² − ∂y², so only powers 0 and 1 of z are needed, with or without screening.
 * Degree n starts at n², with n + 1 terms free of z and then n terms with z, by rising power of y.
 */
export function toExpansion(moments: Moments, screening: number): Float64Array {
  for (let c = DEGREE; c >= 2; c--) {
    for (let a = 0; a + c <= DEGREE; a++) {
      for (let b = 0; a + b + c <= DEGREE; b++) {
        const lower = (a * TERMS + b) * TERMS + c - 2;
        const moment = moments[lower + 2] / (c * (c - 1));
        moments[lower] += screening * screening * moment;
        moments[lower + 2 * STRIDES[0]] -= (a + 2) * (a + 1) * moment;
        moments[lower + 2 * STRIDES[1]] -= (b + 2) * (b + 1) * moment;
      }
    }
  }
  const expansion = new Float64Array(TERMS * TERMS);
  for (let n = 0, term = 0; n <= DEGREE; n++) {
    for (let c = 0; c <= 1; c++) {
      for (let b = 0; b + c <= n; b++) expansion[term++] = moments[((n - b - c) * TERMS + b) * TERMS + c];
    }
  }
  return expansion;
}

// Taylor coefficients by the source's position, of exp(−κr)/r and of exp(−κr), at unit distance.
// Degree n has a row free of z and a row with z. Zeros around them stand for negative powers.
const ROW = DEGREE + 5;
const LAYER = 2 * ROW;
const START = 2 * LAYER + 2;
const kernel = new Float64Array((DEGREE + 4) * LAYER + ROW);
const decay = new Float64Array(kernel.length);

function fillUnscreened(x: number, y: number, z: number, degree: number): void {
  kernel[START] = 1;
  for (let n = 1; n <= degree; n++) {
    const near = 2 - 1 / n;
    const far = 1 - 1 / n;
    const nx = near * x;
    const ny = near * y;
    const nz = near * z;
    const row = START + n * LAYER;
    for (let at = row; at <= row + n; at++) {
      const one = at - LAYER;
      const two = one - LAYER;
      const flat = kernel[one];
      kernel[at] = nx * flat + ny * kernel[one - 1] - far * (kernel[two] + kernel[two - 2]);
      kernel[at + ROW] =
        nx * kernel[one + ROW] +
        ny * kernel[one + ROW - 1] +
        nz * flat -
        far * (kernel[two + ROW] + kernel[two + ROW - 2]);
    }
  }
}

/** The coupled recurrences of Li, Johnston and Krasny, J. Comput. Phys. 228 (2009), less the factor exp(−κr). */
function fillScreened(x: number, y: number, z: number, screening: number, degree: number): void {
  kernel[START] = 1;
  decay[START] = 1;
  for (let n = 1; n <= degree; n++) {
    const inverse = 1 / n;
    for (let c = 0; c <= 1; c++) {
      const row = START + n * LAYER + c * ROW;
      const cz = c * z;
      for (let at = row; at <= row + n - c; at++) {
        const one = at - LAYER;
        const two = one - LAYER;
        const near = x * kernel[one] + y * kernel[one - 1] + cz * kernel[one - ROW];
        const far = kernel[two] + kernel[two - 2];
        const source =
          x * decay[one] + y * decay[one - 1] + cz * decay[one - ROW] - decay[two] - decay[two - 2];
        kernel[at] = ((2 * n - 1) * near - (n - 1) * far + screening * source) * inverse;
        decay[at] = screening * (near - far) * inverse;
      }
    }
  }
}

/** Adds the potential at offset (x, y, z) from the centre to `out[0]`, or its gradient to `out[1..3]`. */
export function addExpansion(
  expansion: Float64Array,
  degree: number,
  x: number,
  y: number,
  z: number,
  screening: number,
  gradient: boolean,
  out: Float64Array,
): void {
  const distance = Math.sqrt(x * x + y * y + z * z);
  const inverse = 1 / distance;
  const damping = screening * distance;
  const filled = gradient ? degree + 1 : degree;
  if (screening === 0) fillUnscreened(x * inverse, y * inverse, z * inverse, filled);
  else fillScreened(x * inverse, y * inverse, z * inverse, damping, filled);
  const scale = screening === 0 ? inverse : inverse * Math.exp(-damping);
  if (gradient) addGradient(expansion, degree, inverse, damping, scale * inverse, out);
  else out[0] += scale * sumDegrees(expansion, degree, inverse);
}

function sumDegrees(expansion: Float64Array, degree: number, inverse: number): number {
  let total = 0;
  for (let n = degree; n >= 0; n--) {
    const row = START + n * LAYER;
    const term = n * n;
    let sum = expansion[term + n] * kernel[row + n];
    for (let b = 0; b < n; b++) {
      sum += expansion[term + b] * kernel[row + b] + expansion[term + n + 1 + b] * kernel[row + ROW + b];
    }
    total = total * inverse + sum;
  }
  return total;
}

function addGradient(
  expansion: Float64Array,
  degree: number,
  inverse: number,
  damping: number,
  scale: number,
  out: Float64Array,
): void {
  let x = 0;
  let y = 0;
  let z = 0;
  for (let n = degree; n >= 0; n--) {
    const next = START + (n + 1) * LAYER;
    const term = n * n;
    x *= inverse;
    y *= inverse;
    z *= inverse;
    for (let b = 0; b <= n; b++) {
      const flat = expansion[term + b];
      const at = next + b;
      const a = n - b;
      x += flat * (a + 1) * kernel[at];
      y += flat * (b + 1) * kernel[at + 1];
      z += flat * kernel[at + ROW];
      if (b === n) break;
      const raised = expansion[term + n + 1 + b];
      x += raised * a * kernel[at + ROW];
      y += raised * (b + 1) * kernel[at + ROW + 1];
      z +=
        raised *
        (damping * damping * kernel[at - 2 * LAYER] -
          (a + 1) * a * kernel[at] -
          (b + 2) * (b + 1) * kernel[at + 2]);
    }
  }
  out[1] -= scale * x;
  out[2] -= scale * y;
  out[3] -= scale * z;
}
