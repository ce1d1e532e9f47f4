import { describe, expect, test } from 'vitest';
import { solve } from '../../../dist/index.js';
import { backend } from '../../support/backend.js';
import { cellBox, gaussianCells } from '../../support/cells.js';
import { largest, noise } from '../../support/numbers.js';
import {
  CUBIC_METHODS,
  edgeFieldErrors,
  judgeBrick,
  judgeRandom,
  STRETCHED_METHODS,
  selfField,
} from '../../support/sharp-charges.js';

const COULOMB = { equation: 'coulomb', backend, threads: 1 };

test.each([
  ['brick', 1, 1, CUBIC_METHODS.slice(0, 1)],
  ['ball', 1, 0, CUBIC_METHODS.slice(0, 1)],
  ['brick', 100, 0, STRETCHED_METHODS],
  ['brick', 100, 2, STRETCHED_METHODS],
])('the field on the edge beside a %s, with cells 1:1:%d and a margin of %d', async (...problem) => {
  for (const { field, fieldAt, twoPoint } of await edgeFieldErrors(...problem))
    expect(Math.max(field, fieldAt)).toBeLessThan(Math.max(0.03, twoPoint));
});

describe('one full cell does not push itself', () => {
  test.each([[[0, 0, 0]], [[2, 8, 15]]])('at %j of a grid', async (cell) => {
    expect(await selfField([[cellBox(0, 16, 1)]], cell, { method: 'james' })).toBeLessThan(1e-6);
  });

  test('two fine cells from a corner of a refined region', async () => {
    expect(await selfField([[cellBox(0, 32, 2)], [cellBox(8, 24, 1)]], [2, 2, 2])).toBeLessThan(1e-2);
  });
});

describe('the error estimate', () => {
  test.each([
    [1, 2],
    [10, 1],
  ])('sees a step with cells 1:1:%d and a margin of %d', async (long, margin) => {
    const { estimate, error } = await judgeBrick(long, margin, 20);
    expect(estimate).toBeGreaterThan(error / 2);
    expect(estimate).toBeLessThan(10 * error);
  });

  test.each([1, 2, 3, 4])('is at least half the error, or warns: seed %d', async (seed) => {
    const { estimate, error, warns } = await judgeRandom(seed, 16);
    expect(warns || estimate >= error / 2).toBe(true);
  });

  test('gives no small figure for a peak between the samples', async () => {
    const blobs = [
      { centre: [8.1, 8.1, 8.1], sigma: 0.2, charge: 1 },
      { centre: [8, 8, 8], sigma: 1.5, charge: 1 },
    ];
    const [[grid]] = gaussianCells([[cellBox(0, 16, 1)]], blobs, 'point').levels;
    const { warnings } = await solve(grid, COULOMB);
    expect(warnings[0]).toMatch(/not resolved near \([78]\.5, [78]\.5, [78]\.5\).*at least/);
    expect(warnings[0]).not.toMatch(/%/);
  });
});

describe('far from a hierarchy, r·φ is its charge', () => {
  // The corners of this fine box are not corners of coarse cells.
  const levels = [[cellBox(0, 16, 1)], [cellBox([4.5, 5.5, 3.5], [11.5, 9.5, 12.5], 0.5)]];

  test.each(['average', 'point'])('with noise as %s samples', async (samples) => {
    const rough = ({ shape, ...box }, n) => ({
      ...box,
      shape,
      values: noise(shape[0] * shape[1] * shape[2], n + 1).map((value) => value + 0.3),
    });
    const source = { centering: 'cell', samples, levels: levels.map((boxes, n) => [rough(boxes[0], n)]) };
    const solution = await solve(source, COULOMB);
    const far = solution.potentialAt([8, 8, 1e9, -1e9, 8, 8]);
    expect(largest(far.map((value) => (1e9 * value) / solution.charge - 1))).toBeLessThan(1e-6);
  });

  test('and just outside, where cells are covered in part', async () => {
    const blob = { centre: [16, 16, 16], sigma: 2.5, charge: 1 };
    const boxes = [[cellBox(0, 32, 1)], [cellBox([15.5, 14.5, 12.5], [23.5, 18.5, 20.5], 0.5)]];
    const solution = await solve(gaussianCells(boxes, [blob], 'average'), COULOMB);
    expect(Math.abs(17 * solution.potentialAt([16, 16, 33])[0] - 1)).toBeLessThan(2e-6);
  });
});
