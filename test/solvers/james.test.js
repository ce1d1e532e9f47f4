import { expect, test } from 'vitest';
import { solve } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { gaussian, sample } from '../support/gaussian.js';
import { noise, relativeError } from '../support/numbers.js';
import { latticeGreen, referenceSolve, response } from '../support/reference.js';

const options = { method: 'james', backend, threads: 1 };

test('the reference has the published value at the origin', () => {
  expect(latticeGreen(0, 0, 0)).toBeCloseTo(-0.305749635, 9);
});

test.each([
  [1, 1, 1],
  [2, 1, 3],
  [1, 13, 11],
  [17, 1, 5],
  [7, 19, 1],
  [1, 1, 97],
  [89, 2, 1],
  [11, 7, 13],
])('noise on %i×%i×%i, boundary included, equals the direct sum', async (...shape) => {
  const grid = { shape, spacing: 0.3, values: noise(shape[0] * shape[1] * shape[2], 1) };
  const expected = referenceSolve(grid);
  const { potential, charge, energy } = await solve(grid, options);
  expect(relativeError(potential.values, expected)).toBeLessThan(1e-13);
  expect(charge).toBeCloseTo(0.3 ** 3 * grid.values.reduce((a, b) => a + b), 12);
  expect(
    energy / ((0.3 ** 3 / 2) * expected.reduce((sum, phi, i) => sum + phi * grid.values[i], 0)),
  ).toBeCloseTo(1, 12);
});

test('a charge in a corner has the lattice potential, far beyond the table of near values', async () => {
  const shape = [71, 90, 53];
  const values = new Float64Array(71 * 90 * 53);
  values[0] = 1;
  const { potential } = await solve({ shape, spacing: 1, values }, options);
  for (const [i, j, k] of [
    [31, 0, 0],
    [32, 0, 0],
    [0, 33, 1],
    [30, 31, 33],
    [70, 3, 20],
    [70, 89, 52],
  ]) {
    expect(potential.values[(i * 90 + j) * 53 + k] / response([i, j, k])).toBeCloseTo(1, 11);
  }
});

test.each([0, 1, 2])('a needle along axis %i has the lattice potential from end to end', async (axis) => {
  const values = new Float64Array(3000);
  values[0] = 1;
  const { potential } = await solve({ shape: [1, 1, 1].with(axis, 3000), spacing: 1, values }, options);
  const places = [0, 1, 20, 33, 70];
  const expected = places.map((distance) => response([distance, 0, 0]));
  expect(
    relativeError(
      places.map((at) => potential.values[at]),
      expected,
    ),
  ).toBeLessThan(1e-13);
  // So far out, the scheme's potential is that of a point to rounding.
  expect(Math.abs(potential.values[2999] + 1 / (4 * Math.PI * 2999))).toBeLessThan(1e-14);
});

test('an off-centre Gaussian converges at sixth order', async () => {
  const { density, potential } = gaussian([0.06, -0.11, 0.03], 0.13);
  const errors = [];
  for (const cells of [32, 64, 128]) {
    const layout = { shape: [cells + 1, cells + 1, cells + 1], spacing: 2 / cells, origin: [-1, -1, -1] };
    const solution = await solve(sample(layout, density), options);
    errors.push(relativeError(solution.potential.values, sample(layout, potential).values));
  }
  expect(Math.log2(errors[0] / errors[1])).toBeGreaterThan(5.7);
  expect(Math.log2(errors[1] / errors[2])).toBeGreaterThan(5.7);
  expect(errors[2]).toBeLessThan(2e-8);
});
