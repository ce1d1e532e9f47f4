import { describe, expect, test } from 'vitest';
import { solve } from '../../../dist/index.js';
import { besselK, tabulatedBesselK } from '../../../dist/numerics/bessel.js';
import { backend } from '../../support/backend.js';
import { axesOf } from '../../support/boundaries.js';
import { boundedFieldErrors } from '../../support/bounded-fields.js';
import { relativeError, sample } from './exact.js';

const COULOMB = { equation: 'coulomb', backend, threads: 1 };

test.each([
  [['periodic', 'odd odd', 'even odd'], [0, 1, 2], 0],
  [['odd even', 'periodic', 'open'], [3, 0, 0], 0.9],
  [['even', 'even even', 'periodic'], [2, 0, 0], 0],
  [['odd', 'even odd', 'even'], [1, 0, 0], 0],
])('a grid that is %j has its exact field and point values', async (kinds, variants, screening) => {
  const axes = axesOf(kinds, variants, 14, [1, 1.3, 0.8]);
  const errors = await boundedFieldErrors(axes, { method: 'spectral', screening });
  expect(errors.field).toBeLessThan(3e-6);
  expect(errors.potentialAt).toBeLessThan(1e-10);
  expect(errors.fieldAt).toBeLessThan(3e-9);
  expect(errors.warnings).toEqual([]);
});

test('a hierarchy whose fine box lies on a periodic edge, a wall and an open face', async () => {
  const axes = axesOf(['periodic', 'odd even', 'open'], [0, 3, 0], 14);
  const { warnings, ...errors } = await boundedFieldErrors(axes, {}, [6, 9, 22]);
  for (const error of Object.values(errors)) expect(error).toBeLessThan(1e-4);
  expect(warnings).toEqual([]);
});

test('a rippled sheet in a hexagonal cell decays at the rate of each wave', async () => {
  const [n, sigma] = [12, 0.3];
  const spacing = [
    [1, 0, 0],
    [0.5, Math.sqrt(0.75), 0],
    [0, 0, 1],
  ].map((step) => step.map((x) => x / 8));
  // The sum and the difference of the cell's two reciprocal vectors, which differ in length.
  const waves = [1, -3].map((y) => [1, y / Math.sqrt(3), 0].map((x) => (2 * Math.PI * 8 * x) / n));
  const phase = (q, p) => q[0] * p[0] + q[1] * p[1] + 0.4;
  const density = (p) =>
    (waves.reduce((sum, q) => sum + Math.cos(phase(q, p)), 1) * Math.exp(-0.5 * (p[2] / sigma) ** 2)) /
    (sigma * Math.sqrt(2 * Math.PI));
  const grid = sample({ shape: [n, n, 49], spacing, origin: [0, 0, -3] }, density);
  const solution = await solve(grid, { ...COULOMB, method: 'spectral', periodic: { x: true, y: true } });
  for (const z of [3.01, -3.2]) {
    const p = [7.3, -2.1, z];
    const ripple = waves.reduce((sum, q) => {
      const rate = Math.hypot(...q);
      return sum + (Math.cos(phase(q, p)) * Math.exp((rate * sigma) ** 2 / 2 - rate * Math.abs(z))) / rate;
    }, 0);
    const found = solution.potentialAt(p)[0] / (2 * Math.PI) + Math.abs(z);
    expect(Math.abs(found / ripple - 1)).toBeLessThan(1e-6);
  }
  expect(solution.fieldAt([0, 0, -1e9])[2]).toBeCloseTo(-2 * Math.PI, 10);
});

describe('in two dimensions', () => {
  const plane = (shape, spacing, density) =>
    solve(
      sample(
        {
          shape: [...shape, 1],
          spacing,
          origin: [0, 1].map((i) => ((1 - shape[i]) / 2) * spacing[i]).concat(0),
        },
        density,
      ),
      { ...COULOMB, periodic: { z: true } },
    );

  test('a round beam has −2λ ln r, however far', async () => {
    const beam = ([x, y]) => Math.exp(-(x * x + y * y) / 0.02) / (0.02 * Math.PI);
    const solution = await plane([65, 65], [1 / 40, 1 / 40, 7], beam);
    for (const r of [0.9, 3, 1e5, 1e200]) {
      expect(solution.potentialAt([r, 0, 12])[0]).toBeCloseTo(-2 * Math.log(r), 6);
      expect(solution.fieldAt([0, -r, 12])[1] * r).toBeCloseTo(-2, 6);
    }
    expect(solution.warnings).toEqual([]);
  });

  test.each([1, 20])('a full rectangle of cells 1:%d does not show as rows of lines', async (long) => {
    const [a, b] = [12, 12 * long];
    const solution = await plane([24, 24], [1, long, 1], () => 1);
    const term = (x, y) => y * Math.log(x * x + y * y) + 2 * x * Math.atan(y / x);
    const exact = ([x, y]) =>
      term(x + a, y + b) - term(x + a, y - b) - term(x - a, y + b) + term(x - a, y - b);
    const points = [0, 0.2, 0.5].flatMap((y) => [12.3, 14].map((x) => [x, y * long, 0]));
    const found = solution.fieldAt(points.flat()).filter((_, n) => n % 3 === 0);
    expect(relativeError(found, points.map(exact))).toBeLessThan(2e-3);
    expect(solution.warnings.join()).toMatch(/cut off at the edge \(-x, \+x[,)]/);
    expect(solution.warnings.join()).not.toMatch(/[-+]z/);
  });
});

test('the Bessel functions have their published values', () => {
  // Abramowitz and Stegun, table 9.8: exp(x)·K₀(x) and exp(x)·K₁(x) at x = 1.
  expect(Math.E * besselK(0, 1)).toBeCloseTo(1.1444630798, 9);
  expect(Math.E * besselK(1, 1)).toBeCloseTo(1.6361534863, 9);
  const out = new Float64Array(2);
  for (let x = 1e-14; x < 600; x *= 1.7) {
    tabulatedBesselK(x, Math.log(x), out);
    expect(out[0] / besselK(0, x)).toBeCloseTo(1, 12);
    expect(out[1] / (x * besselK(1, x))).toBeCloseTo(1, 12);
  }
});
