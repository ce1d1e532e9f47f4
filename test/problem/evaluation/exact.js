import { Evaluator } from '../../../dist/evaluate/evaluator.js';
import { Solved } from '../../../dist/evaluate/solved.js';
import { positionOf, stepVectors } from '../../../dist/geometry/vectors.js';

export const COULOMB = { strength: 1, screening: 0 };

export function random(seed) {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/** erf(x)/x and its derivative over x, by a series of positive terms. */
function erfOverX(x) {
  if (x > 6.2) return [1 / x, -1 / x ** 3];
  let tail = 0;
  for (let n = 1, term = 2 / 3; term > 1e-17 * tail; n++, term *= (2 * x * x) / (2 * n + 1)) tail += term;
  const scale = (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x);
  return [scale * (1 + x * x * tail), -scale * tail];
}

/** A unit charge with its Coulomb potential and field. */
export function gaussian(sigma, centre = [0, 0, 0]) {
  const width = Math.SQRT2 * sigma;
  const scaled = (p) =>
    Math.sqrt((p[0] - centre[0]) ** 2 + (p[1] - centre[1]) ** 2 + (p[2] - centre[2]) ** 2) / width;
  const line = (x) => (x * erfOverX(Math.abs(x))[0]) / 2;
  return {
    density: (p) => Math.exp(-(scaled(p) ** 2)) / (Math.PI ** 1.5 * width ** 3),
    average: (p, h) =>
      p.reduce((product, x, axis) => {
        const [from, to] = [-0.5, 0.5].map((side) => (x - centre[axis] + side * h[axis]) / width);
        return (product * (line(to) - line(from))) / h[axis];
      }, 1),
    potential: (p) => erfOverX(scaled(p))[0] / width,
    field: (p) => {
      const slope = erfOverX(scaled(p))[1] / width ** 3;
      return p.map((x, axis) => -slope * (x - centre[axis]));
    },
  };
}

/** A unit Gaussian charge at the origin with three widths, by writing exp(−κr)/r as an integral of Gaussians. */
export function ellipsoid(sigmas, screening = 0) {
  const integrate = (p, factor) => {
    let sum = 0;
    for (let s = -45; s < 20; s += 0.1) {
      const t = Math.exp(s);
      const spread = sigmas.map((sigma) => 1 + 2 * (sigma * t) ** 2);
      const exponent = p.reduce(
        (total, x, axis) => total + (t * x) ** 2 / spread[axis],
        (screening / (2 * t)) ** 2,
      );
      sum += (factor(t, spread) * t * Math.exp(-exponent)) / Math.sqrt(spread[0] * spread[1] * spread[2]);
    }
    return (0.2 * sum) / Math.sqrt(Math.PI);
  };
  return {
    density: (p) =>
      p.reduce(
        (product, x, a) =>
          (product * Math.exp(-0.5 * (x / sigmas[a]) ** 2)) / (Math.sqrt(2 * Math.PI) * sigmas[a]),
        1,
      ),
    potential: (p) => integrate(p, () => 1),
    field: (p) => p.map((x, axis) => integrate(p, (t, spread) => (2 * t * t * x) / spread[axis])),
  };
}

/** The cube [−half, half]³ of unit density, by the closed form for a cuboid. */
export function cube(half) {
  const corners = (p, term) => {
    let sum = 0;
    for (let corner = 0; corner < 8; corner++) {
      const signs = [0, 1, 2].map((axis) => ((corner >> axis) & 1 ? 1 : -1));
      const d = signs.map((sign, axis) => sign * half - p[axis]);
      sum += signs[0] * signs[1] * signs[2] * term(d, Math.hypot(...d));
    }
    return sum;
  };
  const turn = (d, axis) => [d[axis], d[(axis + 1) % 3], d[(axis + 2) % 3]];
  const part = ([x, y, z], r) => y * z * Math.log(x + r) - 0.5 * x * x * Math.atan((y * z) / (x * r));
  const slope = ([x, y, z], r) =>
    y * Math.log(z + r) + z * Math.log(y + r) - x * Math.atan((y * z) / (x * r));
  return {
    density: () => 1,
    potential: (p) => corners(p, (d, r) => part(turn(d, 0), r) + part(turn(d, 1), r) + part(turn(d, 2), r)),
    field: (p) => [0, 1, 2].map((axis) => corners(p, (d, r) => slope(turn(d, axis), r))),
  };
}

function eachPosition({ shape, spacing, origin = [0, 0, 0] }, visit) {
  const [a, b, c] = stepVectors(spacing);
  const along = (axis, i, j, k) => origin[axis] + i * a[axis] + j * b[axis] + k * c[axis];
  for (let i = 0, n = 0; i < shape[0]; i++) {
    for (let j = 0; j < shape[1]; j++) {
      for (let k = 0; k < shape[2]; k++)
        visit([along(0, i, j, k), along(1, i, j, k), along(2, i, j, k)], n++);
    }
  }
}

export function positions(layout) {
  const all = [];
  eachPosition(layout, (p) => all.push(p));
  return all;
}

export function sample(layout, value) {
  if (layout.levels)
    return { ...layout, levels: layout.levels.map((level) => level.map((box) => sample(box, value))) };
  const values = new Float64Array(layout.shape[0] * layout.shape[1] * layout.shape[2]);
  eachPosition(layout, (p, n) => {
    values[n] = value(p, layout.spacing);
  });
  return { ...layout, values };
}

/** A grid whose middle is the origin. */
export function centred(shape, spacing) {
  return {
    shape,
    spacing,
    origin: positionOf(
      { shape, spacing },
      shape.map((n) => (1 - n) / 2),
    ),
  };
}

/** The samples of a grid as point charges. */
export function directSum(grid, volume, screening = 0) {
  const sources = positions(grid);
  const sum = (p, term) =>
    sources.reduce((total, s, n) => {
      const r = Math.sqrt((p[0] - s[0]) ** 2 + (p[1] - s[1]) ** 2 + (p[2] - s[2]) ** 2);
      return total + ((volume * grid.values[n] * Math.exp(-screening * r)) / r) * term(s, r);
    }, 0);
  return {
    potential: (p) => sum(p, () => 1),
    field: (p) => p.map((x, axis) => sum(p, (s, r) => ((x - s[axis]) * (1 + screening * r)) / (r * r))),
  };
}

export function evaluatorOf(density, potential, kernel = COULOMB, accuracy = undefined) {
  return new Evaluator(new Solved(density, potential, kernel, accuracy));
}

/** An evaluator that has been handed the exact potential. */
export function exactly(layout, model, accuracy) {
  return evaluatorOf(sample(layout, model.density), sample(layout, model.potential), COULOMB, accuracy);
}

/** The largest difference over the largest expected value. NaN if there is a NaN. */
export function relativeError(actual, expected) {
  let [error, peak] = [0, 0];
  expected.forEach((value, n) => {
    error = Math.max(error, Math.abs(actual[n] - value));
    peak = Math.max(peak, Math.abs(value));
  });
  return error / peak;
}

/** The errors of potentialAt and fieldAt. */
export function errorsAt(evaluator, model, points) {
  return [
    relativeError(evaluator.potentialAt(points.flat()), points.map(model.potential)),
    relativeError(evaluator.fieldAt(points.flat()), points.flatMap(model.field)),
  ];
}

/** The error of field() over every sample of every box. */
export function fieldError(evaluator, model) {
  const [x, y, z] = evaluator.field().map((data) => (data.levels ? data.levels.flat() : [data]));
  let [error, peak] = [0, 0];
  x.forEach((box, b) => {
    eachPosition(box, (p, n) => {
      const e = model.field(p);
      const actual = [box.values[n], y[b].values[n], z[b].values[n]];
      for (let axis = 0; axis < 3; axis++) {
        error = Math.max(error, Math.abs(actual[axis] - e[axis]));
        peak = Math.max(peak, Math.abs(e[axis]));
      }
    });
  });
  return error / peak;
}

/** Points in the cube [−half, half]³, or on its surface. */
export function scatter(count, half, onSurface = false) {
  const next = random(12345);
  return Array.from({ length: count }, (_, n) =>
    [0, 1, 2].map((axis) => half * (onSurface && axis === n % 3 ? (n % 2) * 2 - 1 : 2 * next() - 1)),
  );
}

/** The box of a level of spacing `h` that spans `lo` to `hi`, cut in `cuts` parts along each axis. */
export function boxes(centering, h, lo, hi, cuts = 1) {
  const steps = typeof h === 'number' ? [h, h, h] : h;
  const cells = steps.map((step, axis) => Math.round((hi[axis] - lo[axis]) / step));
  return positions({ shape: [cuts, cuts, cuts], spacing: 1 }).map((part) => {
    const [from, to] = [0, 1].map((end) =>
      part.map((n, axis) => Math.round(((n + end) * cells[axis]) / cuts)),
    );
    return {
      shape: to.map((end, axis) => end - from[axis] + (centering === 'node' ? 1 : 0)),
      spacing: steps,
      origin: from.map((start, axis) => lo[axis] + (start + (centering === 'node' ? 0 : 0.5)) * steps[axis]),
    };
  });
}
