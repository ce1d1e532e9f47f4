// Sets of particles that are hard in different ways, and sums over their pairs that share no code with the product.
import { randomSource } from './numbers.js';

function build(count, seed, place, charge) {
  const signed = randomSource(seed);
  const random = () => (signed() + 1) / 2;
  const [positions, charges] = [new Float64Array(3 * count), new Float64Array(count)];
  for (let n = 0; n < count; n++) {
    positions.set(place(random, n), 3 * n);
    charges[n] = charge(random, n);
  }
  return { positions, charges };
}

function onSphere(random, radius) {
  const [z, angle] = [2 * random() - 1, 2 * Math.PI * random()];
  return [Math.sqrt(1 - z * z) * Math.cos(angle), Math.sqrt(1 - z * z) * Math.sin(angle), z].map(
    (x) => radius * x,
  );
}

const inCube = (random) => [random(), random(), random()];
const mixed = (random) => 2 * random() - 1;
const plummer = (random) => onSphere(random, (random() ** (-2 / 3) - 1) ** -0.5);

function lattice(count, charge) {
  const side = Math.round(Math.cbrt(count));
  const index = (n) => [Math.floor(n / side ** 2), Math.floor(n / side) % side, n % side];
  return build(
    side ** 3,
    1,
    (_, n) => index(n),
    (_, n) => charge(index(n)),
  );
}

/** By name, from about how many particles they are to have. */
export const SETS = {
  cube: (count) => build(count, 1, inCube, mixed),
  'like charges': (count) => build(count, 2, inCube, () => 1),
  plummer: (count) => build(count, 3, plummer, () => 1 / count),
  hernquist: (count) =>
    build(
      count,
      4,
      (random) => onSphere(random, 1 / (random() ** -0.5 - 1)),
      () => 1 / count,
    ),
  plane: (count) => build(count, 5, (random) => [random(), 0.3, random()], mixed),
  line: (count) =>
    build(
      count,
      6,
      (random) => [0.1, 0.2, random()],
      () => 1,
    ),
  'even tilted line': (count) =>
    build(
      count,
      7,
      (_, n) => [0.3 * n, 0.5 * n, 0.7 * n],
      () => 1,
    ),
  lattice: (count) => lattice(count, () => 1),
  'rock salt': (count) => lattice(count, ([i, j, k]) => (-1) ** (i + j + k)),
  'far clusters': (count) =>
    build(count, 8, (random, n) => inCube(random).map((x) => x + (n % 2) * 1e8), mixed),
  'tight binary': (count) =>
    build(
      count,
      9,
      (random, n) => (n < 2 ? [0.4 + n * 1e-9, 0.5, 0.6] : inCube(random)),
      (_, n) => (n < 2 ? 0.1 : 1 / count),
    ),
  'a grain of salt in a crowd': (count) =>
    build(
      count,
      11,
      (random, n) =>
        n < 343 ? [n, n / 7, n / 49].map((index) => 0.5 + 1e-5 * Math.floor(index % 7)) : inCube(random),
      (random, n) => (n < 343 ? (-1) ** n : mixed(random)),
    ),
  'a speck of dust among stars': (count) =>
    build(
      count,
      12,
      (random, n) => inCube(random).map((x) => (x - 0.5) * (n % 2 ? 1 : 1e-12)),
      (_, n) => (n % 2 ? 1 : 1e-24),
    ),
  'tiny core': (count) =>
    build(
      count,
      10,
      (random, n) => inCube(random).map((x) => (x - 0.5) * (n % 2 ? 1 : 1e-22)),
      () => 1,
    ),
};

/** φ and −φ′/r of the cubic spline that joins 1/r at `reach`. */
function spline(r, reach) {
  const u = r / reach;
  if (!(u < 1)) return [1 / r, 1 / r ** 3];
  const [potential, field] =
    u < 0.5
      ? [
          14 / 5 - (16 / 3) * u ** 2 + (48 / 5) * u ** 4 - (32 / 5) * u ** 5,
          32 / 3 - 38.4 * u ** 2 + 32 * u ** 3,
        ]
      : [
          16 / 5 - 1 / (15 * u) - (32 / 3) * u ** 2 + 16 * u ** 3 - (48 / 5) * u ** 4 + (32 / 15) * u ** 5,
          64 / 3 - 48 * u + 38.4 * u ** 2 - (32 / 3) * u ** 3 - 1 / (15 * u ** 3),
        ];
  return [potential / reach, field / reach ** 3];
}

