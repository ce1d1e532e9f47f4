import fc from 'fast-check';
import { expect, test } from 'vitest';
import { numbersIn } from '../../dist/formats/core/decimal.js';

test('any decimal gives the same bits as Number', () => {
  const printed = fc
    .tuple(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.integer({ min: 0, max: 35 }))
    .map(([x, digits]) => x.toExponential(digits));
  const typed = fc.stringMatching(/^-?[0-9]{1,20}\.[0-9]{0,20}(e-?[0-9]{1,2})?$/);
  const agrees = (text) => Object.is(numbersIn(text)[0], Number(text));
  fc.assert(fc.property(fc.oneof(printed, typed), agrees), { seed: 1, numRuns: 10_000 });
});

test.each([
  '9007199254740993',
  '9007199254740993.00000000000000000000001',
  '1.00000000000000011102230246251565404236316680908203125',
  '1e23',
  '4.9e-324',
  '1e999',
])('%s, which is hard to round, does too', (text) => {
  expect(numbersIn(text)).toEqual([Number(text)]);
});

test.each([
  ['0.33004-101 -0.5+100', [0.33004e-101, -0.5e100]],
  ['1.0D-03 2d2', [1e-3, 200]],
  ['-5.1E-018-5.1E-018', [-5.1e-18, -5.1e-18]],
  ['-45.751-100.406', [-45.751, -100.406]],
  ['0.1-101-0.2-102', [0.1e-101, -0.2e-102]],
  ['1,5E-03 +.5 7.', [1.5e-3, 0.5, 7]],
  ['NaN -Infinity inf', [Number.NaN, -Infinity, Infinity]],
  ...['1.2.3', '1e', '.', '-', '1x', '*****', 'info', '1.0E-1001.0E-100'].map((text) => [text, undefined]),
])('%s', (text, numbers) => {
  expect(numbersIn(text)).toEqual(numbers);
});
