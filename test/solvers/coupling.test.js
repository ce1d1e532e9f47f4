// What joining levels and patches must keep: the charge, the tolerance, and the same answer on any ranks.

import { expect, onTestFinished, test, vi } from 'vitest';
import { createSolver, solve } from '../../dist/index.js';
import { PotentialTasks } from '../../dist/solvers/hierarchy/potential-tasks.js';
import { backend } from '../support/backend.js';
import { cellBox, cutCellBox, eachUncovered, gaussianCells } from '../support/cells.js';
import { boxesOf, solvePart } from '../support/distributed.js';
import { gaussian } from '../support/gaussian.js';
import { levelErrors } from '../support/hierarchies.js';
import { largest, noise } from '../support/numbers.js';
import { onRanks } from '../support/ranks.js';

const options = { backend, threads: 1, equation: 'coulomb' };
const empty = (levels) => gaussianCells(levels, [], 'average');

/** A root of 32³ about the origin, and one box of 16³ on each further level. */
const stack = (depth) =>
  Array.from({ length: depth }, (_, level) => {
    const step = 2 ** -level;
    return [cellBox(-(level ? 8 : 16) * step, (level ? 8 : 16) * step, step)];
  });

/** The relative errors at the root's corners against a direct sum, and that of r·φ far away. */
async function chargeErrors(source) {
  const solution = await solve(source, options);
  const [[{ values }]] = solution.potential.levels;
  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => [4, 2, 1].map((bit) => (bits & bit ? 31 : 0)));
  const sums = corners.map(() => 0);
  let charge = 0;
  eachUncovered(source, (at, value, volume) => {
    if (value === 0) return;
    charge += value * volume;
    for (const [n, corner] of corners.entries())
      sums[n] += (value * volume) / Math.hypot(...at.map((x, axis) => x + 15.5 - corner[axis]));
  });
  expect(solution.charge / charge).toBeCloseTo(1, 13);
  expect((1e9 * solution.potentialAt([0, 1e9, 0])[0]) / charge).toBeCloseTo(1, 6);
  return corners.map(([i, j, k], n) => values[(i * 32 + j) * 32 + k] / sums[n] - 1);
}

test("noise in the finest box gives the direct sum at the root's corners", async () => {
  const source = empty(stack(6));
  source.levels[5][0].values.set(noise(16 ** 3, 3).map(Math.abs));
  expect(largest(await chargeErrors(source))).toBeLessThan(1e-5);
});

test('one full cell at a face keeps its charge: its slight shift cancels in the mean of the corners', async () => {
  const source = empty(stack(6));
  source.levels[5][0].values[8 * 16 + 8] = 1;
  const errors = await chargeErrors(source);
  expect(Math.abs(errors.reduce((a, b) => a + b) / 8)).toBeLessThan(1e-6);
});

test('one full cell at a face of the first fine level seems to lie within a twentieth of a coarse cell', async () => {
  const source = empty(stack(2));
  source.levels[1][0].values[8 * 16 + 8] = 1;
  // Moving a charge by d along x changes 1/r at a corner by d·x/r² of itself.
  const change = (0.05 * 11.75) / (11.75 ** 2 + 2 * 15.25 ** 2);
  expect(largest(await chargeErrors(source))).toBeLessThan(change);
});

test('a clump near faces that two levels share is as accurate as with a margin between them', async () => {
  const blob = { centre: [2.2, 2.3, 2.1], sigma: 0.5 };
  const errors = [];
  for (const margin of [0, 3]) {
    const levels = [[cellBox(-8, 12, 1)], [cellBox(-margin, 8, 1 / 2)], [cellBox(0, 5, 1 / 4)]];
    const { potential } = await solve(gaussianCells(levels, [blob], 'average'), { backend, threads: 1 });
    errors.push(largest(levelErrors(potential, gaussian(blob.centre, blob.sigma).potential)));
  }
  expect(errors[1]).toBeLessThan(1e-4);
  expect(errors[0]).toBeLessThan(2 * errors[1]);
});

/** Noise in a rod that takes several patches, four coarse cells from its faces, on two levels or on the fine one alone. */
function noisyRod(steps, isUniform = false) {
  const box = (lo, hi, ratio) =>
    cellBox(
      steps.map((step) => lo * step),
      steps.map((step, axis) => (hi + (axis ? 0 : 32)) * step),
      steps.map((step) => step / ratio),
    );
  const source = empty(isUniform ? [[box(0, 12, 2)]] : [[box(-4, 16, 1)], [box(0, 12, 2)]]);
  const [{ values }] = source.levels.at(-1);
  const isDeep = (n) =>
    [n / 576 / 9, (n / 24) % 24, n % 24].every((i, axis) => (axis ? i >= 8 && i < 16 : i >= 1 && i < 8.8));
  values.set(noise(values.length, 7).map((value, n) => (isDeep(n) ? value : 0)));
  return source;
}

