// Exact potentials for any boundary on any axis. The density is a product of one profile for each axis, so the
// potential is −∫ exp(−κ²t)·Π u(x, t) dt, where u is that profile after the time t of the heat equation.

import { largest } from './numbers.js';

export const KINDS = ['open', 'periodic', 'odd', 'even', 'odd odd', 'even even', 'odd even', 'even odd'];
export const ALL_KINDS = KINDS.flatMap((x) => KINDS.flatMap((y) => KINDS.map((z) => [x, y, z])));

const signOf = (parity) => (parity === 'even' ? 1 : -1);

/**
 * One axis, with `cells` steps in its length. The bits of `variant` say whether the first and the second wall lie
 * between samples. A single wall is the first, and at the high end if the second bit is set.
 */
export function axisCase(kind, variant, cells, length, start) {
  const step = length / cells;
  const parities = kind === 'open' || kind === 'periodic' ? [] : kind.split(' ');
  const [first, second] = [variant & 1, (variant >> 1) & 1];
  if (kind === 'periodic') {
    const waves = [0.7, 1, 0.2].map((size, k) => ({ size, q: (2 * Math.PI * k) / length, lag: k + start }));
    return { count: cells, step, origin: start, start, waves, walls: [] };
  }
  if (parities.length === 2) {
    const width = cells - (first === second ? 0 : 0.5);
    const h = length / width;
    const twist = parities[0] === parities[1] ? 0 : 0.5;
    const lag = parities[0] === 'odd' ? Math.PI / 2 : 0;
    const waves = [0.7, 1, 0.5, 0.2]
      .map((size, k) => ({ size, q: (Math.PI * (k + twist)) / length, lag }))
      .filter(({ q }) => q > 0 || lag === 0);
    const walls = parities.map((parity, end) => ({ parity, at: start + end * length }));
    return {
      count: Math.floor(width - first / 2) + 1,
      step: h,
      origin: start + (first * h) / 2,
      start,
      waves,
      walls,
    };
  }
  // The Gaussian falls to 1e-13 at an open end, and overlaps its image.
  const width = length / 15.6;
  if (kind === 'open') {
    const peaks = [{ size: 1, at: start + length / 2 }];
    return { count: cells + 1, step, origin: start, width, peaks, walls: [] };
  }
  const count = Math.ceil(0.6 * cells) + 1;
  const side = second ? -1 : 1;
  const peaks = [1, -1].map((end) => ({
    size: end > 0 ? 1 : signOf(kind),
    at: start + 1.3 * width * side * end,
  }));
  const origin = second ? start - (count - 1 + first / 2) * step : start + (first * step) / 2;
  return { count, step, origin, width, peaks, walls: [{ parity: kind, at: start }] };
}

/** u(x, t) or its derivative, as its constant mode and the rest. */
function heat(axis, x, t, derivative) {
  if (axis.peaks) {
    const tau = t + axis.width ** 2 / 2;
    let rest = 0;
    for (const { size, at } of axis.peaks) {
      const value = (size * Math.exp(-((x - at) ** 2) / (4 * tau))) / Math.sqrt(4 * Math.PI * tau);
      rest += derivative ? (-value * (x - at)) / (2 * tau) : value;
    }
    return [0, rest];
  }
  const parts = [0, 0];
  for (const { size, q, lag } of axis.waves) {
    const phase = q * (x - axis.start) - lag;
    parts[+(q > 0)] += size * Math.exp(-q * q * t) * (derivative ? -q * Math.sin(phase) : Math.cos(phase));
  }
  return parts;
}

/** Nodes and weights of the trapezoidal rule in ln t, stretched at both ends, where the integrand is a plain power. */
const TIMES = Array.from({ length: 112 }, (_, n) => {
  const u = -13.5 + n / 4;
  const [early, late] = [Math.exp(-10 - u), Math.exp(u - 10)];
  const t = Math.exp(u - early + late);
  return [t, (t * (1 + early + late)) / 4];
});

/** Adds weight·x⊗y⊗z. */
function addProduct(sums, weight, [xs, ys, zs]) {
  if (
    Math.abs(weight) < 1e-300 ||
    [xs, ys, zs].some((line) => line.every((value) => Math.abs(value) < 1e-90))
  )
    return;
  let n = 0;
  for (const x of xs)
    for (const y of ys) for (let k = 0; k < zs.length; k++) sums[n++] += weight * x * y * zs[k];
}

/**
 * The φ of ∇²φ − κ²φ = ρ, or its derivative along an axis, with the constants of the manual. The points are all
 * triples from three lists of coordinates.
 */