/** Σq/r and its field at some of the particles, given by index, or at points, given as [x, y, z]. */
export function directSums({ positions, charges }, targets, { screening = 0, softening = 0 } = {}) {
  const [potential, field] = [new Float64Array(targets.length), new Float64Array(3 * targets.length)];
  const epsilon = (n) => (typeof softening === 'number' ? softening : softening[n]);
  for (const [m, target] of targets.entries()) {
    const isParticle = typeof target === 'number';
    const [x, y, z] = isParticle ? positions.subarray(3 * target, 3 * target + 3) : target;
    const own = isParticle ? epsilon(target) : 0;
    for (let n = 0; n < charges.length; n++) {
      const dx = x - positions[3 * n];
      const dy = y - positions[3 * n + 1];
      const dz = z - positions[3 * n + 2];
      const r = Math.sqrt(dx * dx + dy * dy + dz * dz);
      const reach = 2.8 * Math.max(own, epsilon(n));
      if (n === target || r + reach === 0) continue;
      let phi = 1 / r;
      let pull = phi * phi * phi;
      if (r < reach) [phi, pull] = spline(r, reach);
      const charge = screening ? charges[n] * Math.exp(-screening * r) : charges[n];
      if (screening && r > 0) pull += (screening * phi) / r;
      potential[m] += charge * phi;
      field[3 * m] += charge * pull * dx;
      field[3 * m + 1] += charge * pull * dy;
      field[3 * m + 2] += charge * pull * dz;
    }
  }
  return { potential, field };
}

