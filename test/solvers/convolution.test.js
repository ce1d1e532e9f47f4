import { expect, test } from 'vitest';
import { createSolver, solve } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { directSum, impulseResponse, SKEWED } from '../support/convolution.js';
import { noise, relativeError } from '../support/numbers.js';

const options = { method: 'spectral', backend, threads: 1 };
const noisy = (shape, spacing) => ({ shape, spacing, values: noise(shape[0] * shape[1] * shape[2], 3) });
const sameBits = (a, b) => Buffer.from(a.slice().buffer).equals(Buffer.from(b.slice().buffer));

test.each([
  [[1, 1, 1], 'spectral', SKEWED],
  [[2, 1, 3], 'integrated', SKEWED],
  [[1, 13, 11], 'spectral', [1, 2, 3]],
  [[17, 1, 5], 'spectral', SKEWED],
  [[7, 19, 1], 'integrated', [3, 1, 2]],
  [[1, 1, 97], 'spectral', 0.5],
  [[89, 2, 3], 'spectral', SKEWED],
  [[23, 2, 19], 'spectral', SKEWED],
  [[11, 7, 17], 'integrated', SKEWED],
])('noise on %j by %s equals the direct sum over a symmetric kernel', async (shape, method, spacing) => {
  const grid = noisy(shape, spacing);
  const kernel = await impulseResponse(shape, spacing, { ...options, method });
  const { potential, charge, energy } = await solve(grid, { ...options, method });
  for (const sign of [1, -1]) {
    const expected = directSum(shape, grid.values, (i, j, k) => kernel(sign * i, sign * j, sign * k));
    expect(relativeError(potential.values, expected)).toBeLessThan(1e-13);
  }
  const volume = charge / grid.values.reduce((a, b) => a + b);
  const product = potential.values.reduce((sum, phi, i) => sum + phi * grid.values[i], 0);
  expect(energy / ((volume * product) / 2)).toBeCloseTo(1, 12);
});

test.each([
  [[37, 41, 43], SKEWED],
  [
    [300, 2, 310],
    [1, 2, 3],
  ],
  [
    [2, 300, 310],
    [1, 2, 3],
  ],
])('%j has the same bits on three threads, in any output array', async (shape, spacing) => {
  const grid = noisy(shape, spacing);
  const single = await solve(grid, options);
  const solver = await createSolver(grid, { ...options, threads: 3 });
  for (const out of [undefined, new Float64Array(grid.values.length).fill(Number.NaN)]) {
    const { potential, charge, energy } = await solver.solve(grid.values, { out });
    expect(sameBits(potential.values, single.potential.values)).toBe(true);
    expect([charge, energy]).toEqual([single.charge, single.energy]);
  }
  await solver.close();
});

test.runIf(backend === 'native').each(['spectral', 'integrated'])(
  'the back ends agree on %s',
  async (method) => {
    const grid = noisy([19, 30, 41], SKEWED);
    const [native, wasm] = await Promise.all(
      ['native', 'wasm'].map((backend) => solve(grid, { method, backend, screening: 0.1 })),
    );
    expect(relativeError(native.potential.values, wasm.potential.values)).toBeLessThan(1e-13);
  },
);

test('auto takes the spectral method where James cannot serve', async () => {
  const method = async (spacing, screening) =>
    (await solve(noisy([3, 4, 5], spacing), { backend, screening })).method;
  expect(await method(1, 0)).toBe('james');
  expect(await method(1, 0.5)).toBe('spectral');
  expect(await method([1, 1, 2], 0)).toBe('spectral');
  expect(await method(SKEWED, 0)).toBe('spectral');
});

test.each(['spectral', 'integrated'])(
  'rescale keeps the screening length of %s, even if cancelled',
  async (method) => {
    const grid = noisy([9, 8, 7], [1, 2, 1]);
    const screened = { ...options, method, screening: 0.3 };
    const solver = await createSolver(grid, screened);
    solver.rescale([3, 6, 3]);
    const controller = new AbortController();
    const onProgress = ({ stage, fraction }) => stage === 'planning' && fraction > 0.3 && controller.abort();
    await expect(solver.solve(grid.values, { signal: controller.signal, onProgress })).rejects.toMatchObject({
      code: 'ABORTED',
    });
    for (const spacing of [
      [1, 2, 1],
      [3, 6, 3],
    ]) {
      solver.rescale(spacing);
      const expected = await solve({ ...grid, spacing }, screened);
      const { potential } = await solver.solve(grid.values);
      expect(relativeError(potential.values, expected.potential.values)).toBeLessThan(1e-14);
    }
    await solver.close();
  },
);

test('a NaN stops a solve after one pass, and neither it nor an overflow harms the next', async () => {
  const grid = noisy([9, 10, 11], [1, 2, 3]);
  const solver = await createSolver(grid, options);
  const before = await solver.solve(grid.values);
  const stages = new Set();
  const onProgress = ({ stage }) => stages.add(stage);
  await expect(solver.solve(grid.values.with(500, Number.NaN), { onProgress })).rejects.toThrow(
    'NaN at index 500',
  );
  expect([...stages]).toEqual(['forward transform']);
  await expect(solver.solve(grid.values.with(3, 1e308))).rejects.toThrow('overflows');
  const after = await solver.solve(grid.values);
  expect(sameBits(after.potential.values, before.potential.values)).toBe(true);
  expect(after.energy).toBe(before.energy);
  await solver.close();
});

test('progress never falls, and ends at 1', async () => {
  const fractions = [];
  await solve(noisy([20, 20, 20], SKEWED), {
    ...options,
    onProgress: ({ fraction }) => fractions.push(fraction),
  });
  expect(fractions.length).toBeGreaterThan(8);
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect(fractions.at(-1)).toBe(1);
});

test.each([
  [[1e-40, 1, 1e40], 'longest step'],
  [
    [
      [1, 0, 0],
      [1, 1e-6, 0],
      [0, 0, 1],
    ],
    'too skewed',
  ],
])('the spacing %j is refused at once', async (spacing, reason) => {
  for (const method of ['auto', 'integrated']) {
    await expect(solve(noisy([4, 4, 4], spacing), { method, backend })).rejects.toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringContaining(reason),
    });
  }
});
