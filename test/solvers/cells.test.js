import { describe, expect, test } from 'vitest';
import { createSolver, solve } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { cellBox, compositeCharge, cutCellBox, gaussianCells, lookUpIn } from '../support/cells.js';
import { gaussian, sample } from '../support/gaussian.js';
import { levelErrors, sampleLevels } from '../support/hierarchies.js';
import { largest, noise, relativeError } from '../support/numbers.js';
import { mixture } from '../support/scales.js';

const options = { backend, threads: 1 };
const potentialOf = (list) => mixture(list.map((blob) => ({ charge: 1, ...blob }))).potential;
const worstError = ({ potential }, exact) => largest(levelErrors(potential, exact));
const noisy = (levels, samples, seed = 0) => ({
  centering: 'cell',
  samples,
  levels: levels.map((boxes) =>
    boxes.map((box) => ({ ...box, values: noise(box.shape[0] * box.shape[1] * box.shape[2], ++seed) })),
  ),
});

describe.each(['point', 'average'])('%s values', (samples) => {
  test('a box through the middle of a Gaussian leaves no seam in the potential or the field', async () => {
    const ratio = samples === 'point' ? 2 : 3;
    const blobs = [{ centre: [18.3, 17.8, 18.1], sigma: 3 }];
    const [coarse, fine] = [cellBox(0, 36, 1), cellBox([18, 13, 14], [25, 22, 23], 1 / ratio)];
    const loose = { ...options, tolerance: 1e-5 };
    const alone = await solve(gaussianCells([[coarse]], blobs, samples), loose);
    const both = await solve(gaussianCells([[coarse], [fine]], blobs, samples), loose);
    const limit = worstError(alone, potentialOf(blobs));
    expect(limit).toBeLessThan(6e-6);
    expect(worstError(both, potentialOf(blobs))).toBeLessThan(2 * limit);
    expect(Math.abs(both.charge - 1)).toBeLessThan(1e-6);
    expect(Math.abs(both.energy / gaussian([0, 0, 0], 3).energy - 1)).toBeLessThan(1e-5);
    // −∇φ of the Gaussian along x, on a line through both faces of the box.
    const exact = potentialOf(blobs);
    const line = Array.from({ length: 60 }, (_, i) => [14 + i / 4, 17.1, 19.2]);
    const slopes = line.map(([x, y, z]) => (exact(x - 1e-4, y, z) - exact(x + 1e-4, y, z)) / 2e-4);
    const field = both.fieldAt(line.flat()).filter((_, i) => i % 3 === 0);
    expect(relativeError(field, slopes)).toBeLessThan(5e-5);
  });

  test('ratios 3 and 2 resolve what the coarse cells cannot, and covered values are ignored', async () => {
    const blobs = [
      { centre: [12.1, 12, 11.9], sigma: 0.5 },
      { centre: [13, 14, 13], sigma: 2.3 },
    ];
    const levels = [[cellBox(0, 27, 1)], [cellBox(6, 18, 1 / 3)], [cellBox(10, 14 + 1 / 3, 1 / 6)]];
    const source = gaussianCells(levels, blobs, samples);
    const loose = { ...options, tolerance: 1e-4 };
    const clean = await solve(source, loose);
    expect(worstError(clean, potentialOf(blobs))).toBeLessThan(2e-5);
    source.levels[0][0].values[(6 * 27 + 6) * 27 + 17] = 1e9;
    source.levels[1][0].values[(12 * 36 + 12) * 36 + 24] = -1e9;
    const spoilt = await solve(source, loose);
    for (const [level, [{ values }]] of spoilt.potential.levels.entries())
      expect(relativeError(values, clean.potential.levels[level][0].values)).toBe(0);
  });

  test.each([3, 4])(
    'at ratio %i, a clump two coarse cells from the faces of its box does not ring',
    async (ratio) => {
      const blobs = [{ centre: [10.05, 9.95, 10.1], sigma: 1.5 / ratio }];
      const [coarse, fine] = [cellBox(0, 20, 1), cellBox(8, 12, 1 / ratio)];
      const wide = cellBox(4, 16, 1 / ratio);
      const errors = [];
      for (const box of [fine, wide])
        errors.push(
          worstError(
            await solve(gaussianCells([[coarse], [box]], blobs, samples), options),
            potentialOf(blobs),
          ),
        );
      expect(errors[1]).toBeLessThan(4e-4);
      expect(errors[0]).toBeLessThan(1.5 * errors[1]);
    },
  );

  test('the cut into 1, 8 or 64 boxes does not change the answer', async () => {
    const blobs = [{ centre: [12, 11.5, 12.2], sigma: 2 }];
    const cut = (parts) =>
      [cellBox(0, 24, 1), cellBox(8, 15, 0.5)].map((box) => cutCellBox(box, parts).reverse());
    const solutions = [];
    for (const parts of [1, 2, 4])
      solutions.push(await solve(gaussianCells(cut(parts), blobs, samples), { ...options, tolerance: 1e-3 }));
    for (const { potential } of solutions.slice(1)) {
      for (const [level, [whole]] of solutions[0].potential.levels.entries())
        expect(levelErrors({ levels: [potential.levels[level]] }, lookUpIn(whole))[0]).toBeLessThan(1e-14);
    }
  });

  test('hard layouts: a corner, one cell thick, half a coarse cell, an empty level, far and faint', async () => {
    const shift = 1000.25;
    const blobs = [{ centre: [shift + 18, shift + 18.4, shift + 17.7], sigma: 3, charge: 1e-24 }];
    const thin = cellBox([shift + 22.5, shift + 9, shift + 9], [shift + 23, shift + 30, shift + 20.5], 0.5);
    const levels = [[cellBox(shift, shift + 36, 1)], [cellBox(shift, shift + 19, 0.5), thin], []];
    const solution = await solve(gaussianCells(levels, blobs, samples), options);
    expect(solution.potential.levels[2]).toEqual([]);
    expect(worstError(solution, potentialOf(blobs))).toBeLessThan(6e-6);
  });

  test('fine levels that cover everything equal the finest alone, on rough data', async () => {
    const source = noisy(
      [1, 1 / 2, 1 / 6].map((h) => [cellBox(0, [5, 4, 3], h)]),
      samples,
    );
    const [finest] = source.levels[2];
    const alone = await solve(samples === 'point' ? finest : { ...source, levels: [[finest]] }, options);
    const all = await solve(source, options);
    const expected = alone.potential.values ?? alone.potential.levels[0][0].values;
    expect(relativeError(all.potential.levels[2][0].values, expected)).toBeLessThan(1e-6);
    expect(all.charge / alone.charge).toBeCloseTo(1, 11);
    expect(all.energy / alone.energy).toBeCloseTo(1, 6);
  });

  test('refining a uniform cube, at its edge too, does not change its charge', async () => {
    const levels = [[cellBox(0, 16, 1)], [cellBox([0, 3, 5], [6, 9, 14], 0.5)]];
    const { charge } = await solve({ ...sampleLevels(levels, () => 1, 'cell'), samples }, options);
    expect(charge / 16 ** 3).toBeCloseTo(1, samples === 'point' ? 4 : 12);
  });

  test('a planned solver is linear, repeats its bits on any threads, writes to out, and rescales', async () => {
    const levels = [cutCellBox(cellBox(0, 16, 1), 2), [cellBox(4, 11, 0.5)], [cellBox(4, 8, 0.25)]];
    const [a, b] = [0, 50].map((seed) => noisy(levels, samples, seed));
    const valuesOf = (data) => data.levels.map((boxes) => boxes.map((box) => box.values));
    const flat = ({ potential }) =>
      valuesOf(potential).flatMap((boxes) => boxes.flatMap((values) => [...values]));
    const loose = { ...options, tolerance: 1e-3 };
    const fresh = await solve(a, loose);
    const solver = await createSolver(a, { ...loose, threads: 3 });
    const other = flat(await solver.solve(valuesOf(b)));
    const out = valuesOf(a).map((boxes) => boxes.map(({ length }) => new Float64Array(length)));
    const again = await solver.solve(valuesOf(a), { out });
    expect(again.potential.levels[0][3].values).toBe(out[0][3]);
    expect([relativeError(flat(again), flat(fresh)), again.energy]).toEqual([0, fresh.energy]);
    const mixed = valuesOf(a).map((boxes, l) =>
      boxes.map((values, i) => values.map((value, n) => value - 2 * b.levels[l][i].values[n])),
    );
    const expected = flat(fresh).map((value, n) => value - 2 * other[n]);
    expect(relativeError(flat(await solver.solve(mixed)), expected)).toBeLessThan(1e-13);
    solver.rescale(2, [1, 1, 1]);
    const doubled = await solver.solve(valuesOf(a));
    expect(doubled.potential.levels[1][0]).toMatchObject({ spacing: 1, origin: [8.5, 8.5, 8.5] });
    expect(doubled.energy).toBe(32 * fresh.energy);
    mixed[2][0][17] = Number.NaN;
    await expect(solver.solve(mixed)).rejects.toThrow('levels[2][0] is NaN at index 17');
    await solver.close();
  });
});

