import { describe, expect, test } from 'vitest';
import { createSolver, solve } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { largest, noise, randomSource, relativeError } from '../support/numbers.js';
import { boundaryOptions } from '../support/particles.js';

const base = { backend, threads: 1, equation: 'coulomb', interaction: 'mesh' };

function cloud(count, size = [1, 1, 1], seed = 1, centre = [0, 0, 0]) {
  return {
    positions: noise(3 * count, seed).map((x, n) => centre[n % 3] + x * size[n % 3]),
    charges: noise(count, seed + 100).map((q) => q + 0.3),
  };
}

/** φ and −∇φ at a point from the particles that are not on it, and the sums that the stated errors scale with. */
function direct({ positions, charges }, point, screening = 0) {
  const sum = { potential: 0, field: [0, 0, 0], moment: [0, 0, 0, 0, 0, 0] };
  for (const [n, q] of charges.entries()) {
    const d = point.map((x, axis) => x - positions[3 * n + axis]);
    const r = Math.hypot(...d);
    if (r === 0) continue;
    const phi = (q * Math.exp(-screening * r)) / r;
    sum.potential += phi;
    for (const axis of [0, 1, 2]) sum.field[axis] += (phi * (1 + screening * r) * d[axis]) / r ** 2;
    for (const power of [3, 4, 5]) sum.moment[power] += Math.abs(q) / r ** power;
  }
  return sum;
}

const triple = (values, n) => Array.from(values.subarray(3 * n, 3 * n + 3));
const longestStep = ({ grid }) => Math.max(...[grid.spacing].flat());

/** Holds a result to the errors that the manual states, pair by pair. */
function expectStatedError(solution, potential, field, exact, thirdOrder) {
  const h = longestStep(solution);
  const [onPotential, onField] = thirdOrder
    ? [0.2 * h ** 3 * exact.moment[4], 2.5 * h ** 3 * exact.moment[5]]
    : [0.7 * h ** 2 * exact.moment[3], 2 * h ** 2 * exact.moment[4]];
  expect(Math.abs(potential - exact.potential)).toBeLessThan(onPotential);
  expect(Math.hypot(...field.map((x, axis) => x - exact.field[axis]))).toBeLessThan(onField);
}

/** |Σ qE| over Σ|qE|. */
function netForce({ charges }, solution) {
  const forces = solution.field().map((field, n) => field * charges[Math.floor(n / 3)]);
  const net = [0, 1, 2].map((axis) =>
    forces.reduce((sum, force, n) => sum + (n % 3 === axis ? force : 0), 0),
  );
  return Math.hypot(...net) / forces.reduce((sum, force) => sum + Math.abs(force), 0);
}

describe.each(['tsc', 'cic'])('%s', (deposit) => {
  test('100,000 particles feel no net force, and one apart from them feels their direct sum', async () => {
    const particles = cloud(100_000);
    particles.positions.set([1.5, 0.3, -0.2]);
    const solution = await solve(particles, { ...base, deposit });
    expect(netForce(particles, solution)).toBeLessThan(1e-14);
    const exact = direct(particles, [1.5, 0.3, -0.2]);
    expectStatedError(solution, solution.potential[0], triple(solution.field(), 0), exact, deposit === 'tsc');
    expect(solution.warnings).toEqual([]);
  });

  test.each([
    ['cubic', 1, [17, 17, 17]],
    ['stretched', [1, 0.25, 0.5], [17, 65, 33]],
  ])('a pair in %s cells has the stated error from 4 cells on', async (_, spacing, shape) => {
    const random = randomSource(3);
    const grid = { shape, spacing, origin: [-8, -8, -8] };
    const solver = await createSolver(cloud(0), { ...base, deposit, grid });
    for (let trial = 0; trial < 24; trial++) {
      const first = [0, 1, 2].map(() => (trial < 6 ? (trial % 2) / 2 : random()));
      const towards = [0, 1, 2].map((axis) => (trial < 6 ? Number(axis === trial % 3) : random()));
      const second = first.map((x, axis) => x + ((4 + trial / 8) * towards[axis]) / Math.hypot(...towards));
      const pair = { positions: Float64Array.of(...first, ...second), charges: Float64Array.of(1, -1000) };
      const solution = await solver.solve(pair);
      const thirdOrder = deposit === 'tsc' && spacing === 1;
      expectStatedError(
        solution,
        solution.potential[1],
        triple(solution.field(), 1),
        direct(pair, second),
        thirdOrder,
      );
      expect(solution.energy / (-1000 * solution.potential[1])).toBeCloseTo(1, 6);
    }
    await solver.close();
  });

  test.each([
    ['james', 1, 0],
    ['spectral', [1, 2, 0.3], 0],
    ['auto', 1, 0.2],
    [
      'auto',
      [
        [1, 0.2, 0],
        [0, 1, 0.3],
        [0.1, 0, 1],
      ],
      0,
    ],
  ])('a particle does not act on itself (%s, %j, κ = %f)', async (method, spacing, screening) => {
    const particles = { positions: [1.3, 2.45, 0.9, 2, 2, 1], charges: [3, 0] };
    const solution = await solve(particles, {
      ...base,
      deposit,
      method,
      screening,
      grid: { shape: [5, 6, 7], spacing },
    });
    expect(largest([solution.potential[0], solution.energy, ...triple(solution.field(), 0)])).toBeLessThan(
      1e-12,
    );
    expect(solution.potential[1]).toBeGreaterThan(1);
  });
});

