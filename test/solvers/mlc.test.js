import { describe, expect, test } from 'vitest';
import { createSolver, solve } from '../../dist/index.js';
import { Monitor } from '../../dist/runtime/monitor.js';
import { createUniformMlc, gridBox, planUniform, UNIFORM_MLC } from '../../dist/solvers/mlc/uniform.js';
import { backend, createTeam } from '../support/backend.js';
import { gaussian, sample } from '../support/gaussian.js';
import { noise, relativeError } from '../support/numbers.js';

const base = { backend, threads: 1 };

function densities(shape, tolerance) {
  const [nx, ny, nz] = shape;
  const { tiling } = planUniform(shape, { tolerance }).levels.at(-1);
  const corner = tiling.origin.map((origin, axis) => origin + tiling.size[axis] - gridBox(shape).lo[axis]);
  // Otherwise the grid would be a single patch along some axis.
  expect(corner.every((node, axis) => node < shape[axis] && shape[axis] % tiling.size[axis] !== 0)).toBe(
    true,
  );
  const point = new Float64Array(nx * ny * nz);
  point[(corner[0] * ny + corner[1]) * nz + corner[2]] = 1;
  return {
    smooth: sample({ shape, spacing: 1 }, gaussian([0.45 * nx, 0.55 * ny, 0.4 * nz], nx / 9).density).values,
    constant: new Float64Array(point.length).fill(1),
    noise: noise(point.length, 7),
    point,
  };
}

describe.each([
  [1e-3, [83, 79, 97]],
  [1e-4, [101, 107, 103]],
  [1e-6, [113, 127, 109]],
  [1e-9, [163, 167, 157]],
])('at tolerance %d', (tolerance, shape) => {
  test('MLC is within it of the single grid', async () => {
    const layout = { shape, spacing: 0.1 };
    const james = await createSolver(layout, { ...base, method: 'james' });
    const mlc = await createSolver(layout, { ...base, method: 'mlc', tolerance });
    const outs = [0, 1].map(() => ({ out: new Float64Array(shape[0] * shape[1] * shape[2]) }));
    for (const [name, values] of Object.entries(densities(shape, tolerance))) {
      const [expected, actual] = [await james.solve(values, outs[0]), await mlc.solve(values, outs[1])];
      const error = relativeError(actual.potential.values, expected.potential.values);
      expect(error, name).toBeLessThan(tolerance);
      expect(error, `${name} went through patches`).toBeGreaterThan(0);
      expect(Math.abs(actual.energy / expected.energy - 1), name).toBeLessThan(tolerance);
      expect(actual.charge / expected.charge, name).toBeCloseTo(1, 11);
    }
  });
});

test.each([
  [1, 1, 1],
  [1, 2, 150],
  [61, 1, 47],
])('%i×%i×%i is served', async (...shape) => {
  const grid = { shape, spacing: 2, values: noise(shape[0] * shape[1] * shape[2], 3) };
  const [expected, actual] = [
    await solve(grid, { ...base, method: 'james' }),
    await solve(grid, { ...base, method: 'mlc' }),
  ];
  expect(actual.method).toBe('mlc');
  expect(relativeError(actual.potential.values, expected.potential.values)).toBeLessThan(1e-6);
});

test('the coarse problem can itself be cut into patches', async () => {
  const shape = [300, 41, 37];
  const options = { tolerance: 1e-4, mostBaseNodes: 1 };
  expect(planUniform(shape, options).levels.length).toBeGreaterThan(2);
  const values = noise(300 * 41 * 37, 5);
  const actual = new Float64Array(values.length);
  const solver = await createUniformMlc(await createTeam(), UNIFORM_MLC, planUniform(shape, options), shape);
  await solver.solve(values, actual, 1, new Monitor());
  const expected = await solve({ shape, spacing: 1, values }, { ...base, method: 'james' });
  expect(relativeError(actual, expected.potential.values)).toBeLessThan(1e-4);
});
