// Charges with steps and peaks near the edge of a grid, whose potentials are known.
import { solve } from '../../dist/index.js';
import { gaussian } from '../problem/evaluation/exact.js';
import { backend } from './backend.js';
import { largest, randomSource } from './numbers.js';

export const CUBIC_METHODS = [
  { method: 'james' },
  { method: 'mlc' },
  { method: 'james', scheme: 'paper' },
  { method: 'mlc', scheme: 'paper' },
];
export const STRETCHED_METHODS = [{ method: 'spectral' }, { method: 'integrated' }];
const HOW = { equation: 'coulomb', backend, threads: 1 };

/** The sum of `term` over the corners of some bricks, with the signs of a triple integral. */
function overCorners(bricks, p, term) {
  let sum = 0;
  for (const { lo, hi, size = 1 } of bricks) {
    for (let c = 0; c < 8; c++) {
      const [x, y, z] = [
        (c & 1 ? hi : lo)[0] - p[0],
        (c & 2 ? hi : lo)[1] - p[1],
        (c & 4 ? hi : lo)[2] - p[2],
      ];
      sum += ((c ^ (c >> 1) ^ (c >> 2)) & 1 ? size : -size) * term(x, y, z, Math.sqrt(x * x + y * y + z * z));
    }
  }
  return sum;
}

const log = (u, v, w) => Math.asinh(w / Math.sqrt(u * u + v * v));
const part = (u, v, w, r) => u * v * log(u, v, w) - ((u * u) / 2) * Math.atan((v * w) / (u * r));
const potentialOf = (bricks, p) =>
  overCorners(bricks, p, (x, y, z, r) => part(x, y, z, r) + part(y, z, x, r) + part(z, x, y, r));
const fieldAlongZ = (bricks, p) =>
  overCorners(
    bricks,
    p,
    (x, y, z, r) => x * log(x, z, y) + y * log(y, z, x) - z * Math.atan((x * y) / (z * r)),
  );

/** A grid of n³ cells of 1 × 1 × `long`, whose corner is the origin. */
function gridOf(n, long, density) {
  const values = new Float64Array(n ** 3).map((_, m) =>
    density([Math.floor(m / n / n) + 0.5, (Math.floor(m / n) % n) + 0.5, ((m % n) + 0.5) * long]),
  );
  return { shape: [n, n, n], spacing: [1, 1, long], origin: [0.5, 0.5, long / 2], values };
}

const isIn = ({ lo, hi }, p) => p.every((x, axis) => x > lo[axis] && x < hi[axis]);

/** A brick or a ball of whole cells that ends `margin` cells inside the grid. */
function body(shape, n, long, margin) {
  const radius = n / 2 - margin;
  const column = (lo, hi, half) => ({
    lo: [...lo, (n / 2 - half) * long],
    hi: [...hi, (n / 2 + half) * long],
  });
  if (shape === 'brick') {
    const bricks = [column([margin, margin], [n - margin, n - margin], radius)];
    return { bricks, grid: gridOf(n, long, (p) => +isIn(bricks[0], p)) };
  }
  const halfAt = (x, y) =>
    Math.round(Math.sqrt(Math.max(0, radius ** 2 - (x - n / 2) ** 2 - (y - n / 2) ** 2)));
  const bricks = Array.from({ length: n * n }, (_, m) => [Math.floor(m / n), m % n])
    .filter(([i, j]) => halfAt(i + 0.5, j + 0.5) > 0)
    .map(([i, j]) => column([i, j], [i + 1, j + 1], halfAt(i + 0.5, j + 0.5)));
  return { bricks, grid: gridOf(n, long, ([x, y, z]) => +(Math.abs(z / long - n / 2) < halfAt(x, y))) };
}

/**
 * For each method, the largest errors of Ez at samples of the lowest layer, from its middle to its rim and its corner. They
 * are those of `field()`, `fieldAt` and the two-point difference, over the largest Ez.
 */
