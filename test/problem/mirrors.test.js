import { describe, expect, test } from 'vitest';
import { createSolver, solve, solveStreamed } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { erfOverX, gaussian, sample } from '../support/gaussian.js';
import { cutNodeBox, levelErrors, nodeBox, sampleLevels } from '../support/hierarchies.js';
import { largest, noise, relativeError } from '../support/numbers.js';

const base = { backend, threads: 1 };
const plane = (axis, at, parity) => ({ axis, at, parity });

/** The exact solution: a function plus its images. */
function withImages(potential, mirrors) {
  return mirrors.reduce(
    (sum, { axis, at, parity }) =>
      (...point) => {
        const image = point.map((x, n) => ('xyz'[n] === axis ? 2 * at - x : x));
        return sum(...point) + (parity === 'even' ? 1 : -1) * sum(...image);
      },
    potential,
  );
}

const fieldOf =
  (potential, axis) =>
  (...point) => {
    const moved = (by) => potential(...point.map((x, n) => (n === axis ? x + by : x)));
    return (moved(-1e-5) - moved(1e-5)) / 2e-5;
  };

const CENTRE = [0.04, -0.03, 0.02];
const SIGMA = 0.17;
const charge = gaussian(CENTRE, SIGMA);
const CUBE = { shape: [25, 25, 25], spacing: 1 / 12, origin: [-1, -1, -1] };
/** Fine enough for the differences that give the field, also at the edges. */
const FINE = sample({ shape: [41, 41, 41], spacing: 1 / 20, origin: [-1, -1, -1] }, charge.density);

function errorOnSome({ values }, formula) {
  const indices = Array.from({ length: 1000 }, (_, n) => (n * 7919) % 41 ** 3);
  const position = (n) => [41 ** 2, 41, 1].map((stride) => (Math.floor(n / stride) % 41) / 20 - 1);
  return relativeError(
    indices.map((n) => values[n]),
    indices.map((n) => formula(...position(n))),
  );
}

const POINTS = [
  [0.3, -0.2, 0.1],
  [0.1, 0.2, -0.97],
  [2, 1, 3],
  [-40, 3, 9],
];

describe('half a sphere on an even mirror is the whole sphere', () => {
  // A sharp edge, so that no smoothness hides a wrong weight.
  const ball = (x, y, z) => (Math.hypot(x, y, z) < 0.8 ? 1 + z * z : 0);
  const upperHalf = (values, nz) => values.filter((_, n) => n % nz >= nz >> 1);
  test.each([
    ['through nodes', 21, 'james', 1e-13],
    ['midway between nodes', 20, 'james', 1e-13],
    ['through nodes', 21, 'spectral', 1e-13],
    ['midway between nodes', 20, 'integrated', 1e-13],
    ['through nodes', 21, 'mlc', 1e-6],
  ])('%s (%i), by %s', async (_, nz, method, bound) => {
    const grid = (count, z) =>
      sample({ shape: [19, 18, count], spacing: 0.1, origin: [-0.9, -0.85, z] }, ball);
    const whole = await solve(grid(nz, -0.05 * (nz - 1)), { ...base, method });
    const mirrors = [plane('z', 0, 'even')];
    const half = await solve(grid(nz - 10, nz % 2 ? 0 : 0.05), { ...base, method, mirrors });
    expect(relativeError(half.potential.values, upperHalf(whole.potential.values, nz))).toBeLessThan(bound);
    expect(half.charge / whole.charge).toBeCloseTo(0.5, 13);
    expect(Math.abs(half.energy / whole.energy - 0.5)).toBeLessThan(bound);
    expect(relativeError(half.field()[2].values, upperHalf(whole.field()[2].values, nz))).toBeLessThan(
      1e3 * bound,
    );
    expect(relativeError(half.potentialAt(POINTS.flat()), whole.potentialAt(POINTS.flat()))).toBeLessThan(
      bound,
    );
  });

  test('an octant on three mirrors, with no warning of charge cut off there', async () => {
    const centred = gaussian([0, 0, 0], SIGMA);
    const octant = { shape: [13, 13, 13], spacing: 1 / 12, origin: [0, -1, 0] };
    const mirrors = [...'xyz'].map((axis) => plane(axis, 0, 'even'));
    const solution = await solve(sample(octant, centred.density), { ...base, method: 'spectral', mirrors });
    expect(relativeError(solution.potential.values, sample(octant, centred.potential).values)).toBeLessThan(
      1e-8,
    );
    expect(8 * solution.charge).toBeCloseTo(1, 7);
    expect(8 * solution.energy).toBeCloseTo(centred.energy, 8);
    expect(solution.warnings).toEqual([]);
  });

  test('on a hierarchy', async () => {
    const centred = gaussian([0.03, 0, 0], SIGMA);
    const levels = (z) => [
      [nodeBox([-1, -1, z], 1, 1 / 8)],
      cutNodeBox(nodeBox([-0.75, -0.75, 0.75 * z], 0.75, 1 / 16), 2),
    ];
    const whole = await solve(sampleLevels(levels(-1), centred.density), base);
    const half = await solve(sampleLevels(levels(0), centred.density), {
      ...base,
      mirrors: [plane('z', 0, 'even')],
    });
    const points = noise(600, 5).map((x) => 0.75 * x);
    expect(relativeError(half.potentialAt(points), whole.potentialAt(points))).toBeLessThan(1e-6);
    const upper = whole.potential.levels[0][0].values.filter((_, n) => n % 17 >= 8);
    expect(relativeError(half.potential.levels[0][0].values, upper)).toBeLessThan(1e-6);
    expect(half.charge / whole.charge).toBeCloseTo(0.5, 9);
    expect(half.energy / whole.energy).toBeCloseTo(0.5, 6);
  });
});

