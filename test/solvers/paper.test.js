import { describe, expect, test } from 'vitest';
import { createSolver, solve, solveStreamed } from '../../dist/index.js';
import { BoxPotential } from '../../dist/solvers/paper/box-potential.js';
import { greenTaylor, POWERS } from '../../dist/solvers/paper/taylor.js';
import { backend } from '../support/backend.js';
import { gaussian, sample } from '../support/gaussian.js';
import { cutNodeBox, levelErrors, nodeBox, sampleLevels } from '../support/hierarchies.js';
import { largest, noise, relativeError } from '../support/numbers.js';

const paper = { backend, threads: 1, scheme: 'paper' };
const valuesOf = async (grid, options) => (await solve(grid, { ...paper, ...options })).potential.values;

test('the multipole expansion sums to the shifted Green function, to eighth order', () => {
  const terms = new Float64Array(POWERS.length);
  greenTaylor(3, -2, 1.5, terms);
  const miss = (u, v) =>
    Math.abs(
      POWERS.reduce((sum, [p, q], i) => sum + terms[i] * u ** p * v ** q, 0) +
        1 / (4 * Math.PI * Math.hypot(3 - u, -2 - v, 1.5)),
    );
  expect(miss(0.2, 0.3)).toBeLessThan(1e-10);
  expect(Math.log2(miss(0.2, 0.3) / miss(0.1, 0.15))).toBeCloseTo(8, 0);
});

test('the box potential has the known values at the centre, at a corner and far away', () => {
  const cube = new BoxPotential(2);
  // ∫1/r over a unit cube, from its centre.
  const centre = 3 * Math.log(2 + Math.sqrt(3)) - Math.PI / 2;
  expect(cube.at([1, 1, 1])).toBeCloseTo(-centre / Math.PI, 14);
  expect(cube.at([2, 0, 2])).toBeCloseTo(-centre / (2 * Math.PI), 14);
  expect(cube.at([41, -29, 1]) / (-8 / (4 * Math.PI * 50))).toBeCloseTo(1, 6);
});

describe('one grid', () => {
  test.each(['density', 'potential'])(
    'with the term on the %s, it converges at fourth order',
    async (mehrstellen) => {
      const blob = gaussian([0.52, 0.47, 0.5], 0.075);
      const errors = [];
      for (const cells of [32, 64]) {
        const layout = nodeBox(0, 1, 1 / cells);
        const { potential, charge, energy, method } = await solve(sample(layout, blob.density), {
          ...paper,
          mehrstellen,
        });
        errors.push(relativeError(potential.values, sample(layout, blob.potential).values));
        expect(method).toBe('james');
        expect(charge).toBeCloseTo(1, 8);
        expect(energy / blob.energy).toBeCloseTo(1, 3);
      }
      expect(errors[1]).toBeLessThan(3e-5);
      expect(Math.log2(errors[0] / errors[1])).toBeGreaterThan(3.8);
    },
  );

  test('the two forms solve equations (14) and (13) with the 19-point operator', async () => {
    const shape = [7, 11, 5];
    const values = noise(7 * 11 * 5, 3);
    const [first, second] = await Promise.all(
      ['density', 'potential'].map((mehrstellen) =>
        valuesOf({ shape, spacing: 0.5, values }, { mehrstellen }),
      ),
    );
    const uncorrected = second.map((value, i) => value - (0.25 * values[i]) / 12);
    const offsets = [-1, 0, 1].flatMap((i) => [-1, 0, 1].flatMap((j) => [-1, 0, 1].map((k) => [i, j, k])));
    const apply = (weights, field, at) =>
      offsets.reduce(
        (sum, [i, j, k]) => sum + weights[i * i + j * j + k * k] * field[at + 55 * i + 5 * j + k],
        0,
      );
    const laplacian = [-4, 1 / 3, 1 / 6, 0].map((weight) => weight / 0.25);
    for (const at of [61, 3 * 55 + 27, 5 * 55 + 48]) {
      expect(apply(laplacian, first, at)).toBeCloseTo(apply([1 / 2, 1 / 12, 0, 0], values, at), 11);
      expect(apply(laplacian, uncorrected, at)).toBeCloseTo(values[at], 11);
    }
  });

  test.each([[[1, 1, 1]], [[3, 41, 17]], [[53, 2, 7]], [[5, 1, 90]]])(
    'a charge on the corner of a grid of %j has the open-space potential',
    async (shape) => {
      const values = new Float64Array(shape[0] * shape[1] * shape[2]);
      values[0] = 1;
      const potential = await valuesOf({ shape, spacing: 1, values }, { mehrstellen: 'potential' });
      // The lattice Green's function of the 19-point operator, at 0 and far away.
      expect(Math.abs(potential[0] - (-0.316983043 + 1 / 12))).toBeLessThan(2e-7);
      const far = Math.hypot(...shape.map((n) => n - 1));
      if (far > 0) expect(Math.abs(potential.at(-1) + 1 / (4 * Math.PI * far))).toBeLessThan(2e-7);
    },
  );
});

