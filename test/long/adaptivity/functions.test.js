import { expect, test } from 'vitest';
import { solve } from '../../../dist/index.js';
import { backend } from '../../support/backend.js';
import { boxPotential, errorAt, mixture, pointsAround, pointsOf } from '../../support/scales.js';

const cube = (half) => ({ lo: [-half, -half, -half], hi: [half, half, half] });

/** Solves, and holds the error against the tolerance and the estimate against the error. */
async function check(source, tolerance, exact, places) {
  const solution = await solve(source, { backend, tolerance });
  const error = errorAt(solution, exact, pointsAround(places, source.domain, 3000));
  const { errorEstimate, potential, warnings } = solution;
  const { spacing } = potential.levels.at(-1)[0];
  const uniform = source.domain.lo.reduce((n, lo, axis) => (n * (source.domain.hi[axis] - lo)) / spacing, 1);
  const share = pointsOf(solution) / uniform;
  console.log({
    tolerance,
    error,
    errorEstimate,
    levels: potential.levels.length,
    points: pointsOf(solution),
    share,
  });
  expect(warnings).toEqual([]);
  expect(error).toBeLessThan(tolerance);
  expect(errorEstimate / error).toBeGreaterThan(0.5);
  expect(errorEstimate / error).toBeLessThan(10);
  return share;
}

test.each([1e-4, 1e-6, 1e-8])(
  'three Gaussians of widths 1:10:100 meet the tolerance %f',
  async (tolerance) => {
    const list = [
      { centre: [0.31, -0.42, 0.17], sigma: 0.002, charge: 1 },
      { centre: [-0.25, 0.13, -0.3], sigma: 0.02, charge: 1 },
      { centre: [0.02, 0.04, -0.01], sigma: 0.2, charge: 1 },
    ];
    const { density, potential } = mixture(list);
    expect(await check({ density, domain: cube(1.4) }, tolerance, potential, list)).toBeLessThan(0.01);
  },
);

test('opposite charges in a long domain', async () => {
  const list = [
    { centre: [3, 0.1, 0], sigma: 0.1, charge: 1 },
    { centre: [-4, 0, 0.1], sigma: 0.05, charge: -1 },
  ];
  const { density, potential } = mixture(list);
  await check(
    { density, domain: { lo: [-20, -1, -1], hi: [20, 1, 1] }, scanPoints: 2 ** 20 },
    1e-6,
    potential,
    list,
  );
});

test('the cusp of a hydrogen atom', async () => {
  const density = (x, y, z) => Math.exp(-2 * Math.sqrt(x * x + y * y + z * z)) / Math.PI;
  const exact = (...at) => {
    const r = Math.hypot(...at);
    return (Math.expm1(-2 * r) / r + Math.exp(-2 * r)) / (4 * Math.PI);
  };
  const places = [0.01, 0.3].map((sigma) => ({ centre: [0, 0, 0], sigma }));
  await check({ density, domain: cube(12), scanPoints: 2 ** 20 }, 1e-5, exact, places);
});

test('a uniform brick, whose density ends at the edge of the domain', async () => {
  const domain = { lo: [0, 0, 0], hi: [1, 0.7, 0.4] };
  const places = [{ centre: [0.5, 0.3, 0], sigma: 0.003 }];
  await check({ density: () => 1, domain, scanPoints: 2 ** 20 }, 1e-4, boxPotential(domain), places);
});