describe('a charge near mirrors matches its images', () => {
  test.each([
    ['through the last nodes', [plane('z', -1, 'odd')]],
    ['half a step away', [plane('x', 1.025, 'odd')]],
    ['a fraction of a step away', [plane('y', -1.013, 'odd')]],
    ['some steps away', [plane('z', 1.5, 'even')]],
    ['a width away', [plane('z', -3.01, 'odd')]],
    ['a million widths away', [plane('x', 2e6 + 0.1, 'odd')]],
    ['one of each kind', [plane('x', -1, 'odd'), plane('y', 1.13, 'even'), plane('z', 7.7, 'odd')]],
  ])('%s', async (_, mirrors) => {
    const solution = await solve(FINE, { ...base, method: 'spectral', mirrors });
    const exact = withImages(charge.potential, mirrors);
    expect(errorOnSome(solution.potential, exact)).toBeLessThan(2e-8);
    const [axis] = mirrors.map((mirror) => 'xyz'.indexOf(mirror.axis));
    for (const [n, component] of solution.field().entries())
      expect(errorOnSome(component, fieldOf(exact, n))).toBeLessThan(1e-5);
    expect(
      relativeError(
        solution.potentialAt(POINTS.flat()),
        POINTS.map((p) => exact(...p)),
      ),
    ).toBeLessThan(1e-6);
    const exactField = POINTS.flatMap((point) => [0, 1, 2].map((n) => fieldOf(exact, n)(...point)));
    expect(relativeError(solution.fieldAt(POINTS.flat()), exactField)).toBeLessThan(1e-5);
    expect(solution.charge).toBeCloseTo(1, 7);
    expect(solution.energy).toBeCloseTo(
      charge.energy + (exact(...CENTRE) - charge.potential(...CENTRE)) / 2,
      8,
    );
    const onPlane = [0.37, -0.2, 0.11].with(axis, mirrors[0].at);
    if (mirrors[0].parity === 'odd') expect(Math.abs(solution.potentialAt(onPlane)[0])).toBeLessThan(1e-14);
  });

  test.each(['james', 'mlc'])('φ is exactly zero on the nodes of an odd plane, by %s', async (method) => {
    const grid = { shape: [9, 40, 11], spacing: 1, values: noise(9 * 40 * 11, 1) };
    const { values } = (await solve(grid, { ...base, method, mirrors: [plane('x', 0, 'odd')] })).potential;
    expect(largest(values.subarray(0, 440))).toBe(0);
    expect(largest(values)).toBeGreaterThan(0.1);
  });

  test.each([-1.25, -1.02, -9.3])('on a hierarchy, at %f', async (at) => {
    const mirrors = [plane('y', at, 'odd')];
    const source = sampleLevels([[nodeBox(-1, 1, 1 / 8)], [nodeBox(-0.75, 0.75, 1 / 16)]], charge.density);
    const solution = await solve(source, { ...base, tolerance: 1e-5, mirrors });
    const exact = withImages(charge.potential, mirrors);
    expect(largest(levelErrors(solution.potential, exact))).toBeLessThan(2e-5);
    // The images add next to nothing to the error of the differences.
    const open = await solve(source, { ...base, tolerance: 1e-5 });
    const allowed = 1.1 * largest(levelErrors(open.field()[1], fieldOf(charge.potential, 1)));
    expect(largest(levelErrors(solution.field()[1], fieldOf(exact, 1)))).toBeLessThan(allowed);
    expect(solution.charge).toBeCloseTo(1, 4);
    expect(solution.energy).toBeCloseTo(
      charge.energy + (exact(...CENTRE) - charge.potential(...CENTRE)) / 2,
      4,
    );
  });

  test.each([-1, -1.0625, -4])('on cell averages, at %f', async (at) => {
    // A bump whose means over cells are exact, as the difference of an antiderivative along each axis.
    const primitive = (x) => (x * erfOverX(Math.abs(x) / (Math.SQRT2 * SIGMA))) / (2 * Math.SQRT2 * SIGMA);
    const box = (half, h) =>
      sample(
        { shape: [0, 0, 0].fill((2 * half) / h), spacing: h, origin: [0, 0, 0].fill(h / 2 - half) },
        (...point) =>
          point.reduce(
            (mean, x, n) =>
              (mean * (primitive(x - CENTRE[n] + h / 2) - primitive(x - CENTRE[n] - h / 2))) / h,
            1,
          ),
      );
    const mirrors = [plane('z', at, 'odd')];
    const source = { centering: 'cell', samples: 'average', levels: [[box(1, 1 / 8)], [box(0.625, 1 / 16)]] };
    const solution = await solve(source, { ...base, tolerance: 1e-5, mirrors });
    const exact = withImages(charge.potential, mirrors);
    expect(levelErrors(solution.potential, exact)[1]).toBeLessThan(1e-4);
    expect(solution.charge).toBeCloseTo(1, 7);
    expect(solution.energy).toBeCloseTo(
      charge.energy + (exact(...CENTRE) - charge.potential(...CENTRE)) / 2,
      4,
    );
  });

  test('with the scheme of the paper, to its fourth order', async () => {
    const mirrors = [plane('z', -1, 'odd'), plane('x', 5, 'even')];
    const { potential } = await solve(FINE, { ...base, scheme: 'paper', mirrors });
    expect(errorOnSome(potential, withImages(charge.potential, mirrors))).toBeLessThan(3e-5);
  });

  test('on axes that are reversed, or oblique to the plane', async () => {
    const [c, s, h] = [Math.cos(0.4), Math.sin(0.4), 1 / 12];
    const spacing = [
      [0, 0, -h],
      [c * h, s * h, 0],
      [-s * h, c * h, 0],
    ];
    const origin = [s - c, -s - c, 1];
    const on = (f) =>
      sample({ shape: CUBE.shape, spacing: 1 }, (i, j, k) =>
        f(...origin.map((x, n) => x + i * spacing[0][n] + j * spacing[1][n] + k * spacing[2][n])),
      ).values;
    const mirrors = [plane('z', 1.1, 'odd'), plane('x', -2.5, 'even')];
    const { potential } = await solve(
      { shape: CUBE.shape, spacing, origin, values: on(charge.density) },
      { ...base, mirrors },
    );
    expect(relativeError(potential.values, on(withImages(charge.potential, mirrors)))).toBeLessThan(1e-4);
  });

  test('with screening, a far plane is the same as a grid that holds the image', async () => {
    const options = { ...base, screening: 0.4 };
    const long = { ...CUBE, shape: [97, 25, 25] };
    const mirrors = [plane('x', 3, 'odd')];
    const both = await solve(sample(long, withImages(charge.density, mirrors)), options);
    const { potential } = await solve(sample(CUBE, charge.density), { ...options, mirrors });
    expect(relativeError(potential.values, both.potential.values.subarray(0, 25 ** 3))).toBeLessThan(1e-8);
  });
});

