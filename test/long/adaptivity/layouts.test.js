// Seeded random hierarchies: ragged levels of small boxes, on a domain with a corner missing.
import { expect, test } from 'vitest';
import { solve } from '../../../dist/index.js';
import { backend } from '../../support/backend.js';
import { cellBox, compositeCharge, cutCellBox, gaussianCells } from '../../support/cells.js';
import { gaussian } from '../../support/gaussian.js';
import { cutNodeBox, levelErrors, nodeBox, sampleLevels } from '../../support/hierarchies.js';
import { largest, noise, randomSource } from '../../support/numbers.js';

/** Each level refines a random part of some of the octants of the boxes before it. */
function randomLevels(seed) {
  const source = randomSource(seed);
  const below = (n) => Math.floor((n * (source() + 1)) / 2);
  const levels = [cutCellBox(cellBox(0, 36, 1), 6).slice(1)];
  for (const share of [8, 14]) {
    const ratio = 2 + below(levels.length === 1 ? 3 : 2);
    const parents = levels.length === 1 ? levels[0] : levels[1].flatMap((box) => cutCellBox(box, 2));
    const refine = ({ shape, spacing, origin }) => {
      const skipped = shape.map((n) => below(2) * below(n));
      const face = (cells) => origin.map((x, axis) => x + spacing * (cells[axis] - 0.5));
      return cellBox(face(skipped), face(shape), spacing / ratio);
    };
    const isNear = ({ origin }) => origin.every((x) => x < (levels.length === 1 ? 24 : 20));
    levels.push(parents.filter((box) => isNear(box) && below(share) < 2).map(refine));
  }
  return levels;
}

test.each([1, 2, 3, 4])('layout %i has no seam and keeps the charge of noise', async (seed) => {
  const levels = randomLevels(seed);
  expect(Math.min(...levels.map(({ length }) => length))).toBeGreaterThan(2);
  const [centre, sigma, options] = [[18.2, 17.9, 18.1], 3, { backend, tolerance: 1e-5 }];
  for (const samples of ['point', 'average']) {
    const solution = await solve(gaussianCells(levels, [{ centre, sigma }], samples), options);
    expect(largest(levelErrors(solution.potential, gaussian(centre, sigma).potential))).toBeLessThan(1e-5);
    expect(solution.energy / gaussian(centre, sigma).energy).toBeCloseTo(1, 5);
  }
  const rough = gaussianCells(levels, [], 'average');
  for (const [i, { values }] of rough.levels.flat().entries())
    values.set(noise(values.length, i).map((value) => 1 + value));
  const { charge } = await solve(rough, options);
  expect(charge / compositeCharge(rough).charge).toBeCloseTo(1, 13);
});

test('a large solid box of nodes, which takes the window, holds a peak that only it resolves', async () => {
  const blobs = [gaussian([31.7, 32.2, 32.1], 4), gaussian([40.3, 21.9, 30.4], 0.9)];
  const sumOf = (part) => (x, y, z) => blobs[0][part](x, y, z) + blobs[1][part](x, y, z);
  const levels = [
    [nodeBox([0, 0, 0], [64, 64, 64], 1)],
    cutNodeBox(nodeBox([5, 5, 5], [59, 59, 59], 0.25), 2),
  ];
  const solution = await solve(sampleLevels(levels, sumOf('density')), { backend });
  expect(Object.keys(solution.timings.stages).join()).toMatch(/initial/);
  expect(largest(levelErrors(solution.potential, sumOf('potential')))).toBeLessThan(3e-6);
  expect(solution.charge).toBeCloseTo(2, 9);
});
