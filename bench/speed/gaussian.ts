/** The benchmark's problem, the same as that of `hockney.c`: a Gaussian just off the centre of the unit cube. */

const SIGMA: number = 0.07;
const CENTRE: readonly number[] = [0.51, 0.48, 0.503];

/** The squared distance from the centre, along each axis, of each of n samples. */
function squares(n: number): Float64Array[] {
  return CENTRE.map((centre) => Float64Array.from({ length: n }, (_, i) => ((i + 0.5) / n - centre) ** 2));
}

export function fillDensity(values: Float64Array, n: number): void {
  const [x, y, z] = squares(n).map((axis) =>
    axis.map((s) => Math.exp(-s / (2 * SIGMA ** 2)) / (Math.sqrt(2 * Math.PI) * SIGMA)),
  );
  for (let i = 0, at = 0; i < n; i++) {
    for (let j = 0; j < n; j++) for (let k = 0; k < n; k++) values[at++] = x[i] * y[j] * z[k];
  }
}

/** −erf(r/(√2σ))/(4πr) as a function of r², from a series with positive terms. */
function exactPotential(square: number): number {
  const x2 = square / (2 * SIGMA ** 2);
  let [term, sum] = [1, 1];
  for (let n = 1; Math.abs(term) > 1e-17 * sum; n++) {
    term *= (2 * x2) / (2 * n + 1);
    sum += term;
  }
  return (-Math.exp(-x2) * sum) / ((2 * Math.PI) ** 1.5 * SIGMA);
}

const TABLE_STEPS: number = 2 ** 18;

/** max|φ − exact| / max|exact|, with the exact values interpolated by cubics from a fine table. */
export function relativeError(potential: Float64Array, n: number): number {
  const table = Float64Array.from({ length: TABLE_STEPS + 3 }, (_, i) =>
    exactPotential((i - 1) / TABLE_STEPS),
  );
  const [x, y, z] = squares(n);
  let [error, peak] = [0, 0];
  for (let i = 0, at = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      for (let k = 0; k < n; k++) {
        const place = (x[i] + y[j] + z[k]) * TABLE_STEPS;
        const m = place | 0;
        const t = place - m;
        const outer = ((t * (t - 1)) / 6) * ((t + 1) * table[m + 3] - (t - 2) * table[m]);
        const exact = outer + (((t + 1) * (t - 2)) / 2) * ((t - 1) * table[m + 1] - t * table[m + 2]);
        error = Math.max(error, Math.abs(potential[at++] - exact));
        peak = Math.max(peak, -exact);
      }
    }
  }
  return error / peak;
}
