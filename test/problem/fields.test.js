import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createSolver, solve } from '../../dist/index.js';
import { read } from '../../dist/io.js';
import {
  centred,
  errorsAt,
  fieldError,
  gaussian,
  relativeError,
  sample,
  scatter,
} from './evaluation/exact.js';

const OPTIONS = { equation: 'coulomb', threads: 1 };
const blob = gaussian(0.13, [0.05, -0.03, 0.02]);
const gridOf = (cells) => sample(centred([cells + 1, cells + 1, cells + 1], 2 / cells), blob.density);

test('the solved field converges at order 5 or better, and is right outside', async () => {
  const [coarse, fine] = [await solve(gridOf(32), OPTIONS), await solve(gridOf(48), OPTIONS)];
  const order = (error) => Math.log(error(coarse) / error(fine)) / Math.log(1.5);
  expect(order((solution) => fieldError(solution, blob))).toBeGreaterThan(5);
  expect(order((solution) => errorsAt(solution, blob, scatter(200, 1, true))[1])).toBeGreaterThan(5);
  for (const widths of [1.01, 2, 1000]) {
    expect(Math.max(...errorsAt(coarse, blob, scatter(50, widths, true)))).toBeLessThan(1e-7);
  }
});

test.each([
  [{ equation: 'poisson' }, -1 / (4 * Math.PI)],
  [{ equation: 'gravity', G: 3 }, -3],
])('%j has the same sign and scale inside and outside', async (options, strength) => {
  const solution = await solve(gridOf(24), { ...options, threads: 1 });
  for (const point of [
    [0.4, 0.3, -0.2],
    [4, 3, -2],
  ]) {
    const actual = [...solution.potentialAt(point), ...solution.fieldAt(point)];
    expect(
      relativeError(
        actual,
        [blob.potential(point), ...blob.field(point)].map((x) => strength * x),
      ),
    ).toBeLessThan(1e-3);
  }
});

test('H₂ has the exact field and no warning', async () => {
  const { points, shape } = JSON.parse(readFileSync('examples/h2/exact.json', 'utf8'));
  const solution = await solve(await read('examples/h2/density.cube.gz'), OPTIONS);
  const exact = points.flatMap((point) => point.field);
  const field = solution.field();
  const onGrid = points.flatMap(({ index: [i, j, k] }) =>
    field.map(({ values }) => values[(i * shape[1] + j) * shape[2] + k]),
  );
  expect(relativeError(onGrid, exact)).toBeLessThan(5e-4);
  expect(relativeError(solution.fieldAt(points.flatMap((point) => point.position)), exact)).toBeLessThan(
    5e-4,
  );
  expect(solution.warnings).toEqual([]);
  expect(solution.errorEstimate).toBeLessThan(2e-4);
});

test('a time loop never gets a stale answer', async () => {
  const layout = centred([40, 40, 40], 1);
  const solver = await createSolver(layout, OPTIONS);
  const [values, out] = [new Float64Array(40 ** 3), new Float64Array(40 ** 3)];
  const at = (20 * 40 + 20) * 40 + 20;
  values[at] = 1;
  const first = await solver.solve(values, { out });
  // One charge moves, which a few probes of the density would miss.
  [values[at], values[at + 1]] = [0, 1];
  expect(() => first.potentialAt([100, 0, 0])).toThrow(/density, whose array has been changed/);
  expect(JSON.parse(JSON.stringify({ ...first, potential: null })).warnings).toEqual([
    expect.stringMatching(/not resolved near \(0.5, 0.5, 0.5\)/),
  ]);
  const second = await solver.solve(values, { out });
  expect(second.potentialAt([0.5, 0.5, 101.5])[0]).toBeCloseTo(0.01, 10);
  values[at] = 1;
  await solver.solve(values, { out });
  await solver.close();
  expect(first.errorEstimate).toBeGreaterThan(0.01);
  expect(second.warnings).toEqual([expect.stringMatching(/not checked/)]);
  expect(() => second.errorEstimate).toThrow(/potential, whose array has been changed/);
  expect(() => second.fieldAt([0, 0, 0])).toThrow(/potential, whose array has been changed/);
});