test.each([
  ['flat', [100, 100, 1]],
  ['long', [1, 1, 1000]],
  ['plane', [1, 0, 1]],
  ['straight', [1, 0, 0]],
  ['tiny', [1e-20, 1e-20, 2e-20]],
])('a %s cloud has no net force, and the right values around it', async (_, size) => {
  const particles = cloud(50_001, size, 2);
  const solution = await solve(particles, base);
  expect(netForce(particles, solution)).toBeLessThan(1e-12);
  expect(solution.grid.values.length).toBeLessThan(64 ** 3);
  const point = [0.2, 1.4, 0.7].map((x) => x * Math.max(...size));
  expectStatedError(
    solution,
    solution.potentialAt(point)[0],
    [...solution.fieldAt(point)],
    direct(particles, point),
    false,
  );
});

test('the field inside a thin slab is resolved', async () => {
  const [side, layers] = [60, 64];
  const count = side * side * layers;
  const positions = new Float64Array(3 * count).map((_, m) => {
    const n = Math.floor(m / 3);
    return [
      ((n % side) + 0.5) / side,
      ((Math.floor(n / side) % side) + 0.5) / side,
      (1e-3 * (Math.floor(n / side ** 2) + 0.5)) / layers,
    ][m % 3];
  });
  const solution = await solve(
    { positions, charges: new Float64Array(count).fill(1 / count) },
    { ...base, grid: { shape: [16, 16, 16] } },
  );
  // A quarter of the way from the middle to a face, E = 4πσ/4.
  expect(solution.fieldAt([0.5, 0.5, 0.75e-3])[2] / Math.PI).toBeCloseTo(1, 2);
});

test('no particle, one particle, and particles in one place', async () => {
  const none = await solve(cloud(0), base);
  expect([none.potential.length, none.field().length, none.charge, none.energy]).toEqual([0, 0, 0, 0]);
  expect(largest(none.potentialAt([1, 2, 3]))).toBe(0);
  const one = await solve({ positions: [5, 0, 0], charges: [2] }, base);
  expect([...one.potential, ...one.field(), one.energy]).toEqual([0, 0, 0, 0, 0]);
  expect(one.potentialAt([5, 0, 0.5])[0]).toBeCloseTo(4, 8);
  const two = await solve({ positions: [1, 1, 1, 1, 1, 1], charges: [1, 1] }, base);
  expect(Number.isFinite(two.energy) && largest(two.field())).toBe(0);
  expect(two.warnings).toEqual([expect.stringMatching(/in one place/)]);
});

test('a small cloud far from the origin is resolved, or else there is a warning', async () => {
  const pair = (gap) => solve({ positions: [2 ** 30, 0, 1, 2 ** 30 + gap, 0, 1], charges: [1, 1] }, base);
  expect((await pair(2 ** -10)).energy / 2 ** 10).toBeCloseTo(1, 5);
  expect((await pair(2 ** -22)).warnings).toEqual([expect.stringMatching(/within 3 cells of each other/)]);
});