describe('MLC', () => {
  const blob = gaussian([29.3, 31.8, 20.1], 4);
  const layout = { shape: [57, 60, 43], spacing: 1 };

  test.each(['density', 'potential'])(
    'on a grid of any size, with the term on the %s, it agrees with one grid',
    async (mehrstellen) => {
      // The constant puts charge on the boundary.
      const grid = sample(layout, (x, y, z) => blob.density(x, y, z) + 1e-6);
      const [one, tiled] = [
        await solve(grid, { ...paper, mehrstellen }),
        await solve(grid, { ...paper, mehrstellen, method: 'mlc' }),
      ];
      expect(relativeError(tiled.potential.values, one.potential.values)).toBeLessThan(2e-4);
      expect(tiled.charge / one.charge).toBeCloseTo(1, 12);
      expect(Math.abs(tiled.energy / one.energy - 1)).toBeLessThan(1e-4);
    },
  );

  test('monopole separation makes the potential of a uniform patch nearly exact', async () => {
    // Nodes 31 to 63 of a grid are the closure of one patch, and the faces of a cube weigh one half.
    const weight = (x) => (x > 31 && x < 63 ? 1 : x === 31 || x === 63 ? 0.5 : 0);
    const grid = sample({ shape: [64, 64, 64], spacing: 1 }, (x, y, z) => weight(x) * weight(y) * weight(z));
    const exact = new BoxPotential(32).at([-31, -31, -31]);
    const errorWith = async (monopoleSeparation) =>
      Math.abs((await valuesOf(grid, { monopoleSeparation }))[0] / exact - 1);
    const [on, off] = [await errorWith(true), await errorWith(false)];
    expect(on).toBeLessThan(1e-5);
    expect(on / off).toBeLessThan(0.25);
  });

  test.each([[[4]], [[3]], [[4, 2]], [[2, 3, 2]]])(
    'levels with ratios %j resolve what the coarsest cannot',
    async (ratios) => {
      const fineness = ratios.reduce((a, b) => a * b);
      const narrow = gaussian([8.1, 7.9, 8], 2.5 / fineness);
      const levels = [[nodeBox([0, 0, 0], [17, 19, 16], 1)]];
      for (const ratio of ratios) {
        const spacing = levels.at(-1)[0].spacing;
        // Beyond the charge by as far as the coarser level's interpolant reaches.
        const half = spacing * (Math.ceil(14 / fineness / spacing) + 3);
        levels.push([nodeBox(8 - half, 8 + half, spacing / ratio)]);
      }
      const { potential, charge, energy, warnings } = await solve(
        sampleLevels(levels, narrow.density),
        paper,
      );
      expect(warnings.join()).not.toMatch(/crosses/);
      expect(largest(levelErrors(potential, narrow.potential))).toBeLessThan(1e-3);
      expect(Math.abs(charge - 1)).toBeLessThan(1e-5);
      expect(Math.abs(energy / narrow.energy - 1)).toBeLessThan(1e-3);
    },
  );

  test('charge that crosses the edge of a level has a second-order error, and a warning that sizes it', async () => {
    const wide = gaussian([20.3, 19.6, 20], 3.5);
    const errors = [];
    for (const step of [1, 0.5]) {
      const levels = [[nodeBox(0, 40, step)], [nodeBox(16, 24, step / 4)]];
      const { potential, warnings } = await solve(sampleLevels(levels, wide.density), paper);
      const error = largest(levelErrors(potential, wide.potential));
      const [, estimate] = /crosses the edge of level 1.* about (\S+) of/.exec(warnings.join());
      expect(Math.abs(Math.log2(estimate / error))).toBeLessThan(1.5);
      errors.push(error);
    }
    expect(Math.log2(errors[0] / errors[1])).toBeGreaterThan(1.8);
  });

  test('a fine level that covers the domain keeps the whole weight of the samples on its edge', async () => {
    const fine = nodeBox([0, 0, 0], [8, 5, 3], 1 / 4);
    const density = (x, y) => 1 + x * y;
    const one = await solve(sample(fine, density), { ...paper, mehrstellen: 'potential' });
    const { potential, charge } = await solve(
      sampleLevels([[nodeBox([0, 0, 0], [8, 5, 3], 1)], [fine]], density),
      paper,
    );
    expect(charge / one.charge).toBeCloseTo(1, 12);
    expect(relativeError(potential.levels[1][0].values, one.potential.values)).toBeLessThan(1e-4);
  });

  test('streamed, on two threads, it gives the bits of the stored solve', async () => {
    const narrow = gaussian([8.1, 7.9, 8], 0.4);
    const levels = [[nodeBox(0, 16, 1)], [nodeBox(5, 11, 0.5)], cutNodeBox(nodeBox(6, 10, 0.125), 2)];
    const stored = await solve(sampleLevels(levels, narrow.density), paper);
    let [samples, different] = [0, 0];
    const summary = await solveStreamed(
      {
        centering: 'node',
        levels,
        fill: (patch) => patch.values.set(sample(patch, narrow.density).values),
        receive({ level, box, start, shape, values }) {
          const whole = stored.potential.levels[level][box];
          const lookUp = (i, j, k) => whole.values[(i * whole.shape[1] + j) * whole.shape[2] + k];
          const expected = sample({ shape, spacing: 1, origin: start }, lookUp).values;
          different += expected.filter((value, i) => value !== values[i]).length;
          samples += values.length;
        },
      },
      { ...paper, threads: 2 },
    );
    expect({ samples, different }).toEqual({ samples: 17 ** 3 + 13 ** 3 + 8 * 17 ** 3, different: 0 });
    expect(summary.energy).toBe(stored.energy);
  });
});

