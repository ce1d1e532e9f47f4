import { expect, test } from 'vitest';
import { createSolver, solve } from '../../../dist/index.js';
import { backend } from '../../support/backend.js';
import { largest, noise } from '../../support/numbers.js';
import { onRanks } from '../../support/ranks.js';

const wall = (axis, at, parity) => ({ axis, at, parity });
const SKEWED = [
  [1, 0.1, 0],
  [-0.4, 1, 0.2],
  [0.3, 0, 1.1],
];

/** Rank 0 has no block, and the others have uneven slabs across `axis`. */
function blockOf({ shape, spacing, values }, axis, rank, size) {
  const [from, to] = [rank - 1, rank].map((r) =>
    Math.round(shape[axis] * (Math.max(0, r) / (size - 1)) ** 1.3),
  );
  const stride = shape.slice(axis + 1).reduce((a, b) => a * b, 1);
  const cut = (whole) =>
    whole.filter(
      (_, n) => Math.floor(n / stride) % shape[axis] >= from && Math.floor(n / stride) % shape[axis] < to,
    );
  const step = spacing[axis].length ? spacing[axis] : spacing.map((h, i) => (i === axis ? h : 0));
  return {
    cut,
    block: {
      shape: shape.with(axis, to - from),
      spacing,
      origin: step.map((h) => h * from),
      values: cut(values),
    },
  };
}

test.each([
  ['a periodic box', [18, 17, 20], [1, 1, 1], { periodic: { x: true, y: true, z: true } }],
  ['a wire', [19, 16, 18], [1, 1.5, 1], { periodic: { z: true }, screening: 0.05, method: 'james' }],
  [
    'a pipe around the grid',
    [9, 20, 17],
    [1, 1, 1],
    { mirrors: [wall('x', -4, 'odd'), wall('x', 12.5, 'odd'), wall('y', 0, 'even')] },
  ],
  ['an open plane', [23, 30, 1], [1, 1, 1], { periodic: { z: true } }],
  ['a thin sheet', [22, 19, 1], [1, 1, 1], { periodic: { x: true, y: true } }],
  ['a crystal', [9, 10, 11], SKEWED, { periodic: { x: true, y: true, z: true } }],
])('ranks solve %s as one process does', async (name, shape, spacing, boundaries) => {
  const grid = { shape, spacing, values: noise(shape[0] * shape[1] * shape[2], 3) };
  const options = { ...boundaries, backend, threads: 1 };
  const whole = await solve(grid, options);
  await onRanks(4, async (communicator) => {
    const { cut, block } = blockOf(grid, name.length % 2, communicator.rank, 4);
    const part = await solve(block, { ...options, communicator });
    const expected = cut(whole.potential.values);
    expect(largest(part.potential.values.map((value, n) => value - expected[n]))).toBeLessThan(
      1e-13 * largest(whole.potential.values),
    );
    expect([part.method, part.charge, part.energy / whole.energy]).toEqual([
      whole.method,
      expect.closeTo(whole.charge, 10),
      expect.closeTo(1, 12),
    ]);
    expect(part.warnings).toEqual(whole.warnings.filter((text) => text.includes('mean')));
    // Every rank takes a share of the work, also the one that brings nothing.
    expect(part.communication.data.bytes).toBeGreaterThan(0);
  });
});

test('a fault on one rank is an error on all, and the solver goes on working', async () => {
  const grid = { shape: [8, 6, 5], spacing: [1, 1, 1], values: noise(240, 4) };
  const options = { periodic: { y: 9 }, backend, threads: 1 };
  const { energy } = await solve(grid, options);
  await onRanks(3, async (communicator) => {
    const { block } = blockOf(grid, 0, communicator.rank, 3);
    const solver = await createSolver(block, { ...options, communicator });
    const faulty = communicator.rank === 1 ? block.values.with(7, Number.NaN) : block.values;
    await expect(solver.solve(faulty)).rejects.toThrow(/NaN at sample \[0, ?1, ?2\]/);
    const signal = communicator.rank === 2 ? { aborted: false } : undefined;
    const onProgress = ({ stage }) => signal && Object.assign(signal, { aborted: stage === 'convolution' });
    await expect(solver.solve(block.values, { signal, onProgress })).rejects.toMatchObject({
      code: 'ABORTED',
    });
    expect((await solver.solve(block.values)).energy / energy).toBeCloseTo(1, 12);
    await solver.close();
  });
});

test.each([
  [[wall('x', 0, 'odd'), wall('z', 12.5, 'even')]],
  [[wall('y', 7, 'even'), wall('x', -0.5, 'odd')]],
])('ranks solve with the single mirrors %j in open space', async (mirrors) => {
  const grid = { shape: [9, 8, 10], spacing: [1, 1, 1], values: noise(720, 5) };
  const options = { mirrors, backend, threads: 1 };
  const whole = await solve(grid, options);
  await onRanks(3, async (communicator) => {
    const { cut, block } = blockOf(grid, 0, communicator.rank, 3);
    const part = await solve(block, { ...options, communicator });
    const expected = cut(whole.potential.values);
    expect(largest(part.potential.values.map((value, n) => value - expected[n]))).toBeLessThan(
      1e-6 * largest(whole.potential.values),
    );
    expect([part.charge, part.energy / whole.energy]).toEqual([
      expect.closeTo(whole.charge, 10),
      expect.closeTo(1, 6),
    ]);
  });
});

test.each([
  [{ mirrors: [wall('x', -0.3, 'odd')] }, /nearest place that would work is x = -0.5/],
  [{ mirrors: [wall('x', 2, 'odd')] }, /samples on both sides/],
  [{ periodic: { x: 5 } }, /ranks need samples within one period/],
])('ranks refuse %j', (options, message) =>
  onRanks(3, async (communicator) => {
    const { block } = blockOf(
      { shape: [8, 2, 2], spacing: [1, 1, 1], values: noise(32, 1) },
      0,
      communicator.rank,
      3,
    );
    await expect(solve(block, { ...options, communicator })).rejects.toThrow(message);
  }),
);