test('screening, and the strength of each equation', async () => {
  const pair = { positions: Float64Array.of(0, 0, 0, 1, 0.8, 0.6), charges: Float64Array.of(2, 3) };
  const exact = direct(pair, [0, 0, 0], 1.5);
  const solution = await solve(pair, {
    ...base,
    equation: 'gravity',
    G: 2,
    screening: 1.5,
    grid: { spacing: 0.04 },
  });
  expect(
    relativeError(
      [solution.potential[0], ...triple(solution.field(), 0)],
      [exact.potential, ...exact.field].map((x) => -2 * x),
    ),
  ).toBeLessThan(2e-3);
});

test.each([0.003, 0.6, 1e4])('a particle %f from a grounded plane is drawn to its image', async (height) => {
  const mirrors = [{ axis: 'z', at: 0.1, parity: 'odd' }];
  const solution = await solve({ positions: [0.2, 0, 0.1 + height], charges: [2] }, { ...base, mirrors });
  expect(solution.potential[0] * height).toBeCloseTo(-1, 5);
  expect(solution.field()[2] * height ** 2).toBeCloseTo(-0.5, 4);
  expect(solution.energy * height).toBeCloseTo(-1, 5);
});

test('particles next to mirrors are the same as particles with their images', async () => {
  const particles = cloud(300, [1, 1, 0.5], 4, [0, 0, 0.5]);
  particles.positions[2] = 0;
  const flipped = particles.positions.map((x, n) => (n % 3 === 2 ? -x : x));
  for (const [parity, sign] of [
    ['even', 1],
    ['odd', -1],
  ]) {
    const grid = (nz, z) => ({ shape: [21, 21, nz], spacing: 0.1, origin: [-1, -1, z] });
    const half = await solve(particles, {
      ...base,
      grid: grid(11, 0),
      mirrors: [{ axis: 'z', at: 0, parity }],
    });
    const both = {
      positions: [...particles.positions, ...flipped],
      charges: [...particles.charges, ...particles.charges.map((q) => sign * q)],
    };
    const whole = await solve(both, { ...base, grid: grid(21, -1) });
    expect(relativeError(half.potential, whole.potential.subarray(0, 300))).toBeLessThan(1e-12);
    expect(relativeError(half.field(), whole.field().subarray(0, 900))).toBeLessThan(1e-12);
    expect(half.energy / whole.energy).toBeCloseTo(0.5, 12);
    expect(half.warnings).toEqual([expect.stringMatching(/^pairs within 3 cells/)]);
  }
});

test.each([[[]], [[{ axis: 'x', at: -3.3, parity: 'odd' }]]])(
  'a planned solver follows a changing cloud (%j)',
  async (mirrors) => {
    const options = { ...base, mirrors };
    const solver = await createSolver(cloud(50), { ...options, grid: { shape: [16, 16, 16] } });
    const steps = [
      cloud(50),
      cloud(80, [3, 3, 2.5], 2),
      cloud(0),
      cloud(20, [0.01, 0.01, 0.01], 3, [50, 0, 0]),
      cloud(60, [1, 30, 1], 4),
    ];
    const solutions = await Promise.all(steps.map((particles) => solver.solve(particles)));
    // The time of planning changes only with the plan.
    expect(solutions.map(({ timings }) => timings.plan === solutions[0].timings.plan)).toEqual([
      true,
      true,
      true,
      true,
      false,
    ]);
    for (const n of [0, 1, 3, 4]) {
      const fresh = await solve(steps[n], { ...options, grid: solutions[n].grid });
      expect(relativeError(solutions[n].potential, fresh.potential)).toBeLessThan(1e-9);
      expect(relativeError(solutions[n].field(), fresh.field())).toBeLessThan(1e-9);
    }
    const out = new Float64Array(50);
    expect((await solver.solve(steps[0], { out })).potential).toBe(out);
    await solver.close();
    await expect(solver.solve(steps[0])).rejects.toMatchObject({ code: 'CLOSED' });
  },
);