test.each([1e-6, 1e-8, 1e-10])(
  'noise across seams is within the tolerance %f of one grid',
  async (tolerance) => {
    const [joined, single] = await Promise.all(
      [false, true].map((isUniform) => solve(noisyRod([1, 1, 1], isUniform), { ...options, tolerance })),
    );
    const [actual, expected] = [joined, single].map(({ potential }) => potential.levels.at(-1)[0].values);
    expect(largest(actual.map((value, n) => value - expected[n])) / largest(expected)).toBeLessThan(
      tolerance,
    );
  },
);

test('values and results may alternate in one buffer, but not overlap', async () => {
  const levels = [cutCellBox(cellBox(0, 4, 1), 2)];
  const solver = await createSolver({ centering: 'cell', levels }, options);
  const arena = new Float64Array(136).fill(1);
  const cut = (start) => [levels[0].map((_, box) => arena.subarray(start + 16 * box, start + 16 * box + 8))];
  expect((await solver.solve(cut(0), { out: cut(8) })).charge).toBeCloseTo(64, 12);
  for (const start of [7, 9])
    await expect(solver.solve(cut(0), { out: cut(start) })).rejects.toThrow(
      /levels\[0\]\[0\] overlaps the values/,
    );
  await solver.close();
});

const missed = ({ warnings }) => warnings.filter((text) => text.startsWith('the tolerance'));

test('patches that are kept from agreeing say so, on ranks too', async () => {
  const stalled = vi.spyOn(PotentialTasks.prototype, 'correct').mockImplementation(() => {});
  onTestFinished(() => stalled.mockRestore());
  const [source, mlc] = [noisyRod([1, 1, 1]), { ...options, method: 'mlc' }];
  const alone = missed(await solve(source, mlc));
  expect(alone).toEqual([
    expect.stringMatching(/^the tolerance 1e-6 was not reached: .* differ by \de-1 of/),
  ]);
  const parts = await onRanks(2, (communicator) =>
    solve(boxesOf(source, communicator), { ...mlc, communicator }),
  );
  expect(parts.map(missed)).toEqual([alone, alone]);
});

test('unequal cells say what they reach in place of a tight tolerance, on ranks too', async () => {
  const [steps, tight] = [[1, 1, 1.5], { ...options, tolerance: 1e-8, method: 'mlc' }];
  const joined = await solve(noisyRod(steps), tight);
  const [, reached] = missed(joined)
    .join()
    .match(/^the tolerance 1e-8 was not reached: .* up to (\S+) of the/);
  const single = await solve(noisyRod(steps, true), tight);
  const [actual, expected] = [joined, single].map(({ potential }) => potential.levels.at(-1)[0].values);
  expect(largest(actual.map((value, n) => value - expected[n])) / largest(expected)).toBeLessThan(+reached);
  expect(missed(single)).toEqual([]);
  const parts = await onRanks(2, (communicator) =>
    solve(boxesOf(noisyRod(steps), communicator), { ...tight, communicator }),
  );
  expect(parts.map(missed)).toEqual([missed(joined), missed(joined)]);
});

test.each([0.05, 2])(
  'screening %f in open space matches a spectral grid, on 1, 3 and 7 ranks',
  async (screening) => {
    const blobs = [{ centre: [0.3, -0.2, 0.1], sigma: 1.2 }];
    const fine = cellBox(-7, 7, 1 / 2);
    const levels = [[cellBox(-12, 12, 1)], [cellBox(-7, [0, 7, 7], 1 / 2), cellBox([0, -7, -7], 7, 1 / 2)]];
    const [source, screened] = [
      gaussianCells(levels, blobs, 'average'),
      { ...options, screening, method: 'mlc' },
    ];
    const whole = await solve(source, screened);
    const [[grid]] = gaussianCells([[fine]], blobs, 'point').levels;
    const expected = (await solve(grid, { ...options, screening })).potential.values;
    const actual = whole.potential.levels[1].flatMap(({ values }) => [...values]);
    expect(largest(actual.map((value, n) => value - expected[n])) / largest(expected)).toBeLessThan(1e-4);
    for (const size of screening < 1 ? [1, 3] : [7]) {
      const differences = await onRanks(size, (communicator) =>
        solvePart(source, whole, boxesOf, { ...screened, communicator }),
      );
      expect(Math.max(...differences)).toBeLessThan(1e-13);
    }
  },
);
