import { expect, test } from 'vitest';
import { createSolver, solve } from '../../../dist/index.js';
import { backend } from '../../support/backend.js';
import { cellBox } from '../../support/cells.js';
import { sampleLevels } from '../../support/hierarchies.js';
import { relativeError } from '../../support/numbers.js';

const HOW = { backend, threads: 1 };
const PERIODIC = { ...HOW, periodic: { x: true, y: true, z: true } };
const flat = ({ levels }) => levels.flat().flatMap(({ values }) => [...values]);

/** Rough data with the period 16. The fine boxes start `by` coarse cells further along x and z. */
function shifted(by) {
  const box = (lo, hi, spacing) => cellBox([lo + by, lo, lo - by], [hi + by, hi, hi - by], spacing);
  const rough = (x, y, z) =>
    Math.sin(91 * ((x - by + 64) % 16) ** 2 + 57 * y * y + 13 * ((z + by + 64) % 16));
  const levels = [[cellBox(0, 16, 1)], [box(4, 12, 1 / 2)], [box(6, 10, 1 / 4)]];
  return { ...sampleLevels(levels, rough, 'cell'), samples: 'average' };
}

test.each([7, 32])('fine boxes may reach over the end of the period: by %i cells', async (by) => {
  const [home, away] = [await solve(shifted(0), PERIODIC), await solve(shifted(by), PERIODIC)];
  const fine = ({ levels }) => flat({ levels: levels.slice(1) });
  expect(away.potential.levels[2][0].origin).toEqual(shifted(by).levels[2][0].origin);
  expect(relativeError(fine(away.potential), fine(home.potential))).toBeLessThan(1e-6);
  expect(relativeError(fine(away.field()[0]), fine(home.field()[0]))).toBeLessThan(1e-5);
  expect(away.energy / home.energy).toBeCloseTo(1, 6);
});

test('a fine box that is longer than the period, or not nested, is refused by name', async () => {
  const withFine = (box) => sampleLevels([[cellBox(0, 8, 1)], [box]], () => 1, 'cell');
  const options = { ...HOW, periodic: { x: true } };
  await expect(solve(withFine(cellBox(0, [9, 4, 4], 0.5)), options)).rejects.toThrow(
    'levels[1][0] is longer than the period along x',
  );
  await expect(solve(withFine(cellBox(6, [9, 9, 8], 0.5)), options)).rejects.toThrow(
    'levels[1][0] is not nested',
  );
});

test('a hierarchy may fall short of its period and its walls, also after a rescale', async () => {
  const bump = (x, y, z) => Math.exp(-((x - 8) ** 2 + (y - 8.5) ** 2 + (z - 8) ** 2) / 3);
  const options = {
    ...HOW,
    periodic: { x: 24 },
    mirrors: [-4, 20].map((at) => ({ axis: 'y', at, parity: 'odd' })),
  };
  const fine = [cellBox(3, 13, 1 / 2)];
  const short = sampleLevels([[cellBox(0, 16, 1)], fine], bump, 'cell');
  const full = await solve(
    sampleLevels([[cellBox([0, -4, 0], [24, 20, 16], 1)], fine], bump, 'cell'),
    options,
  );
  const halved = short.levels.map((boxes) =>
    boxes.map(({ shape, spacing, origin }) => ({
      shape,
      spacing: spacing / 2,
      origin: origin.map((x) => x / 2),
    })),
  );
  const solver = await createSolver({ centering: 'cell', levels: halved }, options);
  solver.rescale(1, [0.5, 0.5, 0.5]);
  const out = short.levels.map((boxes) => boxes.map(({ values }) => new Float64Array(values.length)));
  const solution = await solver.solve(
    short.levels.map((boxes) => boxes.map(({ values }) => values)),
    { out },
  );
  await solver.close();
  expect(solution.potential.levels.map((boxes) => boxes.map(({ values }) => values))).toEqual(out);
  expect(relativeError(out[1][0], full.potential.levels[1][0].values)).toBeLessThan(1e-6);
  const inGaps = [20.3, 8, 8, 8, -2.2, 7, -3, 18, 9];
  expect(relativeError(solution.potentialAt(inGaps), full.potentialAt(inGaps))).toBeLessThan(1e-6);
  expect(solution.field()[1].levels[0]).toHaveLength(1);
  expect([solution.charge / full.charge, solution.energy / full.energy]).toEqual([
    expect.closeTo(1, 8),
    expect.closeTo(1, 6),
  ]);
});
