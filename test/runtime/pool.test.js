import { expect, it } from 'vitest';
import { createSolver, solve, solveStreamed } from '../../dist/index.js';
import { platform } from '../../dist/runtime/platform-node.js';
import { grid, nodes, sampled } from '../release/problems.js';
import { backend } from '../support/backend.js';

it('solvers share one set of workers, and outlive each other', async () => {
  const { startWorker } = platform;
  let started = 0;
  platform.startWorker = () => {
    started++;
    return startWorker();
  };
  const source = grid();
  const methods = ['james', 'mlc', 'spectral'];
  const solvers = [];
  for (const method of methods) solvers.push(await createSolver(source, { backend, method, threads: 3 }));
  platform.startWorker = startWorker;
  expect(started).toBe(2);

  const alone = await Promise.all(methods.map((method) => solve(source, { backend, method, threads: 1 })));
  const together = await Promise.all(solvers.map((solver) => solver.solve(source.values)));
  expect(together.map(({ energy }) => energy)).toEqual(alone.map(({ energy }) => energy));
  await solvers[0].close();
  expect((await solvers[2].solve(source.values)).energy).toBe(alone[2].energy);
  await Promise.all(solvers.map((solver) => solver.close()));
});

it("a stream's callback may itself solve, on the workers that are waiting for it", async () => {
  const options = { backend, threads: 2, tolerance: 1e-3 };
  let inner;
  const outer = await solveStreamed(
    {
      ...nodes(),
      async fill({ shape, spacing, origin, values }) {
        inner ??= await solve(grid(), options);
        values.set(sampled(shape, spacing, origin).values);
      },
      receive() {},
    },
    options,
  );
  expect(outer.energy / inner.energy).toBeCloseTo(1, 3);
});