export async function edgeFieldErrors(shape, long, margin, methods, n = 32) {
  const { bricks, grid } = body(shape, n, long, margin);
  const places = Array.from({ length: n / 2 }, (_, i) => [i, n / 2]).concat(
    Array.from({ length: n / 2 }, (_, i) => [i, i]),
  );
  const points = places.map(([i, j]) => [i + 0.5, j + 0.5, long / 2]);
  const exact = points.map((p) => fieldAlongZ(bricks, p));
  const peak = largest(
    Array.from({ length: n / 2 }, (_, k) =>
      fieldAlongZ(bricks, [n / 2 + 0.5, n / 2 + 0.5, (k + 0.5) * long]),
    ),
  );
  const results = [];
  for (const options of methods) {
    const solution = await solve(grid, { ...HOW, ...options });
    const [phi, field, between] = [
      solution.potential.values,
      solution.field()[2].values,
      solution.fieldAt(points.flat()),
    ];
    const errorOf = (found) =>
      largest(places.map(([i, j], m) => found((i * n + j) * n, m) - exact[m])) / peak;
    results.push({
      field: errorOf((at) => field[at]),
      fieldAt: errorOf((_, m) => between[3 * m + 2]),
      twoPoint: errorOf((at) => (phi[at] - phi[at + 1]) / long),
    });
  }
  return results;
}

/** The size of the field in a cell of the finest box, whose step is 1, when it alone holds a unit charge. */
export async function selfField(layouts, [i, j, k], options = {}) {
  const boxes = layouts.map(([box]) => ({
    ...box,
    values: new Float64Array(box.shape.reduce((a, b) => a * b)),
  }));
  const { shape, values } = boxes.at(-1);
  const at = (i * shape[1] + j) * shape[2] + k;
  values[at] = 1;
  const nested = { centering: 'cell', samples: 'average', levels: boxes.map((box) => [box]) };
  const solution = await solve(boxes.length > 1 ? nested : boxes[0], { ...HOW, ...options });
  const field = solution.field().map((data) => (data.levels?.at(-1)[0] ?? data).values[at]);
  // With 'coulomb' the field of a unit charge at one step is 1.
  return Math.hypot(...field);
}

/** The estimate, the true error on the samples, and whether the solution warns of its resolution. */
async function judge(grid, options, potential) {
  const solution = await solve(grid, { ...HOW, ...options });
  const exact = gridOf(grid.shape[0], grid.spacing[2], potential).values;
  const error = largest(exact.map((value, m) => value - solution.potential.values[m])) / largest(exact);
  const warns = solution.warnings.some((warning) => warning.includes('not resolved'));
  return { estimate: solution.errorEstimate, error, warns };
}

export function judgeBrick(long, margin, n = 32) {
  const { bricks, grid } = body('brick', n, long, margin);
  return judge(grid, {}, (p) => potentialOf(bricks, p));
}

/** A step, a peak or both, up to six cells from the edges, with cells and a method that `seed` chooses. */
export async function judgeRandom(seed, n = 24) {
  const source = randomSource(seed);
  const next = () => (source() + 1) / 2;
  const choose = (list) => list[Math.floor(next() * list.length)];
  const kind = choose(['step', 'peak', 'both']);
  const long = kind === 'step' ? choose([1, 1, 3, 10, 100]) : 1;
  const options = choose(long === 1 ? [...CUBIC_METHODS, ...STRETCHED_METHODS] : STRETCHED_METHODS);
  const margins = () => [1, 1, long].map((step) => step * Math.floor(7 * next()));
  const [lo, far] = [margins(), margins()];
  const hi = [1, 1, long].map((step, axis) => n * step - far[axis]);
  const bricks = kind === 'peak' ? [] : [{ lo, hi, size: kind === 'both' ? 10 ** (-3 - 2 * next()) : 1 }];
  // A peak fits in the grid: charge beyond it is not the estimate's business.
  const sigma = 0.3 + 1.9 * next();
  const clearance = 5.5 * sigma;
  const centre = [0, 1, 2].map(() => Math.min(n / 2, clearance + 4 * next()));
  const peak = kind === 'step' ? undefined : gaussian(sigma, centre);
  const grid = gridOf(
    n,
    long,
    (p) => (peak?.density(p) ?? 0) + (bricks[0] && isIn(bricks[0], p) ? bricks[0].size : 0),
  );
  const result = await judge(grid, options, (p) => (peak?.potential(p) ?? 0) + potentialOf(bricks, p));
  return { ...result, kind, long, options, bricks, sigma, centre };
}