test('rough averages keep their charge to rounding, and the solved potential shows it from afar', async () => {
  const levels = [
    [cellBox(0, 40, 1), cellBox([4000, 0, 0], [4002, 2, 2], 1)],
    [cellBox([0, 3, 5], [9, 10, 12], 1 / 3), cellBox([9, 8, 8], [14, 13, 11], 1 / 3)],
    [cellBox([2, 3, 6], [5, 7, 9], 1 / 6)],
  ];
  const source = noisy(levels, 'average');
  for (const { values } of source.levels.flat()) values.set(values.map((value) => Math.exp(5 * value)));
  source.levels[0][1].values.fill(0);
  const { charge, centre } = compositeCharge(source);
  const solution = await solve(source, { ...options, equation: 'coulomb', tolerance: 1e-5 });
  expect(Math.abs(solution.charge / charge - 1)).toBeLessThan(1e-14);
  const far = sample(levels[0][1], (...at) => charge / Math.hypot(...at.map((x, axis) => x - centre[axis])));
  expect(relativeError(solution.potential.levels[0][1].values, far.values)).toBeLessThan(1e-6);
});

test('distant refined regions, which are solved in patches, see each other', async () => {
  const blobs = [
    { centre: [12, 12.2, 11.7], sigma: 1.6 },
    { centre: [288, 12.1, 12], sigma: 1.5, charge: -0.5 },
  ];
  const levels = [
    [cellBox(0, 24, 1), cellBox([276, 0, 0], [300, 24, 24], 1)],
    [cellBox(4, 20, 0.5), cellBox([280, 4, 4], [296, 20, 20], 0.5)],
  ];
  const solution = await solve(gaussianCells(levels, blobs, 'average'), { ...options, tolerance: 1e-5 });
  expect(worstError(solution, potentialOf(blobs))).toBeLessThan(1e-5);
  expect(solution.charge).toBeCloseTo(0.5, 12);
  const own = blobs.map(({ sigma, charge = 1 }) => charge ** 2 * gaussian([0, 0, 0], sigma).energy);
  const mutual = -0.5 * potentialOf([blobs[0]])(...blobs[1].centre);
  expect(solution.energy / (own[0] + own[1] + mutual)).toBeCloseTo(1, 5);
});

