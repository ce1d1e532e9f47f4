import { describe, expect, test } from 'vitest';
import { createSolver, solve } from '../../../dist/index.js';
import { backend } from '../../support/backend.js';
import { axisCase, errorOf, problemOf } from '../../support/boundaries.js';
import { checkCombination } from '../../support/boundary-checks.js';
import { noise, relativeError } from '../../support/numbers.js';

const HOW = { backend, threads: 1 };
const ALL = { x: true, y: true, z: true };
const walls = (axis, low, high, parity = 'odd') => [low, high].map((at) => ({ axis, at, parity }));

function sampled(shape, spacing, origin, f) {
  const steps = [0, 1, 2].map((i) =>
    spacing[i].length ? spacing[i] : [0, 1, 2].map((j) => (i === j) * spacing[i]),
  );
  const values = new Float64Array(shape[0] * shape[1] * shape[2]);
  for (let i = 0, n = 0; i < shape[0]; i++)
    for (let j = 0; j < shape[1]; j++)
      for (let k = 0; k < shape[2]; k++)
        values[n++] = f(
          ...origin.map((start, c) => start + i * steps[0][c] + j * steps[1][c] + k * steps[2][c]),
        );
  return { shape, spacing, origin, values };
}

/** The error of a solve, for a density and its potential as formulas. */
async function errorFor(layout, density, potential, options) {
  const solution = await solve(sampled(...layout, density), { ...HOW, method: 'spectral', ...options });
  return relativeError(solution.potential.values, sampled(...layout, potential).values);
}

/** ∫ from 0 to 1 by the tanh-sinh rule, which does not mind a singular end. */
function integral(f) {
  let sum = 0;
  for (let t = -3.5; t <= 3.5; t += 1 / 32) {
    const u = (Math.PI / 2) * Math.sinh(t);
    sum += (f(1 / (1 + Math.exp(-2 * u))) * (Math.PI / 4) * Math.cosh(t)) / Math.cosh(u) ** 2 / 32;
  }
  return sum;
}

function remembered(f) {
  const known = new Map();
  return (x) => known.get(x) ?? known.set(x, f(x)).get(x);
}

// All 512 are in test/long.
test.each([
  'periodic, periodic, periodic',
  'odd odd, even odd, even even',
  'even even, periodic, odd',
  'open, odd even, periodic',
  'open, even, periodic',
])('%s converges at sixth order, and spectrally', (name) => checkCombination(name.split(', '), name.length));

