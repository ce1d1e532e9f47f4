import { describe, expect, test } from 'vitest';
import { Resolution } from '../../dist/evaluate/resolution.js';
import { Solved } from '../../dist/evaluate/solved.js';
import { solve } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { boxes, COULOMB, centred, gaussian, relativeError, sample } from './evaluation/exact.js';

const solveFor = (layout, model) => solve(sample(layout, model.density), { equation: 'coulomb', threads: 1 });
const judge = (layout, model, accuracy) =>
  new Resolution(
    new Solved(sample(layout, model.density), sample(layout, model.potential), COULOMB, accuracy),
  );
const unresolved = expect.stringMatching(/not resolved/);

/** Two 1s electrons in a Slater orbital, and eight more in a smooth cloud. */
function oxygen(centre) {
  const zeta = 7.66;
  const cloud = gaussian(0.5, centre);
  return {
    density: (p) => {
      const r = Math.hypot(...p.map((x, axis) => x - centre[axis]));
      return ((2 * zeta ** 3) / Math.PI) * Math.exp(-2 * zeta * r) + 8 * cloud.density(p);
    },
  };
}

describe('a grid', () => {
  test.each([[[0, 0, 0]], [[0.25, 0.25, 0.25]], [[0.5, 0, 0]], [[1.5, 0.5, 0]], [[0.5, 1.5, 2.5]]])(
    'warns of a cusp at 0.15 bohr, %j steps from a node',
    async (offset) => {
      const density = sample(centred([37, 37, 37], 0.15), oxygen(offset.map((x) => 0.15 * x)).density);
      const solution = await solve(density, { equation: 'coulomb', threads: 1 });
      expect(solution.warnings).toEqual([unresolved]);
      expect(solution.errorEstimate).toBeGreaterThan(3e-3);
      const spectral = new Solved(density, solution.potential, COULOMB, { order: Infinity, tolerance: 1e-6 });
      expect(new Resolution(spectral).warnings).toEqual([unresolved]);
    },
  );

  test.each([1.6, 2, 3])(
    'estimates the error of a Gaussian %d steps wide, and does not warn',
    async (sigma) => {
      const layout = centred([37, 35, 36], 1);
      const model = gaussian(sigma, [0.3, -0.2, 0]);
      const solution = await solveFor(layout, model);
      const ratio =
        solution.errorEstimate /
        relativeError(solution.potential.values, sample(layout, model.potential).values);
      expect(ratio).toBeGreaterThan(1);
      expect(ratio).toBeLessThan(3);
      expect(solution.warnings).toEqual([]);
    },
  );

  test('names the side on which a Gaussian is cut off', async () => {
    const { warnings } = await solveFor(centred([25, 25, 25], 0.5), gaussian(1, [0, 0, -3]));
    expect(warnings).toEqual([expect.stringMatching(/cut off at the edge \(-z\)/)]);
  });

  test('without charge has no error, and with one sample has a large one', async () => {
    expect(await solveFor(centred([9, 2, 20], 1), { density: () => 0 })).toMatchObject({
      errorEstimate: 0,
      warnings: [],
    });
    expect((await solveFor(centred([1, 1, 1], 1), { density: () => 1 })).errorEstimate).toBeGreaterThan(0.1);
  });
});

describe.each(['node', 'cell'])('a hierarchy of %ss', (centering) => {
  const level = (h, half, cuts) => boxes(centering, h, [-half, -half, -half], [half, half, half], cuts);
  const layout = { centering, levels: [level(1 / 12, 1, 2), level(1 / 48, 1 / 3, 4)] };

  test('is judged by its finest data', () => {
    expect(judge(layout, gaussian(0.045)).warnings).toEqual([]);
    expect(judge(layout, gaussian(0.015, [0.1, 0, 0])).warnings).toEqual([unresolved]);
    expect(judge(layout, gaussian(0.045, [0.6, 0.6, 0])).warnings).toEqual([unresolved]);
  });

  test('is cut off only at its outer edge, and only by uncovered density', () => {
    const side = boxes(centering, 1 / 24, [0.5, -0.5, -0.5], [1, 0.5, 0.5]);
    const touching = { centering, levels: [level(1 / 12, 1, 2), side] };
    expect(judge(touching, gaussian(0.15, [0.8, 0, 0])).warnings).toEqual([
      expect.stringMatching(/edge \(\+x\)/),
    ]);
    const model = gaussian(0.17);
    const density = sample(touching, model.density);
    density.levels[0] = touching.levels[0].map((box) =>
      sample(box, (p) => (p[0] > 0.6 && Math.hypot(p[1], p[2]) < 0.4 ? 1e6 : model.density(p))),
    );
    expect(new Resolution(new Solved(density, sample(touching, model.potential), COULOMB)).warnings).toEqual(
      [],
    );
  });

  test('that is no box is cut off at an inner face', () => {
    const parts = [...level(1 / 12, 1), ...boxes(centering, 1 / 12, [1, -1, -1], [2, -0.5, 1])];
    const { warnings } = judge({ centering, levels: [parts] }, gaussian(0.15, [0.8, 0.25, 0]));
    expect(warnings).toEqual([expect.stringMatching(/edge \(\+x\)/)]);
  });
});

describe('a refinement boundary between cells', () => {
  const cells = (lo, hi, h, density) =>
    sample({ shape: Array(3).fill((hi - lo) / h), spacing: h, origin: Array(3).fill(lo + h / 2) }, density);
  const solveLevels = (samples, ...grids) =>
    solve({ centering: 'cell', samples, levels: grids.map((grid) => [grid]) }, { backend, threads: 1 });

  test.each(['point', 'average'])('a fine feature beside it is reported (%s)', async (samples) => {
    const bump = ([x, y, z]) => Math.max(0, 1 - ((x - 8) ** 2 + (y - 10) ** 2 + (z - 10) ** 2) / 4) ** 6;
    const fine = cells(6, 14, 0.25, bump);
    const both = await solveLevels(samples, cells(0, 20, 1, bump), fine);
    // The bump lies wholly inside the finer box.
    const alone = await solveLevels(samples, fine);
    const line = Array.from({ length: 41 }, (_, i) => [4 + i / 10, 10, 10]).flat();
    const [nested, single] = [both.potential.levels[1][0].values, alone.potential.levels[0][0].values];
    expect(relativeError(nested, single)).toBeLessThan(5e-5);
    const error = relativeError(both.potentialAt(line), alone.potentialAt(line));
    expect(both.errorEstimate).toBeGreaterThan(error);
    expect(both.errorEstimate).toBeLessThan(3 * error);
    expect(both.warnings).toEqual([expect.stringMatching(/not resolved near \(5.5,/)]);
  });

  test('a resolved Gaussian may cross it', async () => {
    const { density } = gaussian(1.5, [9, 10, 10]);
    const { warnings } = await solveLevels('point', cells(0, 20, 1, density), cells(9, 15, 0.5, density));
    expect(warnings).toEqual([]);
  });
});