describe('a function', () => {
  const options = { ...base, tolerance: 1e-4 };
  const points = Array.from({ length: 50 }, (_, n) => Array.from(noise(3, n)));
  const errorOf = (solution, exact) =>
    relativeError(
      solution.potentialAt(points.flat()),
      points.map((point) => exact(...point)),
    );

  test('half a Gaussian on an even mirror, and a grounded plane far away', async () => {
    const centred = gaussian([0.1, 0, 0], 0.2);
    const source = {
      density: centred.density,
      domain: { lo: [-1.2, -1.2, 0], hi: [1.3, 1.2, 1.2] },
      scanPoints: 2 ** 12,
    };
    const far = plane('x', 9, 'odd');
    const solution = await solve(source, { ...options, mirrors: [plane('z', 0, 'even'), far] });
    expect(errorOf(solution, withImages(centred.potential, [far]))).toBeLessThan(1e-4);
    expect(solution.charge).toBeCloseTo(0.5, 5);
    expect(2 * solution.energy).toBeCloseTo(centred.energy - centred.potential(17.9, 0, 0) / 2, 4);
    expect(solution.warnings).toEqual([]);
  });

  test.each([
    [-1.1, []],
    [-0.2, [expect.stringMatching(/both sides/)]],
  ])('a grounded plane at %f', async (at, warnings) => {
    const features = [{ at: CENTRE, width: SIGMA }];
    const source = {
      density: charge.density,
      domain: { lo: [-1, -1, -1], hi: [1, 1, 1] },
      features,
      scanPoints: 0,
    };
    const mirrors = [plane('y', at, 'odd')];
    const solution = await solve(source, { ...options, mirrors });
    expect(errorOf(solution, withImages(charge.potential, mirrors))).toBeLessThan(1e-4);
    expect(solution.charge).toBeCloseTo(1, 4);
    expect(Math.abs(solution.potentialAt([0.1, at, 0])[0])).toBeLessThan(1e-14);
    expect(solution.warnings).toEqual(warnings);
  });
});

