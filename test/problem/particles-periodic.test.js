import { expect, test } from 'vitest';
import { solve } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { largest, relativeError } from '../support/numbers.js';
import {
  boundaryOptions,
  directSums,
  ewaldSums,
  expectWithin,
  pick,
  SETS,
  sampleOf,
  withImages,
} from '../support/particles.js';

const base = { backend, threads: 1, equation: 'coulomb', tolerance: 1e-9 };
const unit = { positions: [0.3, -0.2, 0.1], charges: [1] };

function alternating(shape) {
  const indices = Array.from({ length: shape[0] * shape[1] * shape[2] }, (_, n) => [
    Math.floor(n / shape[2] / shape[1]),
    Math.floor(n / shape[2]) % shape[1],
    n % shape[2],
  ]);
  return {
    positions: indices.flatMap((index, n) =>
      index.map((x, axis) => x + 0.37 + (shape[axis] > 1 ? shape[axis] * (n % 3) : 0)),
    ),
    charges: indices.map(([i, j, k]) => (-1) ** (i + j + k)),
  };
}

test.each([
  ['rock salt', [2, 2, 2], 1.747564594633],
  ['rock salt in another cell', [4, 2, 6], 1.747564594633],
  ['a square net', [2, 2, 1], 1.615542626713],
  ['a chain', [1, 1, 2], 2 * Math.LN2],
  ['a longer chain', [10, 1, 1], 2 * Math.LN2],
])('the Madelung constant of %s, with ions in several periods', async (_, shape, constant) => {
  const ions = alternating(shape);
  const periodic = Object.fromEntries([...'xyz'].map((name, axis) => [name, shape[axis] > 1 && shape[axis]]));
  const solution = await solve(ions, { ...base, periodic });
  expect(largest(solution.potential.map((phi, n) => phi * ions.charges[n] + constant))).toBeLessThan(1e-9);
  expect(largest(solution.field())).toBeLessThan(1e-9);
  expect(solution.warnings).toEqual([]);
});

test('with three periods the mean is taken out, which is said except for gravity', async () => {
  const options = { ...base, periodic: { x: 2, y: 2, z: 2 } };
  const solution = await solve(unit, options);
  // Wigner's simple cubic lattice.
  expect(solution.potential[0]).toBeCloseTo(-2.837297479481 / 2, 9);
  expect(solution.warnings).toEqual([
    expect.stringMatching(/net charge is 1, .* mean density was taken out/),
  ]);
  expect((await solve(unit, { ...options, tolerance: 1e-3, equation: 'gravity' })).warnings).toEqual([]);
});

test('a sheet gives −2πσ|z|, and a line −2λ ln r', async () => {
  const options = { ...base, tolerance: 1e-7 };
  const sheet = await solve(unit, { ...options, periodic: { x: 2, y: 1.5 } });
  const exact = [10, 1000].map((z) => (-2 * Math.PI * z) / 3);
  expect(relativeError(sheet.potentialAt([7, 8, 10.1, 0, 0, -999.9]), exact)).toBeLessThan(1e-7);
  const line = await solve(unit, { ...options, periodic: { y: 0.5 } });
  expect(relativeError(line.potentialAt([3.3, 9, 4.1]), [-4 * Math.log(5)])).toBeLessThan(1e-7);
  expect(relativeError(line.fieldAt([3.3, 9, 4.1]), [0.48, 0, 0.64])).toBeLessThan(1e-7);
});

test('a charge between grounded plates has the sum of its images', async () => {
  const [height, gap] = [0.4, 1.5];
  let [potential, field] = [-1 / (2 * height), -1 / (2 * height) ** 2];
  for (let n = 1; n < 1e5; n++) {
    const [below, above] = [2 * (n * gap + height), 2 * (n * gap - height)];
    potential += 1 / (n * gap) - 1 / below - 1 / above;
    field += 1 / above ** 2 - 1 / below ** 2;
  }
  const mirrors = [0, gap].map((at) => ({ axis: 'z', at, parity: 'odd' }));
  const solution = await solve({ positions: [1, 2, height], charges: [1] }, { ...base, mirrors });
  expect(relativeError([solution.potential[0], ...solution.field()], [potential, 0, 0, field])).toBeLessThan(
    1e-9,
  );
  expect(largest(solution.potentialAt([1.2, 2, 0, 1, 1, gap]))).toBeLessThan(1e-9);
});

// The long tests have every combination.
test.each([
  [['periodic', 'periodic', 'periodic'], [1, 1.37, 0.81], 6],
  [['periodic', 'open', 'odd even'], [0.1, 3, 1], 8],
  [['even', 'odd odd', 'open'], [1, 0.7, 1], 3],
  [['open', 'open', 'periodic'], [5, 5, 0.05], 1],
])('%j on sides of %j has the screened sum of its images', async (conditions, sizes, screening) => {
  const particles = SETS.cube(500);
  particles.positions = particles.positions.map((x, n) => x * sizes[n % 3]);
  const options = {
    ...base,
    tolerance: 1e-4,
    screening,
    softening: 0.01,
    ...boundaryOptions(conditions, sizes),
  };
  const sample = sampleOf(particles, 12);
  const exact = directSums(withImages(particles, conditions, sizes, 12 / screening), sample, options);
  expectWithin(pick(await solve(particles, options), sample), exact, 1e-4);
});

test('the huge constant of a net charge with weak screening leaves the field alone', async () => {
  const particles = SETS['like charges'](20);
  const sample = sampleOf(particles, 20);
  const periodic = { x: 1, y: 1, z: 1 };
  const solution = await solve(particles, { ...base, tolerance: 1e-6, periodic, screening: 1e-7 });
  expect(relativeError(solution.field(), ewaldSums(particles, sample, [1, 1, 1]).field)).toBeLessThan(1e-6);
  expect(solution.potential[0] / ((4 * Math.PI * 20) / 1e-14)).toBeCloseTo(1, 9);
});
