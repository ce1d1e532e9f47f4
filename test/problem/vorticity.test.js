import { expect, test } from 'vitest';
import { createVorticitySolver, solveVorticity } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { sample } from '../support/gaussian.js';
import { levelErrors, nodeBox, sampleLevels } from '../support/hierarchies.js';
import { largest, relativeError } from '../support/numbers.js';

// u = ∇×(A·g) for a Gaussian g has the vorticity (A·∇)∇g − A∇²g. No component is like another.
const A = [0.3, -0.7, 1.1];
const S = 1 / 0.2 ** 2;
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const bump = (r) => Math.exp((-S * dot(r, r)) / 2);
const velocity =
  (n) =>
  (...r) =>
    S * bump(r) * (A[(n + 1) % 3] * r[(n + 2) % 3] - A[(n + 2) % 3] * r[(n + 1) % 3]);
const vorticity =
  (n) =>
  (...r) =>
    S * bump(r) * (S * r[n] * dot(A, r) + A[n] * (2 - S * dot(r, r)));
const ENERGY = (dot(A, A) * Math.PI ** 1.5) / (2 * Math.sqrt(S));
const AXES = [0, 1, 2];
const LAYOUT = { shape: [33, 29, 31], spacing: [0.08, 0.09, 0.085], origin: [-1.3, -1.25, -1.3] };
const grids = AXES.map((n) => sample(LAYOUT, vorticity(n)));

test('the velocity and the energy of a known flow', async () => {
  const flow = await solveVorticity(grids, { backend, threads: 1 });
  // The one-sided differences at the edges set this bound.
  for (const n of AXES)
    expect(relativeError(flow.velocity[n].values, sample(LAYOUT, velocity(n)).values)).toBeLessThan(1e-4);
  expect(flow.energy / ENERGY).toBeCloseTo(1, 7);
  const points = [
    [0.1, 0.23, -0.17],
    [3, 0, 1],
  ];
  expect(
    relativeError(
      flow.velocityAt(points.flat()),
      points.flatMap((r) => AXES.map((n) => velocity(n)(...r))),
    ),
  ).toBeLessThan(1e-6);
  expect(flow.warnings).toEqual([]);
});

test('a planned solver on a hierarchy', async () => {
  const levels = [[nodeBox(-1.2, 1.2, 0.08)], [nodeBox(-0.4, 0.4, 0.04)]];
  const solver = await createVorticitySolver(
    { centering: 'node', levels },
    { backend, threads: 1, tolerance: 1e-4 },
  );
  const flow = await solver.solve(AXES.map((n) => levels.map(([box]) => [sample(box, vorticity(n)).values])));
  await solver.close();
  for (const n of AXES) expect(largest(levelErrors(flow.velocity[n], velocity(n)))).toBeLessThan(1e-3);
  expect(flow.vectorPotential[0].levels.length).toBe(2);
});

test.each([
  [grids.slice(0, 2), {}, /list of its x, y and z components/],
  [grids.with(2, { ...grids[2], origin: [0, 0, 0] }), {}, /z component .* not laid out as the x/],
  [
    grids.with(
      1,
      sampleLevels([[nodeBox(0, 1, 1)]], () => 0),
    ),
    {},
    /y component .* not laid out as the x/,
  ],
  [
    grids.with(1, { ...grids[1], values: grids[1].values.with(7, Number.NaN) }),
    {},
    /y component .* NaN at index 7/,
  ],
  [grids, { mirrors: [] }, /mirrors does not apply/],
])('bad input %# is refused', async (components, options, message) => {
  await expect(solveVorticity(components, options)).rejects.toThrow(message);
});