test.each([
  [{}, 0],
  [{ mirrors: [{ axis: 'z', at: -2, parity: 'odd' }] }, 1],
])('distant particles leave the mesh as it was, and their pairs are exact (%j)', async (extra, images) => {
  const options = { ...base, ...extra, grid: { shape: [16, 16, 16] } };
  const core = cloud(500);
  const far = { positions: [1e4, 1e4, 1e4, 1e4 + 1, 1e4, 1e4, -50, 0, 0], charges: [1e6, -1, 100] };
  const join = (a, b) => ({
    positions: [...a.positions, ...b.positions],
    charges: [...a.charges, ...b.charges],
  });
  const withImages = ({ positions, charges }) =>
    join(
      { positions, charges },
      {
        positions: positions.map((x, n) => (n % 3 === 2 ? -4 - x : x)),
        charges: charges.map((q) => -images * q),
      },
    );
  const [alone, both] = [await solve(core, options), await solve(join(far, core), options)];
  expect(both.grid.spacing).toEqual(alone.grid.spacing);
  const point = triple(core.positions, 0);
  const added = direct(withImages(far), point);
  const sums = [alone.potential[0], alone.potentialAt(point)[0]].map((phi) => phi + added.potential);
  expect(relativeError([both.potential[3], both.potentialAt(point)[0]], sums)).toBeLessThan(1e-14);
  expect(both.grid.values[0] - alone.grid.values[0]).toBeCloseTo(
    direct(withImages(far), both.grid.origin).potential,
    9,
  );
  expect(
    relativeError(triple(both.field(), 2), direct(withImages(join(far, core)), [-50, 0, 0]).field),
  ).toBeLessThan(1e-12);
});

function heavyPair(count) {
  const particles = { positions: noise(3 * count, 1), charges: new Float64Array(count).fill(1 / count) };
  particles.positions.set([0.5, 0.5, 0.5, 0.503, 0.5, 0.5], 3 * 7001);
  particles.charges.fill(0.1, 7001, 7003);
  return particles;
}

test.each([
  [
    'an ion and its image',
    { positions: [0, 0, 0.1, 30, 20, 10, -20, 5, 25], charges: [1, 1, 1] },
    { mirrors: [{ axis: 'z', at: 0, parity: 'odd' }] },
  ],
  ['a heavy pair among thousands', heavyPair(8000), {}],
  ['a heavy pair in a crowd', heavyPair(60_000), {}],
  [
    'a moon',
    { positions: [0, 0, 0, 1e11, 1e11, 4e10, 1e11 + 3.84e8, 1e11, 4e10], charges: [2e30, 6e24, 7e22] },
    {},
  ],
])('the softening of %s is not silent', async (_, particles, options) => {
  const { warnings } = await solve(particles, { ...base, grid: { shape: [32, 32, 32] }, ...options });
  expect(warnings).toEqual([
    expect.stringMatching(/^pairs within 3 cells are softened.*use interaction: 'exact'/),
  ]);
  const spacing = Number(/spacing: (\S+)/.exec(warnings[0])?.[1] ?? Infinity);
  expect(largest(particles.positions) / spacing).toBeLessThan(1000);
});

test.each([
  [['periodic', 'periodic', 'periodic'], [1, 1, 1], { deposit: 'tsc' }],
  [['periodic', 'open', 'odd even'], [1.1, 1, 0.93], { deposit: 'cic' }],
  [['even', 'odd odd', 'periodic'], [1, 1.2, 1], { screening: 1 }],
  [['open', 'periodic', 'open'], [1, 0.77, 1], {}],
])('a mesh with %j agrees with the exact sums', async (conditions, sizes, extra) => {
  const places = [0.2, 0.3, 0.25, 0.7, 0.4, 0.7, 0.4, 0.8, 0.6].map((x, n) => x * sizes[n % 3]);
  const options = { ...base, ...boundaryOptions(conditions, sizes), screening: extra.screening };
  const solver = await createSolver(cloud(0), { ...options, ...extra, grid: { spacing: 1 / 32 } });
  for (const shift of [0, 0.12]) {
    const positions = places.map(
      (x, n) => x + shift + (conditions[n % 3] === 'periodic' ? (n - 4.23) * sizes[n % 3] : 0),
    );
    const particles = { positions, charges: [1, -2, 1.5] };
    const [mesh, exact] = [
      await solver.solve(particles),
      await solve(particles, { ...options, interaction: 'exact' }),
    ];
    expect(relativeError(mesh.potential, exact.potential)).toBeLessThan(5e-3);
    expect(relativeError(mesh.field(), exact.field())).toBeLessThan(1e-2);
    expect(mesh.warnings).toEqual(exact.warnings);
  }
  await solver.close();
});