test('covered cells have the accuracy of the finest level above them', async () => {
  const blobs = [{ centre: [8.1, 8, 7.9], sigma: 0.4 }];
  const levels = [[cellBox(0, 16, 1)], [cellBox(3, 13, 0.5)], [cellBox(5, 11, 0.125)]];
  const solution = await solve(gaussianCells(levels, blobs, 'point'), { ...options, tolerance: 1e-3 });
  expect(worstError(solution, potentialOf(blobs))).toBeLessThan(6e-6);
});

test('on unequal cells, the potential of a refined charge is right far beyond its window', async () => {
  const blobs = [{ centre: [10.1, 10, 9.9], sigma: 1 }];
  const levels = [[cellBox(0, [20, 20, 200], [0.5, 0.5, 2])], [cellBox(2, 18, [0.125, 0.125, 0.5])]];
  const { potential } = await solve(gaussianCells(levels, blobs, 'average'), { ...options, tolerance: 1e-3 });
  const exact = sample(levels[0][0], potentialOf(blobs)).values;
  const far = (values) => values.filter((_, n) => n % 100 >= 20);
  expect(relativeError(far(potential.levels[0][0].values), far(exact))).toBeLessThan(1e-5);
});

test('cells stretched beyond 4:1, and averages at nodes, are refused with the reason', async () => {
  const stretched = sampleLevels([[cellBox(0, [8, 8, 40], [1, 1, 5])]], () => 1, 'cell');
  await expect(solve(stretched, options)).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringMatching(/unequal up to 4:1/),
  });
  await expect(solve({ ...stretched, centering: 'node', samples: 'average' })).rejects.toThrow(
    /belong to cells/,
  );
});
