import { describe, expect, test } from 'vitest';
import { ALL_KINDS, axesOf } from '../../support/boundaries.js';
import { boundedFieldErrors } from '../../support/bounded-fields.js';
import { cellBox } from '../../support/cells.js';
import {
  CUBIC_METHODS,
  edgeFieldErrors,
  judgeBrick,
  judgeRandom,
  STRETCHED_METHODS,
  selfField,
} from '../../support/sharp-charges.js';

const MARGINS = [0, 1, 2, 3, 4, 5, 6];
const ALL_METHODS = [...CUBIC_METHODS, ...STRETCHED_METHODS];

describe.each([1, 10, 100])('with cells 1:1:%d, at every margin', (long) => {
  test.each(['brick', 'ball'])(
    'the edge field of a %s is within 3 per cent, or beats two points',
    async (shape) => {
      for (const margin of MARGINS) {
        const methods = long === 1 ? ALL_METHODS : STRETCHED_METHODS;
        for (const [n, errors] of (await edgeFieldErrors(shape, long, margin, methods)).entries()) {
          const what = JSON.stringify({ margin, ...methods[n] });
          expect(Math.max(errors.field, errors.fieldAt), what).toBeLessThan(Math.max(0.03, errors.twoPoint));
        }
      }
    },
  );

  test('the estimate is at least half the error of a brick', async () => {
    for (const margin of MARGINS) {
      const { estimate, error } = await judgeBrick(long, margin);
      expect(estimate, `margin ${margin}`).toBeGreaterThan(error / 2);
    }
  });
});

test('for steps, peaks and margins, the estimate is at least half the error, or there is a warning', async () => {
  let silent = 0;
  for (let seed = 1; seed <= 150; seed++) {
    const result = await judgeRandom(seed);
    if (result.warns) continue;
    silent++;
    expect(result.estimate, JSON.stringify(result)).toBeGreaterThan(result.error / 2);
  }
  expect(silent).toBeGreaterThan(25);
});

describe('one full cell does not push itself', () => {
  const cells = (depths, middle) =>
    depths.flatMap((d) => [
      [d, middle, middle],
      [middle, d, d + 1],
      [d, d, d],
    ]);

  // The paper's MLC treats the edge of the grid and its middle differently, by more than this bound.
  const methods = ALL_METHODS.filter(({ method, scheme }) => method !== 'mlc' || scheme !== 'paper');

  test.each(methods)('anywhere on a grid, by %j', async (options) => {
    for (const cell of cells([0, 1, 2, 3, 5, 8, 12, 15, 17], 19))
      expect(await selfField([[cellBox(0, 40, 1)]], cell, options), `${cell}`).toBeLessThan(1e-6);
  });

  test.each([2, 3, 4])('two or more fine cells from a refinement face, at ratio %d', async (ratio) => {
    const levels = [[cellBox(0, 48, ratio)], [cellBox(12, 36, 1)]];
    for (const cell of cells([2, 3, 4, 5, 7], 12))
      expect(await selfField(levels, cell), `${cell}`).toBeLessThan(1e-2);
  });
});

const BOUNDED = ALL_KINDS.filter((kinds) => kinds.some((kind) => kind === 'periodic' || kind.includes(' ')));
const someOf = (stride) => BOUNDED.filter((_, n) => n % stride === 0).map((kinds, n) => [kinds, n]);

test.each(someOf(17))('the field and point values of a grid that is %j', async (kinds, n) => {
  const variants = [n & 3, (n >> 1) & 3, (n >> 2) & 3];
  const screening = n % 3 === 0 ? 0.9 : 0;
  const errorsAt = (density, method) =>
    boundedFieldErrors(axesOf(kinds, variants, density, n % 2 ? [1, 1.3, 0.8] : undefined), {
      method,
      screening,
    });
  const spectral = await errorsAt(16, 'spectral');
  expect(spectral.potentialAt).toBeLessThan(1e-11);
  expect(spectral.fieldAt).toBeLessThan(5e-10);
  // On coarser grids the error of the differences cancels part of the potential's, which hides the order.
  const [coarse, fine] = [await errorsAt(24, 'james'), await errorsAt(32, 'james')];
  expect(Math.log(coarse.rmsField / fine.rmsField) / Math.log(32 / 24)).toBeGreaterThan(5.5);
  expect(Math.max(fine.field, fine.potentialAt, fine.fieldAt)).toBeLessThan(3e-6);
  expect(fine.warnings.filter((warning) => !warning.includes('mean density'))).toEqual([]);
});

test.each(someOf(29))('the field and point values of a hierarchy that is %j', async (kinds, n) => {
  const variants = kinds.map((kind) => (kind.includes(' ') ? 3 : 1));
  const axes = axesOf(kinds, variants, 16);
  const cells = axes.map(({ count }) => Math.floor(count / 2));
  const { warnings, ...errors } = await boundedFieldErrors(axes, { screening: n % 3 ? 0 : 0.9 }, cells);
  for (const [name, error] of Object.entries(errors)) expect(error, name).toBeLessThan(1e-4);
  expect(warnings.filter((warning) => !warning.includes('mean density'))).toEqual([]);
});