/** erfc(x) to an absolute 1e-15, from the series of erf whose terms are all positive. */
function erfc(x) {
  let sum = 0;
  for (let n = 1, term = x; term > 1e-17 * sum; term *= (2 * x * x) / (2 * n++ + 1)) sum += term;
  return 1 - (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * sum;
}

/** Ewald's sums at some of the particles, for three periods of like length, with a mean φ of zero. */
export function ewaldSums({ positions, charges }, targets, periods) {
  const [potential, field] = [new Float64Array(targets.length), new Float64Array(3 * targets.length)];
  const [cutoff, volume] = [Math.min(...periods) / 2, periods[0] * periods[1] * periods[2]];
  const alpha = 5.4 / cutoff;
  const net = charges.reduce((a, b) => a + b);
  for (const [m, target] of targets.entries()) {
    potential[m] =
      (-2 * alpha * charges[target]) / Math.sqrt(Math.PI) - (Math.PI * net) / (volume * alpha ** 2);
    for (let n = 0; n < charges.length; n++) {
      const d = periods.map((period, axis) => {
        const offset = positions[3 * target + axis] - positions[3 * n + axis];
        return offset - period * Math.round(offset / period);
      });
      const r = Math.hypot(...d);
      if (r === 0 || r > cutoff) continue;
      const phi = erfc(alpha * r) / r;
      const pull = (phi + (2 * alpha * Math.exp(-((alpha * r) ** 2))) / Math.sqrt(Math.PI)) / r ** 2;
      potential[m] += charges[n] * phi;
      for (let axis = 0; axis < 3; axis++) field[3 * m + axis] += charges[n] * pull * d[axis];
    }
  }
  const most = 2 * 5.4 * alpha;
  const [xs, ys, zs] = periods.map((period) => {
    const count = Math.floor((most * period) / (2 * Math.PI));
    return Array.from({ length: 2 * count + 1 }, (_, n) => (2 * Math.PI * (n - count)) / period);
  });
  const waves = xs.flatMap((x) => ys.flatMap((y) => zs.map((z) => [x, y, z])));
  // Each wave of one half stands for its opposite too.
  for (const k of waves.slice((waves.length + 1) / 2).filter((wave) => Math.hypot(...wave) < most)) {
    const square = Math.hypot(...k) ** 2;
    const factor = (8 * Math.PI * Math.exp(-square / (4 * alpha ** 2))) / (volume * square);
    const phase = (n) => k[0] * positions[3 * n] + k[1] * positions[3 * n + 1] + k[2] * positions[3 * n + 2];
    let [cosines, sines] = [0, 0];
    for (let n = 0; n < charges.length; n++) {
      cosines += charges[n] * Math.cos(phase(n));
      sines += charges[n] * Math.sin(phase(n));
    }
    for (const [m, target] of targets.entries()) {
      const [cos, sin] = [Math.cos(phase(target)), Math.sin(phase(target))];
      potential[m] += factor * (cos * cosines + sin * sines);
      for (let axis = 0; axis < 3; axis++)
        field[3 * m + axis] += factor * k[axis] * (sin * cosines - cos * sines);
    }
  }
  return { potential, field };
}

/** `count` indices from 0 on, in step with no period in the particles' order. */
export const sampleOf = ({ charges: { length } }, count) =>
  Array.from({ length: Math.min(count, length) }, (_, n) =>
    length <= count ? n : Math.floor(((n * 0.6180339887498949) % 1) * length),
  );

/** The values of a solution at some of its particles. */
export function pick(solution, indices) {
  const field = solution.field();
  return {
    potential: Float64Array.from(indices, (n) => solution.potential[n]),
    field: Float64Array.from(indices.flatMap((n) => [...field.subarray(3 * n, 3 * n + 3)])),
  };
}

/** The relative L2 errors, and the median relative error of one target's field. */
export function errorsOf(found, exact) {
  const norm = (values) => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
  const [potential, field] = ['potential', 'field'].map((name) =>
    found[name].map((value, n) => value - exact[name][n]),
  );
  const each = potential.map(
    (_, n) => norm(field.subarray(3 * n, 3 * n + 3)) / norm(exact.field.subarray(3 * n, 3 * n + 3)),
  );
  return {
    potential: norm(potential) / norm(exact.potential),
    field: norm(field) / norm(exact.field),
    median: each.sort()[each.length >> 1],
  };
}

/** The promise of `tolerance`. It throws, so that the benchmarks can use this file without the test runner. */
export function expectWithin(found, exact, tolerance) {
  const errors = errorsOf(found, exact);
  if (!(Math.max(errors.potential, errors.field, errors.median / 10) <= tolerance))
    throw new Error(`the errors ${JSON.stringify(errors)} are beyond the tolerance ${tolerance}`);
}

/** The conditions that an axis may have, for particles between 0 and `size`. */
export const CONDITIONS = ['open', 'periodic', 'odd', 'even', 'odd odd', 'even even', 'odd even', 'even odd'];

export function boundaryOptions(conditions, sizes) {
  const periodic = Object.fromEntries(
    [...'xyz'].map((name, axis) => [name, conditions[axis] === 'periodic' && sizes[axis]]),
  );
  const mirrors = conditions.flatMap((condition, axis) =>
    /odd|even/.test(condition)
      ? condition.split(' ').map((parity, n) => ({ axis: 'xyz'[axis], at: n * sizes[axis], parity }))
      : [],
  );
  return { periodic, mirrors };
}

/** The particles, and after them their images out to at least `distance`, made by one reflection after another. */
export function withImages({ positions, charges }, conditions, sizes, distance) {
  let all = Array.from(charges, (charge, n) => [...positions.subarray(3 * n, 3 * n + 3), charge]);
  for (const [axis, condition] of conditions.entries()) {
    const signs = condition.split(' ').map((parity) => (parity === 'odd' ? -1 : 1));
    const moved = (set, place, sign) => set.map((p) => p.with(axis, place(p[axis])).with(3, sign * p[3]));
    const copies = [all];
    if (condition === 'odd' || condition === 'even') copies.push(moved(all, (x) => -x, signs[0]));
    else if (condition !== 'open') {
      for (const side of [0, 1]) {
        for (let n = 0, set = all; n * sizes[axis] < distance; n++) {
          const wall = (side ? n + 1 : -n) * sizes[axis];
          set =
            condition === 'periodic'
              ? moved(set, (x) => x + (2 * side - 1) * sizes[axis], 1)
              : moved(set, (x) => 2 * wall - x, signs[(side + n) % 2]);
          copies.push(set);
        }
      }
    }
    all = copies.flat();
  }
  return {
    positions: Float64Array.from(all.flatMap((p) => p.slice(0, 3))),
    charges: Float64Array.from(all, (p) => p[3]),
  };
}