test('charge on both sides of a plane all gets an image, and a warning', async () => {
  const mirrors = [plane('z', 0.125, 'odd')];
  const solution = await solve(sample(CUBE, charge.density), { ...base, method: 'spectral', mirrors });
  const exact = sample(CUBE, withImages(charge.potential, mirrors));
  expect(relativeError(solution.potential.values, exact.values)).toBeLessThan(1e-7);
  expect(solution.warnings).toEqual([expect.stringMatching(/both sides of the mirror z = 0.125/)]);
});

test('a planned solver keeps its planes where they are when it is rescaled', async () => {
  const mirrors = [plane('z', 0, 'odd')];
  const shape = [8, 9, 10];
  const values = noise(720, 2);
  const before = values.slice();
  const out = new Float64Array(720);
  const solver = await createSolver({ shape, spacing: 1 }, { ...base, mirrors });
  for (const [spacing, z] of [
    [1, 0],
    [2, 0],
    [2, 4],
    [2, 6],
    [0.5, 1.2],
    [0.5, 300],
    [1, -9],
  ]) {
    solver.rescale(spacing, [1, 2, z]);
    const step = await solver.solve(values, { out });
    const fresh = await solve({ shape, spacing, origin: [1, 2, z], values }, { ...base, mirrors });
    expect(step.potential.values).toBe(out);
    expect(relativeError(out, fresh.potential.values)).toBeLessThan(1e-10);
    expect(step.energy / fresh.energy).toBeCloseTo(1, 9);
  }
  expect(values).toEqual(before);
  await solver.close();
});

test.each([
  [[0, 3, 5].map((at) => plane('z', at, 'odd')), /two mirrors on an axis, and z has more/],
  [[plane('w', 0, 'odd')], /mirrors\[0\] needs the axis/],
  [[plane('x', Number.NaN, 'odd')], /as "at", not NaN/],
  [[plane('x', 0, 'grounded')], /parity "even" or "odd"/],
  [['z=0:odd'], /must be like/],
])('bad mirrors %j are refused', async (mirrors, message) => {
  await expect(solve(sample(CUBE, charge.density), { mirrors })).rejects.toMatchObject({
    code: 'INVALID_OPTION',
    message: expect.stringMatching(message),
  });
});

test('a bad value is named by its place in the grid, and streaming is refused', async () => {
  const mirrors = [plane('x', 0, 'even')];
  const grid = { shape: [2, 2, 2], spacing: 1, values: [0, 0, 0, 0, 0, Number.NaN, 0, 0] };
  await expect(solve(grid, { mirrors })).rejects.toThrow(/NaN at index 5/);
  const streamed = { centering: 'node', levels: [[CUBE]], fill() {}, receive() {} };
  await expect(solveStreamed(streamed, { mirrors })).rejects.toThrow(/mirrors/);
});
