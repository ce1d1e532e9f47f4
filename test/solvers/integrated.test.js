import { expect, test } from 'vitest';
import { solve } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { cellPotential, diagonal, impulseResponse, SKEWED } from '../support/convolution.js';
import { largest } from '../support/numbers.js';

const options = { method: 'integrated', backend, threads: 1 };

/** ∫1/r over a box with one corner at the point. Every term is positive, or small beside the rest. */
function cornerIntegral(a, b, c) {
  const r = Math.hypot(a, b, c);
  const part = (x, y, z) =>
    x * y * Math.asinh(z / Math.hypot(x, y)) - ((z * z) / 2) * Math.atan((x * y) / (z * r));
  return part(a, b, c) + part(b, c, a) + part(c, a, b);
}

test.each([
  [
    [1, 1, 1],
    [1, 1, 1],
  ],
  [
    [1, 1, 1],
    [1e6, 1, 1e3],
  ],
  [
    [21, 10, 33],
    [0.3, 0.2, 0.5],
  ],
  [
    [12, 17, 9],
    [100, 100, 1],
  ],
  [
    [8, 9, 70],
    [1, 1, 1000],
  ],
])('a uniform box of %j cells of size %j has its exact potential', async (shape, spacing) => {
  const values = new Float64Array(shape[0] * shape[1] * shape[2]).fill(1);
  const { potential } = await solve({ shape, spacing, values }, { ...options, equation: 'coulomb' });
  const reaches = (axis, i) => [i + 0.5, shape[axis] - i - 0.5].map((cells) => cells * spacing[axis]);
  const errors = potential.values.map((phi, at) => {
    let exact = 0;
    for (const a of reaches(0, Math.floor(at / (shape[1] * shape[2]))))
      for (const b of reaches(1, Math.floor(at / shape[2]) % shape[1]))
        for (const c of reaches(2, at % shape[2])) exact += cornerIntegral(a, b, c);
    return phi / exact - 1;
  });
  expect(largest(errors)).toBeLessThan(1e-13);
});

test.each([
  ['unequal', diagonal([1, 2, 1.5]), 0.7],
  ['skewed', SKEWED, 0],
  ['skewed', SKEWED, 4],
])('one %s cell gives its integral, near and far', async (_name, steps, screening) => {
  const kernel = await impulseResponse([2, 40, 3], steps, { ...options, screening });
  for (const offset of [
    [0, 0, 0],
    [1, 0, 0],
    [1, -1, 0],
    [-1, 1, 2],
    [1, 39, -2],
  ]) {
    const error =
      kernel(...offset) - cellPotential(steps, offset, screening, offset.some(Boolean) ? 1 / 10 : 1 / 20);
    expect(Math.abs(error / kernel(0, 0, 0))).toBeLessThan(1e-12);
  }
});

test('nothing cancels thousands of cells away', async () => {
  const values = new Float64Array(5000);
  values[0] = 1;
  const { potential } = await solve({ shape: [1, 1, 5000], spacing: [1, 2, 3], values }, options);
  for (const n of [100, 2345, 4999])
    expect(potential.values[n] / cellPotential(diagonal([1, 2, 3]), [0, 0, n], 0, 1 / 8)).toBeCloseTo(1, 10);
});

test('screening far shorter than a cell leaves φ = −ρ/κ²', async () => {
  const values = Float64Array.from({ length: 24 }, (_, i) => i - 7);
  const { potential } = await solve(
    { shape: [2, 3, 4], spacing: SKEWED, values },
    { ...options, screening: 1e5 },
  );
  expect(largest(potential.values.map((phi, i) => 1e10 * phi + values[i]))).toBeLessThan(1e-12);
});
