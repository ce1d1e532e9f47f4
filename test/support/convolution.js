/** Potentials and kernels for any cell, by methods that the product does not use. */
import { solve } from '../../dist/index.js';
import { sample } from './gaussian.js';

export const SKEWED = [
  [1, 0.1, 0],
  [0.4, 0.9, 0.1],
  [-0.2, 0.3, 1.1],
];

const sum = (values) => values.reduce((a, b) => a + b, 0);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) =>
  [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
const along = ([a, b, c], index) => a.map((_, i) => a[i] * index[0] + b[i] * index[1] + c[i] * index[2]);

export const diagonal = (h) => h.map((step, i) => [0, 1, 2].map((j) => (i === j ? step : 0)));

const indexOf = ([, ny, nz], at) => [Math.floor(at / (ny * nz)), Math.floor(at / nz) % ny, at % nz];

/** Values of `formula(x, y, z)` on a grid with step vectors, whose middle lies near zero but off the nodes. */
export function sampleSkewed(shape, steps, formula) {
  const middle = shape.map((n, i) => (n - 1) / 2 + [0.31, -0.17, 0.23][i]);
  const positionAt = (at) =>
    along(
      steps,
      indexOf(shape, at).map((n, i) => n - middle[i]),
    );
  const [a, b, c] = steps;
  const { values } = sample({ shape, spacing: 1, origin: middle.map((n) => -n) }, (i, j, k) =>
    formula(i * a[0] + j * b[0] + k * c[0], i * a[1] + j * b[1] + k * c[1], i * a[2] + j * b[2] + k * c[2]),
  );
  return { grid: { shape, spacing: steps, values }, positionAt };
}

/** ∫₀^∞ f(t)dt by the trapezoid rule in log t, for mixtures of Gaussians. */
function overAllScales(f) {
  let total = 0;
  for (let i = -350; i < 550; i++) total += 0.2 * Math.exp(0.2 * i) * f(Math.exp(0.2 * i));
  return total;
}

/** A unit Gaussian with a width for each axis. Its potential, for ∇²φ − κ²φ = ρ, is its heat flow summed over time. */
export function ellipsoid(sigmas, screening = 0) {
  const spread = (position, t) =>
    sigmas.reduce((product, sigma, i) => {
      const variance = sigma ** 2 + 2 * t;
      return (product * Math.exp(-(position[i] ** 2) / (2 * variance))) / Math.sqrt(2 * Math.PI * variance);
    }, 1);
  return {
    density: (...position) => spread(position, 0),
    potential: (...position) => -overAllScales((t) => Math.exp(-(screening ** 2) * t) * spread(position, t)),
  };
}

/** e^(x²)·erfc(x) for x ≥ 0, as an integral of positive values. */
const scaledErfc = (x) =>
  (2 / Math.sqrt(Math.PI)) * sum(LINE.map(([t, w]) => w * Math.exp(-t * t - 2 * x * t)));
const LINE = Array.from({ length: 420 }, (_, i) => [Math.exp(2 - 0.1 * i), 0.1 * Math.exp(2 - 0.1 * i)]);

/** The closed form of the screened potential of a round unit Gaussian. */
export function screenedGaussian(sigma, screening, r) {
  const [a, b] = [(screening * sigma) / Math.SQRT2, r / (sigma * Math.SQRT2)];
  const inner = Math.exp(-b * b) * scaledErfc(Math.abs(a - b));
  const decaying = a >= b ? inner : 2 * Math.exp(a * a - screening * r) - inner;
  return -(decaying - Math.exp(-b * b) * scaledErfc(a + b)) / (8 * Math.PI * r);
}

/** The tanh-sinh rule on [0, 1], which copes with anything at the ends. */
const tanhSinh = (step) =>
  Array.from({ length: 2 * Math.ceil(3.3 / step) + 1 }, (_, i) => {
    const t = step * (i - Math.ceil(3.3 / step));
    const u = (Math.PI / 2) * Math.sinh(t);
    return [1 / (1 + Math.exp(-2 * u)), (step * Math.PI * Math.cosh(t)) / (4 * Math.cosh(u) ** 2)];
  });

/** −∫e^(−κr)/(4πr) over the cell at `offset`, cut at the planes through zero so that singularities lie at corners. */
export function cellPotential(steps, offset, screening, step = 1 / 12) {
  const rule = tanhSinh(step);
  const [xs, ys, zs] = offset.map((n) =>
    n === 0
      ? rule.flatMap(([u, w]) => [u / 2, -u / 2].map((half) => [half, w / 2]))
      : rule.map(([u, w]) => [n - 0.5 + u, w]),
  );
  const [a, b, c] = steps;
  let total = 0;
  for (const [x, wx] of xs) {
    for (const [y, wy] of ys) {
      const [p, q, s] = [0, 1, 2].map((i) => x * a[i] + y * b[i]);
      let line = 0;
      for (let at = 0; at < zs.length; at++) {
        const z = zs[at][0];
        const r = Math.sqrt((p + z * c[0]) ** 2 + (q + z * c[1]) ** 2 + (s + z * c[2]) ** 2);
        line += (zs[at][1] * Math.exp(-screening * r)) / r;
      }
      total += wx * wy * line;
    }
  }
  return (-total * Math.abs(dot(a, cross(b, c)))) / (4 * Math.PI);
}

/** −∫cos(θ·offset)/(k² + κ²) over the cube |θ_i| < π, divided by (2π)³, as pyramids around zero. */
export function bandLimitedPotential(steps, offset, screening) {
  const rule = tanhSinh(1 / 20);
  const volume = dot(steps[0], cross(steps[1], steps[2]));
  const duals = [0, 1, 2].map((i) => cross(steps[(i + 1) % 3], steps[(i + 2) % 3]).map((c) => c / volume));
  let total = 0;
  for (const normal of [0, 1, 2]) {
    for (const [u, wu] of rule) {
      for (const [v, wv] of rule) {
        const theta = [0, 1, 2].map((i) => Math.PI * [1, 2 * u - 1, 2 * v - 1][(i + 3 - normal) % 3]);
        const k = along(duals, theta);
        const [square, phase] = [dot(k, k), dot(theta, offset)];
        let ray = 0;
        for (const { 0: s, 1: ws } of rule)
          ray += (ws * s * s * Math.cos(s * phase)) / (s * s * square + screening ** 2);
        total += wu * wv * ray;
      }
    }
  }
  return -total;
}

/** The potential of `values`, given that of a unit sample at each offset. */
export function directSum(shape, values, kernel) {
  const nodes = Array.from(values, (_, at) => indexOf(shape, at));
  return Float64Array.from(nodes, ([x, y, z]) =>
    nodes.reduce((total, [i, j, k], at) => total + values[at] * kernel(x - i, y - j, z - k), 0),
  );
}

/** The product's kernel at every offset within `shape`, from one sample in the middle of a larger grid. */
export async function impulseResponse(shape, spacing, options) {
  const wide = shape.map((n) => 2 * n - 1);
  const values = new Float64Array(wide[0] * wide[1] * wide[2]);
  const middle = (values.length - 1) / 2;
  values[middle] = 1;
  const { potential } = await solve({ shape: wide, spacing, values }, options);
  return (i, j, k) => potential.values[middle + (i * wide[1] + j) * wide[2] + k];
}