describe('exact potentials, with their constants', () => {
  const sigma = 0.25;
  const gaussian = (r) => Math.exp((-r * r) / (2 * sigma ** 2)) / (Math.sqrt(2 * Math.PI) * sigma);

  test('a sheet with a cosine ripple', async () => {
    const k = Math.PI;
    const smeared = (kernel) =>
      remembered((z) => 4 * integral((s) => kernel(4 * s) * (gaussian(z - 4 * s) + gaussian(z + 4 * s))));
    const [flat, ripple] = [
      smeared((d) => -2 * Math.PI * d),
      smeared((d) => (2 * Math.PI * Math.exp(-k * d)) / k),
    ];
    const error = await errorFor(
      [
        [8, 1, 41],
        [0.25, 1, 0.1],
        [0, 0, -2],
      ],
      (x, _, z) => (3 + 0.5 * Math.cos(k * x)) * gaussian(z),
      (x, _, z) => 3 * flat(z) + 0.5 * Math.cos(k * x) * ripple(z),
      { equation: 'coulomb', periodic: { x: true, y: true } },
    );
    expect(error).toBeLessThan(1e-11);
  });

  test.each([
    ['james', 1, 0, 0],
    ['spectral', 1, 0, 1],
    ['james', 3, 0, -1],
    ['spectral', 4, 0.7, 1],
  ])(
    'outside a sharp slab: %s, %i layers, screening %f, image %i',
    async (method, count, screening, image) => {
      const [k, h] = [Math.PI, 0.25];
      const density = (x, _, z) => (1 + z) * (3 + Math.sin(k * x + 0.4));
      const mirrors = image ? [{ axis: 'z', at: -h / 2, parity: image > 0 ? 'even' : 'odd' }] : [];
      const options = {
        ...HOW,
        equation: 'coulomb',
        periodic: { x: true, y: true },
        method,
        screening,
        mirrors,
      };
      const solution = await solve(sampled([8, 2, count], [h, h, h], [0, 0, 0], density), options);
      const sheet = (rate, d) => 2 * Math.PI * h * (rate ? Math.exp(-rate * d) / rate : -d);
      const exact = (x, z) => {
        const layer = (d) =>
          3 * sheet(screening, d) + Math.sin(k * x + 0.4) * sheet(Math.hypot(k, screening), d);
        const heights = Array.from({ length: count }, (_, n) => n * h);
        return heights.reduce((sum, at) => sum + (1 + at) * (layer(z - at) + image * layer(z + at + h)), 0);
      };
      const [x, top] = [1.87, (count - 1) * h];
      for (const z of [top + h, top + 0.6, top + 5]) {
        expect(solution.potentialAt([x, 0.1, z])[0]).toBeCloseTo(exact(x, z), 7);
        expect(solution.fieldAt([x, 0.1, z])[2]).toBeCloseTo(
          (exact(x, z - 1e-5) - exact(x, z + 1e-5)) / 2e-5,
          6,
        );
      }
      const [within, beyond] = solution.potentialAt([x, 0.1, top, x, 0.1, top + 1e-6]);
      expect(beyond).toBeCloseTo(within, 4);
    },
  );

  test.each([1, 17])('a line charge, on %i samples of its period', async (count) => {
    // Rings outside r give −2λ ln s, and those inside −2λ ln r.
    const outside = (r) =>
      3 *
      integral((s) => 2 * Math.PI * (r + 3 * s) * gaussian(r + 3 * s) * gaussian(0) * Math.log(r + 3 * s));
    const exact = remembered(
      (r) => -2 * 0.7 * (outside(r) + (r && -Math.expm1((-r * r) / (2 * sigma ** 2)) * Math.log(r))),
    );
    const error = await errorFor(
      [
        [41, 41, count],
        [0.1, 0.1, 0.3],
        [-2, -2, 5],
      ],
      (x, y) => 0.7 * gaussian(x) * gaussian(y),
      (x, y) => exact(Math.hypot(x, y)),
      { equation: 'coulomb', periodic: { z: true } },
    );
    expect(error).toBeLessThan(1e-12);
  });

  test('a Gaussian beam in a rectangular pipe that is larger than its grid', async () => {
    const [width, height, x0, y0] = [6, 5, 3.5, 2.2];
    const sines = (length, centre) =>
      remembered((x) =>
        Array.from({ length: 64 }, (_, m) => {
          const q = ((m + 1) * Math.PI) / length;
          return [
            q,
            (2 / length) * Math.sin(q * centre) * Math.sin(q * x) * Math.exp(-((q * sigma) ** 2) / 2),
          ];
        }),
      );
    const [alongX, alongY] = [sines(width, x0), sines(height, y0)];
    const exact = (x, y) =>
      alongX(x).reduce(
        (sum, [p, a]) =>
          alongY(y).reduce((all, [q, b]) => all + (4 * Math.PI * a * b) / (p * p + q * q), sum),
        0,
      );
    const error = await errorFor(
      [
        [40, 41, 1],
        [0.1, 0.1, 1],
        [1.55, 0.2, 0],
      ],
      (x, y) => gaussian(x - x0) * gaussian(y - y0),
      exact,
      {
        equation: 'coulomb',
        periodic: { z: true },
        mirrors: [...walls('x', 0, width), ...walls('y', 0, height)],
      },
    );
    expect(error).toBeLessThan(1e-12);
  });
});

