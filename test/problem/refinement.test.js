import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, expect, test } from 'vitest';
import { createSolver, solve } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { boxPotential, errorAt, mixture, pointsAround } from '../support/scales.js';

const options = { backend, threads: 1, tolerance: 1e-3 };
const domain = { lo: [-1, -0.8, -0.7], hi: [1, 0.9, 0.7] };
const list = [
  { centre: [0.1, 0, 0], sigma: 0.15, charge: 1 },
  { centre: [-0.513, 0.307, 0.29], sigma: 0.007, charge: -0.1 },
];
const { density, potential } = mixture(list);
const points = pointsAround(list, domain, 300);

const folder = mkdtempSync(join(tmpdir(), 'freepoisson-'));
afterAll(() => rmSync(folder, { recursive: true }));
function moduleOf(name, text) {
  writeFileSync(join(folder, `${name}.mjs`), text);
  return pathToFileURL(join(folder, `${name}.mjs`));
}

test('the scan finds a narrow peak, and the estimate is close to the true error', async () => {
  const fractions = [];
  const onProgress = ({ fraction }) => fractions.push(fraction);
  const solution = await solve({ density, domain, scanPoints: 2 ** 18 }, { ...options, onProgress });
  const error = errorAt(solution, potential, points);
  expect(error).toBeLessThan(1e-3);
  expect(solution.errorEstimate / error).toBeGreaterThan(0.5);
  expect(solution.errorEstimate / error).toBeLessThan(10);
  expect([solution.warnings, solution.potential.centering]).toEqual([[], 'node']);
  expect(solution.charge).toBeCloseTo(0.9, 3);
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect(fractions.indexOf(1)).toBe(fractions.length - 1);
});

test('a limit that stops refinement towards a named feature is reported, with the error reached', async () => {
  const features = [{ at: list[1].centre, width: list[1].sigma }];
  const solution = await solve({ density, domain, features, scanPoints: 0, maxLevels: 3 }, options);
  const error = errorAt(solution, potential, points);
  expect(error).toBeGreaterThan(1e-3);
  expect(solution.errorEstimate / error).toBeGreaterThan(0.5);
  expect(solution.warnings).toEqual([expect.stringContaining('limit of 3 levels (maxLevels)')]);
  expect(solution.warnings[0]).toContain(solution.errorEstimate.toExponential(1));
});

test('a density that fills its domain is never called outside it, and the point limit is reported', async () => {
  const inside = (...at) => at.every((x, axis) => x >= domain.lo[axis] && x <= domain.hi[axis]);
  const source = {
    density: (...at) => (inside(...at) ? 1 : Number.NaN),
    domain,
    scanPoints: 1,
    maxPoints: 2 ** 18,
  };
  const solution = await solve(source, { ...options, tolerance: 1e-6 });
  const edge = pointsAround([{ centre: [1, 0, 0], sigma: 0.003 }], domain, 300);
  const error = errorAt(solution, boxPotential(domain), edge);
  // A step in the density is known to within a cell, which is worth its second moment.
  const { spacing } = solution.potential.levels[0][0];
  expect(error).toBeLessThan(spacing ** 2 / 24 / -boxPotential(domain)(0, 0, 0));
  expect(solution.errorEstimate / error).toBeGreaterThan(0.5);
  expect(solution.errorEstimate / error).toBeLessThan(10);
  expect(solution.charge).toBeCloseTo(2 * 1.7 * 1.4, 10);
  expect(solution.warnings).toEqual([expect.stringContaining('limit of 262144 points (maxPoints)')]);
});

test('a module gives the bits of its function, from the workers too', async () => {
  const url = moduleOf('bump', 'export default (x, y, z) => Math.exp(-30 * (x * x + y * y + z * z));');
  const { default: bump } = await import(url);
  const direct = await solve({ density: bump, domain, scanPoints: 1000 }, options);
  const loaded = await solve({ density: url, domain, scanPoints: 1000 }, { ...options, threads: 2 });
  expect([loaded.energy, loaded.errorEstimate]).toEqual([direct.energy, direct.errorEstimate]);
  expect(direct.charge / (Math.PI / 30) ** 1.5).toBeCloseTo(1, 6);
});

test('a density that is zero wherever it is sampled is pointed out', async () => {
  const { warnings, energy, errorEstimate } = await solve(
    { density: () => 0, domain, scanPoints: 0 },
    options,
  );
  expect([energy, errorEstimate, warnings]).toEqual([0, 0, [expect.stringMatching(/zero wherever/)]]);
});

const broken = () => {
  throw new Error('table too short');
};
test.each([
  [/density threw at \[.*\]: table too short/, { density: broken }],
  [/gave NaN at \[0\.5/, { density: (x) => Math.sqrt(0.5 - x) }],
  [/gave undefined at/, { density() {} }],
  [/gave Infinity at/, { density: moduleOf('infinite', 'export default (x) => (x > 0 ? Infinity : 0);') }],
  [/module cannot be loaded/, { density: pathToFileURL(join(folder, 'absent.mjs')) }],
  [/default export .* must be a function/, { density: moduleOf('named', 'export const rho = () => 1;') }],
  [/absolute URL of a module/, { density: './rho.js' }],
  [/domain must be/, { domain: undefined }],
  [/domain.hi must exceed/, { domain: { lo: [0, 0, 0], hi: [1, 0, 1] } }],
  [/features\[0\].width/, { features: [{ at: [0, 0, 0] }] }],
  [/features\[0\] at .* outside the domain/, { features: [{ at: [0, 0, 5], width: 1 }] }],
  [/maxLevels must be a whole number/, { maxLevels: 0 }],
])('a bad function source is refused: %s', async (message, change) => {
  const solving = solve({ density, domain, scanPoints: 2 ** 17, ...change }, { ...options, threads: 2 });
  await expect(solving).rejects.toMatchObject({
    code: 'INVALID_INPUT',
    message: expect.stringMatching(message),
  });
});

test('what cannot serve a function is refused, and a signal ends the work', async () => {
  for (const wrong of [{ method: 'james' }, { screening: 1 }, { scheme: 'paper' }])
    await expect(solve({ density, domain }, wrong)).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  await expect(createSolver({ density, domain })).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  const controller = new AbortController();
  const onProgress = ({ fraction }) => fraction > 0.01 && controller.abort();
  await expect(
    solve({ density, domain }, { ...options, signal: controller.signal, onProgress }),
  ).rejects.toMatchObject({
    code: 'ABORTED',
  });
});
