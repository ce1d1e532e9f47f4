import { expect, test } from 'vitest';
import { createSolver, solve } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { bunchFields, bunchGrid, bunchParticles, COULOMB, LIGHT, particleErrors } from '../support/bunch.js';
import { relativeError } from '../support/numbers.js';

const bunchAt = (gamma) => ({ charge: 1e-9, sigma: [1e-3, 2e-3, 5e-4], gamma });
const optionsFor = (gamma, more) => ({ equation: 'si', gamma, backend, threads: 1, ...more });

test.each([1, 1.5, 1e4])(
  'a Gaussian bunch at γ = %d has the boosted fields, each component to 1e-5',
  async (gamma) => {
    const bunch = bunchAt(gamma);
    const grid = bunchGrid(bunch, 44);
    const solution = await solve(grid, optionsFor(gamma));
    const indices = Array.from({ length: 200 }, (_, n) => 421 * n);
    const points = indices.map((n) =>
      [Math.floor(n / 44 ** 2), Math.floor(n / 44) % 44, n % 44].map(
        (i, axis) => grid.origin[axis] + i * grid.spacing[axis],
      ),
    );
    const exact = points.map((point) => bunchFields(bunch, point));
    const errorOf = ({ values }, expected) =>
      relativeError(
        indices.map((n) => values[n]),
        exact.map(expected),
      );
    const [E, B] = [solution.field(), solution.magneticField()];
    expect(errorOf(solution.potential, ({ potential }) => potential)).toBeLessThan(1e-7);
    for (const axis of [0, 1, 2]) expect(errorOf(E[axis], (at) => at.E[axis])).toBeLessThan(1e-5);
    for (const axis of gamma > 1 ? [0, 1] : [])
      expect(errorOf(B[axis], (at) => at.B[axis])).toBeLessThan(1e-5);
    for (const { values } of gamma > 1 ? [B[2]] : B) expect(values.every((value) => value === 0)).toBe(true);
    expect(solution.potential).toMatchObject({ spacing: grid.spacing, origin: grid.origin });
    expect(solution.charge / bunch.charge).toBeCloseTo(1, 7);
    const energy =
      grid.values.reduce((sum, rho, n) => sum + rho * solution.potential.values[n], 0) *
      grid.spacing.reduce((a, b) => a * b);
    expect(solution.energy / (energy / 2)).toBeCloseTo(1, 10);
    const far = [9e-3, -3e-3, 1e-3];
    expect(relativeError(solution.fieldAt(far), bunchFields(bunch, far).E)).toBeLessThan(1e-5);
  },
);

test('a moving point charge has the fields of Heaviside, over a grounded plate too', async () => {
  const gamma = 10;
  const heaviside = ([x, y, z]) =>
    [x, y, z].map((d) => (COULOMB * gamma * d) / Math.hypot(x, y, gamma * z) ** 3);
  const particles = { positions: [0, 1, 0, 2, 1, 0.3], charges: [1, 0] };
  const mirrors = [{ axis: 'y', at: 0, parity: 'odd' }];
  const solution = await solve(particles, optionsFor(gamma, { interaction: 'exact', mirrors }));
  const E = heaviside([2, 0, 0.3]).map((value, axis) => value - heaviside([2, 2, 0.3])[axis]);
  expect(relativeError(solution.field().subarray(3), E)).toBeLessThan(1e-6);
  const B = [-E[1], E[0], 0].map((value) => (value * Math.sqrt(0.99)) / LIGHT);
  expect(relativeError(solution.magneticField().subarray(3), B)).toBeLessThan(1e-6);
  expect(relativeError(solution.magneticFieldAt([2, 1, 0.3]), B)).toBeLessThan(1e-6);
});

test('a solver follows a bunch that grows', async () => {
  const solver = await createSolver(bunchGrid(bunchAt(50), 32), optionsFor(50));
  const grown = { ...bunchAt(50), sigma: [2e-3, 4e-3, 1e-3] };
  const { spacing, origin, values } = bunchGrid(grown, 32);
  solver.rescale(spacing, origin);
  const solution = await solver.solve(values);
  await solver.close();
  const point = [1e-3, 2e-3, 1e-3];
  expect(relativeError(solution.magneticFieldAt(point), bunchFields(grown, point).B)).toBeLessThan(1e-4);
});

test('macroparticles get a grid that suits them, also with a halo, and true warnings', async () => {
  const bunch = bunchAt(100);
  const particles = bunchParticles(bunch, 1e5);
  particles.positions[particles.positions.length - 3] = 0.03;
  const solution = await solve(particles, optionsFor(100));
  expect(solution).toMatchObject({ interaction: 'mesh', warnings: [] });
  expect(particleErrors(bunch, particles, solution.field()).whole).toBeLessThan(0.03);

  for (const [few, grid, cause] of [
    [bunchParticles(bunch, 1000), undefined, /noisy sample/],
    [particles, { shape: [16, 16, 16] }, /width along x is only/],
  ]) {
    const { warnings, field } = await solve(few, optionsFor(100, { grid }));
    expect(warnings).toEqual([expect.stringMatching(cause)]);
    const ratio = /about (\d+)%/.exec(warnings[0])[1] / 100 / particleErrors(bunch, few, field()).whole;
    expect(Math.abs(Math.log2(ratio))).toBeLessThan(1);
  }
});

test.each([
  [{ gamma: 0.5 }, /Lorentz factor/],
  [{ gamma: '2' }, /Lorentz factor/],
  [{ equation: 'coulomb' }, /belongs to the equation si/],
  [{ screening: 1 }, /leave out screening/],
  [{ mirrors: [{ axis: 'z', at: -1, parity: 'odd' }] }, /normal to x or y/],
])('%j is refused with gamma', async (more, message) => {
  await expect(solve(bunchGrid(bunchAt(2), 4), optionsFor(2, more))).rejects.toThrow(message);
});

test('a source at rest says how to get a magnetic field', async () => {
  const solution = await solve(bunchGrid(bunchAt(1), 4), optionsFor(undefined));
  expect(() => solution.magneticField()).toThrow(/give gamma/);
});
