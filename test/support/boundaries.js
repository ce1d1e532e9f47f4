// Exact potentials for any boundary on any axis. The density is a product of one profile for each axis, so the
// potential is −∫ exp(−κ²t)·Π u(x, t) dt, where u is that profile after the time t of the heat equation.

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

const LOG_STEP = 0.25;
const TIMES = Array.from({ length: 480 }, (_, n) => Math.exp(-42 + n * LOG_STEP));

/** The φ of ∇²φ − κ²φ = ρ at a point, or its derivative along an axis, with the constants of the manual. */
export function exactAt(axes, point, screening = 0, along = undefined) {
  const open = axes.filter(({ peaks }) => peaks);
  const charge = open.reduce(
    (product, { peaks }) => product * peaks.reduce((sum, { size }) => sum + size, 0),
    1,
  );
  const isPlain = screening > 0 || open.length === 3 || (along !== undefined && open.length > 0);
  const mean = axes.reduce(
    (product, axis, i) => product * (axis.peaks ? 1 : heat(axis, point[i], 0, i === along)[0]),
    1,
  );
  const sheet = axes.findIndex(({ peaks }) => peaks);
  let sum = 0;
  for (const t of TIMES) {
    let [constant, waves, spread] = [1, 0, 1];
    for (const [i, axis] of axes.entries()) {
      const [c, rest] = heat(axis, point[i], t, i === along);
      if (axis.peaks) spread *= rest;
      else [constant, waves] = [constant * c, waves * (c + rest) + constant * rest];
    }
    // The constant mode's integral diverges, by the constant that a convention takes out.
    let level = spread;
    if (!isPlain && open.length === 0) level = 0;
    if (!isPlain && open.length === 2) level -= (charge * Math.exp(-1 / (4 * t))) / (4 * Math.PI * t);
    if (!isPlain && open.length === 1) {
      const tau = t + open[0].width ** 2 / 2;
      const fall = ({ size, at }) => size * Math.expm1(-((point[sheet] - at) ** 2) / (4 * tau));
      level = open[0].peaks.reduce((all, peak) => all + fall(peak), 0) / Math.sqrt(4 * Math.PI * tau);
    }
    sum += LOG_STEP * t * Math.exp(-screening * screening * t) * (waves * spread + constant * level);
  }
  if (!isPlain && open.length === 1) sum -= (mean * charge * open[0].width) / Math.sqrt(2 * Math.PI);
  return -sum;
}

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

/**
 * The error of `values` over their largest exact one, in the rms or at worst, at the ends and at some samples between.
 * The sum over t is separable only point by point, so it is not taken at all samples.
 */
export function errorOf(axes, values, { screening = 0, along, sign = 1 } = {}) {
  const picks = axes.map(({ count, peaks, origin, step }) => {
    const peak = peaks ? Math.round((peaks[0].at - origin) / step) : Math.floor(0.37 * count);
    return [...new Set([0, peak, count - 1])];
  });
  let [worst, largest] = [0, 0];
  for (const i of picks[0])
    for (const j of picks[1])
      for (const k of picks[2]) {
        const point = [i, j, k].map((n, axis) => axes[axis].origin + n * axes[axis].step);
        const exact = sign * exactAt(axes, point, screening, along);
        worst = Math.max(worst, Math.abs(values[(i * axes[1].count + j) * axes[2].count + k] - exact));
        largest = Math.max(largest, Math.abs(exact));
      }
  return worst / largest;
}