describe('skewed cells', () => {
  const cell = [
    [2, 0.1, -0.2],
    [-0.9, 1.7, 0.3],
    [0.5, 0.6, 2.2],
  ];
  const cross = (a, b) =>
    [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const reciprocal = [0, 1, 2].map((i) => cross(cell[(i + 1) % 3], cell[(i + 2) % 3]));
  const waves = [
    [1, 0, 0],
    [1, 1, 0],
    [1, -1, 0],
    [0, 1, -1],
    [2, 1, -1],
    [-1, 2, 1],
    [1, 1, 1],
  ].map((miller) =>
    [0, 1, 2].map(
      (c) =>
        (2 *
          Math.PI *
          dot(
            miller,
            reciprocal.map((b) => b[c]),
          )) /
        dot(cell[0], reciprocal[0]),
    ),
  );
  const series =
    (factor) =>
    (...r) =>
      waves.reduce((sum, k, n) => sum + factor(dot(k, k)) * Math.cos(dot(k, r) + n), 0);
  const crystal = (shape, screening, method) =>
    errorFor(
      [shape, cell.map((edge, i) => edge.map((c) => c / shape[i])), [0.3, 0, 1]],
      series(() => 1),
      series((square) => -1 / (square + screening ** 2)),
      { periodic: ALL, screening, method },
    );

  test.each([0, 1.5])('a triclinic crystal with the screening %f', async (screening) => {
    expect(await crystal([7, 10, 19], screening, 'spectral')).toBeLessThan(1e-13);
    const [coarse, fine] = [
      await crystal([13, 14, 12], screening, 'james'),
      await crystal([26, 28, 24], screening, 'james'),
    ];
    expect(Math.log2(coarse / fine)).toBeGreaterThan(5.7);
  });

  test('a hexagonal sheet is its rectangular cell of twice the area', async () => {
    const [root, options] = [Math.sqrt(3), { ...HOW, method: 'spectral', periodic: { x: true, y: true } }];
    const ripples = (x, y) =>
      1 + Math.sin(2 * Math.PI * (x + y / root)) + 2 * Math.cos((4 * Math.PI * y) / root + 1);
    const density = (x, y, z) => ripples(x, y) * Math.exp(-z * z * 8);
    const skewed = await solve(
      sampled(
        [6, 6, 41],
        [
          [1 / 6, 0, 0],
          [1 / 12, root / 12, 0],
          [0, 0, 0.1],
        ],
        [0, 0, -2],
        density,
      ),
      options,
    );
    const plain = await solve(sampled([12, 12, 41], [1 / 12, root / 12, 0.1], [0, 0, -2], density), options);
    const atSameSamples = skewed.potential.values.map((_, n) => {
      const [i, j] = [Math.floor(n / 246), Math.floor(n / 41) % 6];
      return plain.potential.values[(((2 * i + j) % 12) * 12 + j) * 41 + (n % 41)];
    });
    expect(relativeError(skewed.potential.values, atSameSamples)).toBeLessThan(1e-13);
    expect((2 * skewed.energy) / plain.energy).toBeCloseTo(1, 12);
  });
});

test('a long period with an open cross-section, in many enclosures and on threads', async () => {
  const axes = [
    axisCase('open', 0, 70, 3, 0),
    axisCase('periodic', 0, 67, 0.4, 0),
    axisCase('even', 1, 80, 4, 0),
  ];
  const { grid, options } = problemOf(axes);
  const [one, two] = await Promise.all(
    [1, 2].map((threads) => solve(grid, { ...options, backend, threads, method: 'spectral' })),
  );
  expect(errorOf(axes, one.potential.values)).toBeLessThan(1e-12);
  expect(relativeError(two.potential.values, one.potential.values)).toBe(0);
  expect(two.energy).toBe(one.energy);
});

test('rough charge far from its images has the potential of open space', async () => {
  // Sums of opposite charges leave only an octupole, whose images fall as the fourth power.
  const values = Float64Array.from({ length: 8 }, (_, n) => [1, -1, -1, 1, -1, 1, 1, -1][n]);
  const grid = { shape: [2, 2, 2], spacing: 0.5, values };
  const [open, boxed] = [await solve(grid, HOW), await solve(grid, { ...HOW, periodic: { x: 32, z: 32 } })];
  expect(relativeError(boxed.potential.values, open.potential.values)).toBeLessThan(1e-10);
});

describe('samples that are not exactly the period, or the room between the walls', () => {
  const shape = [6, 5, 4];
  const grid = { shape, spacing: 0.5, origin: [1, 0, 0], values: noise(120, 1) };
  const rest = { ...HOW, periodic: { y: true } };

  test('a repeated last layer is the first one', async () => {
    const once = await solve(grid, { ...HOW, periodic: { x: true } });
    const repeat = (values) => Float64Array.of(...values, ...values.subarray(0, 20));
    const twice = await solve(
      { ...grid, shape: [7, 5, 4], values: repeat(grid.values) },
      { ...HOW, periodic: { x: 3 } },
    );
    expect(relativeError(twice.potential.values, repeat(once.potential.values))).toBeLessThan(1e-14);
    expect([twice.charge / once.charge, twice.energy / once.energy]).toEqual([
      expect.closeTo(1, 12),
      expect.closeTo(1, 12),
    ]);
  });

  test('charge behind a wall has its image in front, with a warning', async () => {
    const mirrors = walls('x', 1.25, 3.75);
    const folded = grid.values.slice(20).map((value, n) => value - (n < 20 ? grid.values[n] : 0));
    const front = await solve(
      { ...grid, shape: [5, 5, 4], origin: [1.5, 0, 0], values: folded },
      { ...rest, mirrors },
    );
    const both = await solve(grid, { ...rest, mirrors });
    const { values } = front.potential;
    expect(
      relativeError(both.potential.values, [...values.subarray(0, 20).map((value) => -value), ...values]),
    ).toBeLessThan(1e-14);
    expect(both.warnings[0]).toMatch(/charge behind a mirror across x/);
  });

  test('samples on walls weigh half in the charge and the energy', async () => {
    const mirrors = [
      ...walls('x', 1, 3.5, 'even'),
      ...walls('y', 0, 2),
      { axis: 'z', at: 1.5, parity: 'even' },
    ];
    const { charge, energy, potential } = await solve(grid, { ...HOW, mirrors });
    const weight = (n) =>
      0.125 / 2 ** ((Math.floor(n / 20) % 5 === 0) + ((Math.floor(n / 4) % 5) % 4 === 0) + (n % 4 === 3));
    expect(charge).toBeCloseTo(
      grid.values.reduce((sum, value, n) => sum + weight(n) * value, 0),
      13,
    );
    expect(2 * energy).toBeCloseTo(
      grid.values.reduce((sum, value, n) => sum + weight(n) * value * potential.values[n], 0),
      13,
    );
  });

  test.each([
    ['a line, whose constant changes', { periodic: { z: true } }],
    ['screening', { periodic: { z: true }, screening: 0.1 }],
    ['walls that stay', { mirrors: walls('x', 0, 7) }],
  ])('a rescale gives a new solver’s answer: %s', async (_, options) => {
    const solver = await createSolver(grid, { ...HOW, ...options });
    await solver.solve(grid.values);
    solver.rescale(1);
    const [again, fresh] = [
      await solver.solve(grid.values),
      await solve({ ...grid, spacing: 1 }, { ...HOW, ...options }),
    ];
    await solver.close();
    expect(relativeError(again.potential.values, fresh.potential.values)).toBeLessThan(1e-13);
  });

  test.each([
    [{ periodic: { w: true } }, 'INVALID_OPTION', /unknown key "w"/],
    [{ periodic: true }, 'INVALID_OPTION', /periodic must be like/],
    [{ periodic: { x: -1 } }, 'INVALID_OPTION', /periodic.x must be true, false or a positive period/],
    [{ periodic: { x: 3.1 } }, 'UNSUPPORTED', /nearest that would work is 3$/],
    [{ periodic: { x: 2 } }, 'INVALID_OPTION', /4 steps of 0.5, but the grid has 6 samples/],
    [
      { periodic: { x: true }, mirrors: walls('x', 0, 9).slice(1) },
      'INVALID_OPTION',
      /x is periodic and has a mirror/,
    ],
    [{ mirrors: walls('x', 1, 1) }, 'INVALID_OPTION', /both at 1/],
    [{ mirrors: walls('x', 0.7, 4) }, 'UNSUPPORTED', /nearest place that would work is x = 0.75$/],
    [{ mirrors: walls('x', -1e9, 4) }, 'TOO_LARGE', /memory/],
    [{ periodic: ALL, method: 'mlc' }, 'UNSUPPORTED', /mlc cannot have a periodic axis/],
    [{ periodic: ALL, scheme: 'paper' }, 'UNSUPPORTED', /paper's scheme cannot have a periodic axis/],
  ])('%j is refused', (options, code, message) =>
    expect(solve(grid, { ...HOW, ...options })).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    }),
  );

  test('an open axis that is oblique, and a value that is no number, are refused', async () => {
    const spacing = [
      [1, 0, 0],
      [0, 1, 0],
      [0.2, 0, 1],
    ];
    await expect(solve({ ...grid, spacing }, rest)).rejects.toThrow(/only periodic axes may be oblique/);
    await expect(solve({ ...grid, values: grid.values.with(7, Number.NaN) }, rest)).rejects.toThrow(
      /NaN at index 7/,
    );
  });
});

test('the mean charge is taken out with a warning, unless it is none, screened, or mass', async () => {
  const grid = sampled([16, 3, 2], [1, 1, 1], [0.5, 0, 0], (x) => 2 + Math.cos((Math.PI * x) / 16));
  const options = { ...HOW, periodic: { y: true, z: true }, mirrors: walls('x', 0, 16, 'even') };
  const saysSo = async (source, more) =>
    (await solve(source, { ...options, ...more })).warnings.some((text) =>
      /net charge is 192.*mean density was taken out/.test(text),
    );
  const neutral = { ...grid, values: grid.values.map((value) => value - 2) };
  const [charged, without] = [await solve(grid, options), await solve(neutral, options)];
  expect(relativeError(charged.potential.values, without.potential.values)).toBeLessThan(1e-14);
  expect(charged.potential.values.reduce((a, b) => a + b)).toBeCloseTo(0, 10);
  expect(without.warnings.join()).not.toMatch(/mean/);
  const cases = [{}, { equation: 'gravity' }, { screening: 1 }, { mirrors: walls('x', 0, 16) }];
  expect(await Promise.all(cases.map((more) => saysSo(grid, more)))).toEqual([true, false, false, false]);
});
