import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createSolver, solve } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { sample } from '../support/gaussian.js';
import { noise, relativeError } from '../support/numbers.js';

const side = fc.integer({ min: 1, max: 40 });
const grids = fc.tuple(side, side, side, fc.nat()).map(([nx, ny, nz, seed]) => ({
  shape: [nx, ny, nz],
  spacing: 1,
  values: noise(nx * ny * nz, seed),
}));
const holds = (...args) =>
  fc.assert(fc.asyncProperty(...args), { seed: 2007, numRuns: 6, endOnFailure: true });
const at = ({ shape, values }, index) =>
  index.every((i, axis) => i >= 0 && i < shape[axis])
    ? values[(index[0] * shape[1] + index[1]) * shape[2] + index[2]]
    : 0;

// A shift moves the charge against the patches, so for MLC it holds within the tolerance on either side.
describe.each([
  ['james', 1e-12],
  ['mlc', 2e-4],
])('%s', (method, shiftBound) => {
  const options = { method, backend, threads: 1, tolerance: 1e-4 };
  const potentialOf = async (grid) => (await solve(grid, options)).potential;

  test('is linear', () =>
    holds(grids, fc.integer({ min: -30, max: 30 }), async (grid, factor) => {
      const other = noise(grid.values.length, factor);
      const solver = await createSolver(grid, options);
      const mixed = grid.values.map((value, i) => value + factor * other[i]);
      const [a, b, both] = await Promise.all(
        [grid.values, other, mixed].map(async (v) => (await solver.solve(v)).potential.values),
      );
      expect(
        relativeError(
          both,
          a.map((value, i) => value + factor * b[i]),
        ),
      ).toBeLessThan(1e-12);
    }));

  test('follows a charge that is shifted inside a larger grid', () =>
    holds(grids, fc.array(fc.nat(25), { minLength: 6, maxLength: 6 }), async (grid, margins) => {
      const shape = grid.shape.map((n, axis) => n + margins[axis] + margins[axis + 3]);
      const padded = await potentialOf(
        sample({ shape, spacing: 1 }, (...index) =>
          at(
            grid,
            index.map((i, axis) => i - margins[axis]),
          ),
        ),
      );
      const cropped = sample(grid, (...index) =>
        at(
          padded,
          index.map((i, axis) => i + margins[axis]),
        ),
      );
      expect(relativeError(cropped.values, (await potentialOf(grid)).values)).toBeLessThan(shiftBound);
    }));

  test('follows a permutation of the axes', () =>
    holds(grids, fc.shuffledSubarray([0, 1, 2], { minLength: 3 }), async (grid, order) => {
      const permuted = (source) =>
        sample({ shape: order.map((axis) => source.shape[axis]), spacing: 1 }, (...index) =>
          at(
            source,
            [0, 1, 2].map((axis) => index[order.indexOf(axis)]),
          ),
        );
      const [after, before] = [await potentialOf(permuted(grid)), permuted(await potentialOf(grid))];
      expect(relativeError(after.values, before.values)).toBeLessThan(1e-12);
    }));

  test('scales as ρh², for ρ from 1e-30 to 1e30 and h from 1e-10 to 1e18', async () => {
    const check = async (grid, densityExponent, stepExponent) => {
      const [density, spacing] = [10 ** densityExponent, 10 ** stepExponent];
      const unit = await solve(grid, options);
      const scaled = await solve(
        { ...grid, spacing, values: grid.values.map((value) => value * density) },
        options,
      );
      expect(
        relativeError(
          scaled.potential.values.map((value) => value / density / spacing ** 2),
          unit.potential.values,
        ),
      ).toBeLessThan(1e-12);
      expect(scaled.energy / density ** 2 / spacing ** 5 / unit.energy).toBeCloseTo(1, 11);
    };
    const [grid] = fc.sample(grids, { seed: 1, numRuns: 1 });
    for (const density of [-30, 30]) for (const step of [-10, 18]) await check(grid, density, step);
    await holds(grids, fc.integer({ min: -30, max: 30 }), fc.integer({ min: -10, max: 18 }), check);
  });

  test('gives the same bits when reused, after a failure, and on 3 threads', async () => {
    const layout = { shape: [131, 67, 90], spacing: 0.1 };
    const [values, other] = [1, 2].map((seed) => noise(131 * 67 * 90, seed));
    const fresh = await solve({ ...layout, values }, options);
    for (const threads of [1, 3]) {
      const solver = await createSolver(layout, { ...options, threads });
      await solver.solve(other);
      await expect(solver.solve(other.with(5000, Number.NaN))).rejects.toThrow('NaN at index 5000');
      await expect(solver.solve(other.map((value) => value * 1e306))).rejects.toThrow('overflows');
      const out = new Float64Array(values.length).fill(Number.NaN);
      const reused = await solver.solve(values, { out });
      await solver.close();
      expect(reused.potential.values).toBe(out);
      expect(out.findIndex((value, i) => value !== fresh.potential.values[i])).toBe(-1);
      expect([reused.threads, reused.charge, reused.energy]).toEqual([threads, fresh.charge, fresh.energy]);
    }
  });
});