export function exactOn(axes, lists, screening = 0, along = undefined) {
  const open = axes.filter(({ peaks }) => peaks);
  const isPlain = screening > 0 || open.length === 3 || (along !== undefined && open.length > 0);
  const chargeOf = ({ peaks }) => peaks.reduce((sum, { size }) => sum + size, 0);
  const sums = new Float64Array(lists[0].length * lists[1].length * lists[2].length);
  const level = (onOpen) =>
    axes.map((axis, i) =>
      lists[i].map((x) => (axis.peaks ? onOpen(axis, x) : heat(axis, x, 0, i === along)[0])),
    );
  for (const [t, dt] of TIMES) {
    const weight = -dt * Math.exp(-screening * screening * t);
    if (weight === 0) break;
    const heats = axes.map((axis, i) => lists[i].map((x) => heat(axis, x, t, i === along)));
    // All but the constant mode, by the first axis that has a wave.
    for (const first of [0, 1, 2].filter((i) => axes[i].waves)) {
      const part = ([constant, rest], i) =>
        axes[i].peaks || i === first ? rest : i < first ? constant : constant + rest;
      addProduct(
        sums,
        weight,
        heats.map((line, i) => line.map((value) => part(value, i))),
      );
    }
    // The constant mode's integral diverges, by the constant that a convention takes out.
    if (isPlain || open.length === 2)
      addProduct(
        sums,
        weight,
        heats.map((line, i) => line.map((value) => value[axes[i].peaks ? 1 : 0])),
      );
    if (!isPlain && open.length === 2)
      addProduct(sums, (-weight * Math.exp(-1 / (4 * t))) / (4 * Math.PI * t), level(chargeOf));
    if (!isPlain && open.length === 1) {
      const tau = t + open[0].width ** 2 / 2;
      const fall = ({ peaks }, x) =>
        peaks.reduce((sum, { size, at }) => sum + size * Math.expm1(-((x - at) ** 2) / (4 * tau)), 0);
      addProduct(sums, weight / Math.sqrt(4 * Math.PI * tau), level(fall));
    }
  }
  if (!isPlain && open.length === 1)
    addProduct(sums, open[0].width / Math.sqrt(2 * Math.PI), level(chargeOf));
  return sums;
}

export const exactAt = (axes, point, screening, along) =>
  exactOn(
    axes,
    point.map((x) => [x]),
    screening,
    along,
  )[0];

export function problemOf(axes) {
  const profiles = axes.map((axis) =>
    Array.from({ length: axis.count }, (_, n) => heat(axis, axis.origin + n * axis.step, 0, false)).map(
      ([a, b]) => a + b,
    ),
  );
  const shape = axes.map(({ count }) => count);
  const values = new Float64Array(shape[0] * shape[1] * shape[2]);
  let n = 0;
  for (const x of profiles[0])
    for (const y of profiles[1]) for (const z of profiles[2]) values[n++] = x * y * z;
  const mirrors = axes.flatMap(({ walls }, i) => walls.map((wall) => ({ axis: 'xyz'[i], ...wall })));
  const periodic = Object.fromEntries(
    axes.map(({ waves, walls }, i) => ['xyz'[i], Boolean(waves) && walls.length === 0]),
  );
  const grid = {
    shape,
    spacing: axes.map(({ step }) => step),
    origin: axes.map(({ origin }) => origin),
    values,
  };
  return { grid, options: { mirrors, periodic } };
}

/** The largest and the rms error, over those of the exact values, at about `most` samples of each axis and both its ends. */
export function errorsOf(axes, values, { screening = 0, along, sign = 1, most = 8 } = {}) {
  const picks = axes.map(({ count }) => {
    const stride = Math.max(1, Math.round(count / most));
    return [
      ...new Set([...Array.from({ length: Math.ceil(count / stride) }, (_, n) => n * stride), count - 1]),
    ];
  });
  const lists = picks.map((line, i) => line.map((n) => axes[i].origin + n * axes[i].step));
  const exact = exactOn(axes, lists, screening, along);
  const errors = picks[0]
    .flatMap((i) => picks[1].flatMap((j) => picks[2].map((k) => (i * axes[1].count + j) * axes[2].count + k)))
    .map((at, n) => values[at] - sign * exact[n]);
  const rms = (list) => Math.sqrt(list.reduce((sum, value) => sum + value * value, 0));
  return { max: largest(errors) / largest(exact), rms: rms(errors) / rms(exact) };
}

export const errorOf = (axes, values, options) => errorsOf(axes, values, options).max;

const STARTS = [0.3, -1, 2];
const isUnbounded = (kind) => kind !== 'periodic' && !kind.includes(' ');

/** Cubic cells if all walls are placed alike, since every axis then has the step 1/`density`. */
export function axesOf(kinds, variants, density, stretches = [1, 1, 1]) {
  return kinds.map((kind, axis) => {
    const cells = density * (isUnbounded(kind) ? 3 : [1, 1.5, 2][axis]);
    const isUneven = kind.includes(' ') && (variants[axis] === 1 || variants[axis] === 2);
    const length = (stretches[axis] * (cells - (isUneven ? 0.5 : 0))) / density;
    return axisCase(kind, variants[axis], cells, length, STARTS[axis]);
  });
}