test.each(['james', 'mlc'])(
  'a %s solver on two threads survives a NaN, and repeats itself',
  async (method) => {
    const layout = { shape: [30, 21, 26], spacing: 0.3 };
    const values = noise(30 * 21 * 26, 8);
    const solver = await createSolver(layout, { ...paper, method, threads: 2 });
    await expect(solver.solve(values.with(700, NaN))).rejects.toMatchObject({ code: 'INVALID_INPUT' });
    await solver.solve(noise(values.length, 9));
    const { potential } = await solver.solve(values);
    await solver.close();
    expect(relativeError(potential.values, await valuesOf({ ...layout, values }, { method }))).toBeLessThan(
      1e-13,
    );
  },
);

test.each([
  [
    { scheme: 'default', mehrstellen: 'density' },
    1,
    'INVALID_OPTION',
    /mehrstellen belongs to the scheme paper/,
  ],
  [{ scheme: undefined, monopoleSeparation: true }, 1, 'INVALID_OPTION', /monopoleSeparation belongs/],
  [{ mehrstellen: 14 }, 1, 'INVALID_OPTION', /one of density, potential/],
  [{ method: 'james', monopoleSeparation: false }, 1, 'UNSUPPORTED', /no patches/],
  [{ method: 'spectral' }, 1, 'UNSUPPORTED', /only james and mlc/],
  [{ screening: 1 }, 1, 'UNSUPPORTED', /no screening/],
  [{}, [1, 1, 2], 'UNSUPPORTED', /equal spacing/],
])('%j at spacing %j is refused', async (options, spacing, code, message) => {
  const grid = { shape: [2, 2, 2], spacing, values: new Float64Array(8) };
  await expect(solve(grid, { ...paper, ...options })).rejects.toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
});

test('a hierarchy with unequal spacing is refused', async () => {
  const levels = [[{ shape: [2, 2, 2], spacing: [1, 1, 2], values: new Float64Array(8) }]];
  await expect(solve({ centering: 'node', levels }, paper)).rejects.toThrow(/needs equal spacing/);
});