test('threads deposit and gather with the same bits as one', async () => {
  const [one, two] = await Promise.all(
    [1, 2].map((threads) => solve(cloud(40_000), { ...base, threads, grid: { shape: [24, 24, 24] } })),
  );
  expect([
    largest(one.potential.map((x, n) => x - two.potential[n])),
    relativeError(one.field(), two.field()),
  ]).toEqual([0, 0]);
});

/** Pairs of opposite charges, `gap` apart, on a flat lattice of step 1. */
function dipoles(gap) {
  const places = Array.from({ length: 200 }, (_, n) => [
    Math.floor(n / 20) + (n % 2) * gap,
    (n >> 1) % 10,
    0,
  ]);
  return {
    positions: Float64Array.from(places.flat()),
    charges: Float64Array.from(places, (_, n) => (-1) ** n),
  };
}

test('the automatic grid parts close neighbours, and a coarser one says what to set', async () => {
  const particles = dipoles(0.1);
  const exact = particles.charges.reduce(
    (sum, q, n) => sum + (q * direct(particles, triple(particles.positions, n)).potential) / 2,
    0,
  );
  const solution = await solve(particles, base);
  expect(Math.abs(solution.energy / exact - 1)).toBeLessThan(0.01);
  expect(solution.warnings).toEqual([]);
  const coarse = await solve(particles, { ...base, grid: { spacing: 0.15 } });
  expect(coarse.warnings).toEqual([expect.stringMatching(/set grid: \{ spacing: 0.033 \}/)]);
  const stated = Number(/energy by about (\d+)%/.exec(coarse.warnings[0])[1]) / 100;
  expect(Math.abs(stated - (1 - coarse.energy / exact))).toBeLessThan(0.1);
});

test('a plan that was refined for close neighbours is kept while they come and go', async () => {
  const solver = await createSolver(dipoles(0.12), base);
  const plans = new Set();
  for (const gap of [0.12, 0.5, 0.1, 0.4]) plans.add((await solver.solve(dipoles(gap))).timings.plan);
  await solver.close();
  expect(plans.size).toBe(1);
});

test('progress rises to one end, and a solve can be cancelled', async () => {
  const seen = [];
  const options = { ...base, grid: { spacing: 0.2 } };
  await solve(cloud(100), { ...options, onProgress: (progress) => seen.push(progress) });
  const fractions = seen.map(({ fraction }) => fraction);
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect(seen.findIndex(({ stage }) => stage === 'done')).toBe(seen.length - 1);
  await expect(solve(cloud(100), { ...options, signal: AbortSignal.abort() })).rejects.toMatchObject({
    code: 'ABORTED',
  });
});

test.each([
  [{ positions: [0, 0, 0, 1], charges: [1] }, {}, /positions has length 4, but 1 charges need 3/],
  [{ positions: [0, 0, 0, 1, Number.NaN, 0], charges: [1, 1] }, {}, /y coordinate of particle 1 is NaN/],
  [{ positions: [0, 0, 0], charges: [Infinity] }, {}, /charge of particle 0 is Infinity/],
  [{ positions: [0, 0, 0] }, {}, /charges must be a Float64Array/],
  [
    { positions: [0, 0, 0, 1, 1, 3.01], charges: [1, 1] },
    { grid: { shape: [4, 4, 4], spacing: 1 } },
    /particle 1 at \(1, 1, 3.01\) is outside the grid, whose samples go from \(0, 0, 0\) to \(3, 3, 3\)/,
  ],
  [{ positions: [0, 0, 0, 1, 1, 1], charges: [1e300, 1e300] }, { grid: { shape: [4, 4, 4] } }, /overflows/],
  [cloud(2), { deposit: 'ngp' }, /deposit must be one of tsc, cic/],
  [cloud(2), { grid: { origin: [0, 0, 0] } }, /needs a shape and a spacing/],
  [cloud(2), { grid: { spacing: 1e-6 } }, /needs .* of memory/],
])('bad input %# is refused', async (particles, options, message) => {
  await expect(solve(particles, options)).rejects.toMatchObject({
    name: 'FreePoissonError',
    message: expect.stringMatching(message),
  });
});
