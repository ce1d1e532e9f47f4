import { expect, test } from 'vitest';
import { solveVorticity } from '../../../dist/index.js';
import { backend } from '../../support/backend.js';
import { sample } from '../../support/gaussian.js';
import { relativeError } from '../../support/numbers.js';

const HOW = { backend, threads: 1, method: 'spectral' };
const AXES = [0, 1, 2];

// A Taylor–Green cell: u_n = A_n·sin(k_n x_n)·Π cos(k x) over the other axes, with A·k = 0. No flow crosses the planes
// on which a sine vanishes.
const K = [1, 2, 1.5];
const A = [1, 1, -2];
const wave = (r, isSine) =>
  AXES.reduce((product, i) => product * (isSine(i) ? Math.sin : Math.cos)(K[i] * r[i]), 1);
const velocity = (n, r) => A[n] * wave(r, (i) => i === n);
const vorticity = (n, r) => {
  const [b, c] = [(n + 1) % 3, (n + 2) % 3];
  return (A[b] * K[c] - A[c] * K[b]) * wave(r, (i) => i !== n);
};

test.each(['', 'z', 'xyz'])(
  'a Taylor–Green cell, periodic but for slip walls across "%s"',
  async (walled) => {
    const lengths = AXES.map((i) => ((walled.includes('xyz'[i]) ? 1 : 2) * Math.PI) / K[i]);
    const spacing = lengths.map((length) => length / 24);
    const layout = { shape: [24, 24, 24], spacing, origin: spacing.map((step) => step / 2) };
    const flow = await solveVorticity(
      AXES.map((n) => sample(layout, (...r) => vorticity(n, r))),
      {
        ...HOW,
        periodic: Object.fromEntries([...'xyz'].map((axis) => [axis, !walled.includes(axis)])),
        walls: [...walled].flatMap((axis) => [0, lengths['xyz'.indexOf(axis)]].map((at) => ({ axis, at }))),
      },
    );
    for (const n of AXES) {
      const exact = sample(layout, (...r) => velocity(n, r));
      expect(relativeError(flow.velocity[n].values, exact.values)).toBeLessThan(1e-7);
    }
    const point = [7.3, -2.2, 0];
    expect(
      relativeError(
        flow.velocityAt(point),
        AXES.map((n) => velocity(n, point)),
      ),
    ).toBeLessThan(1e-7);
    expect(flow.energy / (lengths[0] * lengths[1] * lengths[2])).toBeCloseTo(6 / 16, 12);
    expect(flow.warnings).toEqual([]);
  },
);

const plane = (values) => ({ shape: [1, 1, 1], spacing: 0.1, origin: [0, 0.55, 0], values });
const along = (value) => [0, 0, value].map((size) => plane(Float64Array.of(size)));

test('the image of a line vortex in a wall turns the other way', async () => {
  const options = { ...HOW, method: 'james', periodic: { z: true }, walls: [{ axis: 'y', at: 0 }] };
  const [u, v] = (await solveVorticity(along(200 * Math.PI), options)).velocityAt([3, 0, 0]);
  expect([u, v]).toEqual([expect.closeTo(1.1 / (9 + 0.55 ** 2), 6), expect.closeTo(0, 10)]);
});

test('a uniform vorticity in a periodic box is reported, though it has no energy', async () => {
  const { warnings } = await solveVorticity(along(1), { ...HOW, periodic: { x: true, y: true, z: true } });
  expect(warnings.join()).toMatch(/^z component: .*mean density was taken out/);
});

test.each([{}, [{ axis: 'w', at: 0 }], [{ axis: 'x', at: 0, parity: 'odd' }]].map((walls) => [walls]))(
  'the walls %j are refused',
  (walls) => expect(solveVorticity(along(1), { walls })).rejects.toThrow(/walls must be a list of planes/),
);
