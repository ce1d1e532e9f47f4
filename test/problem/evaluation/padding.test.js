// The potential goes on outside the grid, so empty layers around a density must not change its field.
import { expect, test } from 'vitest';
import { createSolver, solve } from '../../../dist/index.js';
import { backend } from '../../support/backend.js';
import { cellBox, gaussianCells } from '../../support/cells.js';
import { largest } from '../../support/numbers.js';
import { positions } from './exact.js';

const COULOMB = { equation: 'coulomb', backend, threads: 1 };
const PADDING = 7;
const wall = (axis, at, parity) => ({ axis, at, parity });

/** How far the field moves, over its peak, when the sides that `open` marks with 1 get empty layers. */
async function changeByPadding(shape, density, open, options, spacing = 1) {
  const gridOf = (layers) => {
    const layout = {
      shape: shape.map((count, axis) => count + layers * (open[axis][0] + open[axis][1])),
      spacing: 1,
      origin: open.map(([low]) => -layers * low),
    };
    const isOwn = (p) => p.every((x, axis) => x >= 0 && x < shape[axis]);
    const places = positions(layout);
    return {
      grid: {
        shape: layout.shape,
        spacing,
        origin: spacing === 1 ? layout.origin : [0, 0, 0],
        values: Float64Array.from(places, (p) => (isOwn(p) ? density(p) : 0)),
      },
      isOwn: places.map(isOwn),
    };
  };
  const fields = [];
  for (const { grid, isOwn } of [gridOf(0), gridOf(PADDING)]) {
    const field = (await solve(grid, { ...COULOMB, ...options })).field();
    fields.push(field.flatMap(({ values }) => [...values.filter((_, n) => isOwn[n])]));
  }
  return largest(fields[0].map((value, n) => value - fields[1][n])) / largest(fields[1]);
}

const [BOTH, HIGH, NONE] = [
  [1, 1],
  [0, 1],
  [0, 0],
];
const ripple = ([x, y, z]) => 1 + Math.sin(x + 2 * y + 3 * z);

test.each([
  ['ten full layers', [3, 10, 10], () => 1, [BOTH, BOTH, BOTH], {}],
  [
    'a sheet amid the outer ten layers',
    [4, 4, 20],
    ([, , z]) => +(z === 4 || z === 5),
    [BOTH, BOTH, BOTH],
    {},
  ],
  [
    'one layer before a wall',
    [1, 4, 12],
    ripple,
    [HIGH, BOTH, NONE],
    { periodic: { z: true }, mirrors: [wall('x', -0.5, 'odd')] },
  ],
  [
    'charge on a grounded wall',
    [12, 6, 12],
    ripple,
    [BOTH, NONE, BOTH],
    { mirrors: [wall('y', 0, 'odd'), wall('y', 5.5, 'even')] },
  ],
  ['three full layers of a slab', [3, 2, 2], () => 1, [BOTH, NONE, NONE], { periodic: { y: true, z: true } }],
  [
    'a brick of skewed cells, two inside the edge',
    [12, 6, 7],
    (p) => +p.every((x, axis) => x >= 2 && x < [10, 5, 7][axis]),
    [BOTH, BOTH, BOTH],
    { method: 'integrated' },
    [
      [1, 0, 0],
      [0.3, 1, 0],
      [0.2, -0.4, 1.2],
    ],
  ],
])('empty layers do not change the field of %s', async (_, ...problem) => {
  expect(await changeByPadding(...problem)).toBeLessThan(2e-3);
});

test("a hierarchy's later fields follow its density and its spacing", async () => {
  const boxes = [[cellBox(0, 16, 1)], [cellBox(4, 8, 0.5), cellBox(8, 11, 0.5)]];
  const valuesOf = ({ levels }) => levels.map((level) => level.map(({ values }) => values));
  const flat = (field) => field.flatMap((part) => valuesOf(part).flat()).flatMap((values) => [...values]);
  const [source, other] = [7, 9].map((x) =>
    gaussianCells(boxes, [{ centre: [x, 8, 8], sigma: 1.2, charge: 1 }], 'average'),
  );
  const solver = await createSolver(source, COULOMB);
  const fieldOf = async (density) => flat((await solver.solve(valuesOf(density))).field());
  const first = await fieldOf(source);
  const moved = await fieldOf(other);
  expect(largest(moved.map((value, n) => value - first[n]))).toBeGreaterThan(largest(first) / 2);
  // The same density on cells twice as large has twice the field.
  solver.rescale(2);
  const larger = await fieldOf(source);
  expect(largest(larger.map((value, n) => value - 2 * first[n]))).toBeLessThan(1e-10 * largest(first));
  await solver.close();
});

test('solutions before and after a regrid can be used in turn', async () => {
  const layouts = [cellBox(4, 8, 0.5), cellBox(6, 12, 0.5)].map((fine) => [[cellBox(0, 16, 1)], [fine]]);
  const points = [7.9, 6.1, 6.2, 3.8, 5, 7, 8.2, 7.5, 11.9];
  const results = (solution) => [
    ...solution.fieldAt(points),
    ...solution.field().flatMap(({ levels }) => levels.flat().flatMap(({ values }) => [...values])),
  ];
  const steps = [];
  for (const [n, boxes] of layouts.entries()) {
    const source = gaussianCells(boxes, [{ centre: [7 + n, 8, 8], sigma: 1.2, charge: 1 }], 'average');
    const solver = await createSolver(source, COULOMB);
    const solution = await solver.solve(source.levels.map((level) => level.map(({ values }) => values)));
    steps.push({ solution, first: results(solution) });
    await solver.close();
  }
  for (const { solution, first } of steps)
    expect(largest(results(solution).map((value, n) => value - first[n]))).toBeLessThan(1e-13);
});

test('the field at the edge does not depend on the steps before it', async () => {
  const size = 40;
  const solver = await createSolver({ shape: [size, size, size], spacing: 1 }, COULOMB);
  const full = new Float64Array(size ** 3).map((_, n) => 1 + Math.sin(n));
  const compact = full.map((_, n) => +(n === (size ** 3 + size ** 2 + size) / 2));
  const fields = [];
  for (const density of [compact, full, full, compact])
    fields.push((await solver.solve(density)).field()[2].values);
  await solver.close();
  for (const n of [0, 1]) {
    const change = fields[n].map((value, m) => value - fields[3 - n][m]);
    expect(largest(change)).toBeLessThan(1e-12 * largest(fields[n]));
  }
});
