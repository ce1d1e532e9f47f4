import { expect } from 'vitest';
import { solve } from '../../dist/index.js';
import { backend } from './backend.js';
import { axesOf, errorsOf, exactOn, problemOf } from './boundaries.js';
import { largest, randomSource } from './numbers.js';

/** ½Σρφ, in which a sample weighs half for each wall that it lies on. */
function energyOf(axes, density, potential) {
  const [xs, ys, zs] = axes.map(({ count, origin, step, walls }) =>
    Array.from({ length: count }, (_, n) =>
      walls.some(({ at }) => Math.abs(origin + n * step - at) < step / 4) ? step / 2 : step,
    ),
  );
  let [n, sum] = [0, 0];
  for (const x of xs) for (const y of ys) for (const z of zs) sum += x * y * z * density[n] * potential[n++];
  return sum / 2;
}

/** The errors of `potentialAt` and `fieldAt` between samples, behind walls, in other periods and out in the open. */
function pointErrors(axes, solution, screening) {
  const lists = axes.map(({ origin, step, count }) =>
    [-2.3, 0.003, 0.41].map((u) => origin + u * step * count),
  );
  const points = lists[0].flatMap((x) => lists[1].flatMap((y) => lists[2].flatMap((z) => [x, y, z])));
  const [exact, ...slopes] = [undefined, 0, 1, 2].map((along) => exactOn(axes, lists, screening, along));
  const potential = solution.potentialAt(points).map((value, n) => value - exact[n]);
  const field = solution.fieldAt(points).map((value, n) => value + slopes[n % 3][Math.floor(n / 3)]);
  return [largest(potential) / largest(exact), largest(field) / largest(slopes.map(largest))];
}

/**
 * Solves one combination of conditions against its exact potential, with walls, cells and screening chosen by `seed`.
 * At the default `cells` the differences' error of order 10 still cancels some of the field's, also far from any wall.
 */
export async function checkCombination(kinds, seed, { cells = 16, fieldOrder = 5 } = {}) {
  const next = randomSource(seed);
  const choose = (list) => list[Math.floor(((next() + 1) / 2) * list.length)];
  const variants = kinds.map(() => choose([0, 1, 2, 3]));
  const stretches = choose([undefined, [1, 1.3, 0.8]]);
  const kappa = choose([0, 0, 0.9]);
  // In open space the sixth-order method has cubic cells and no screening.
  const isBounded = kinds.some((kind) => kind === 'periodic' || kind.includes(' '));
  const what = JSON.stringify({ variants, stretches, kappa });
  const solved = async (density, method) => {
    const isGeneral = isBounded || method === 'spectral';
    const screening = isGeneral ? kappa : 0;
    const axes = axesOf(kinds, variants, density, isGeneral ? stretches : undefined);
    const { grid, options } = problemOf(axes);
    const solution = await solve(grid, { ...options, method, screening, backend, threads: 1 });
    const errors = (values, more) => errorsOf(axes, values, { screening, most: 16, ...more });
    return {
      axes,
      screening,
      solution,
      energy: energyOf(axes, grid.values, solution.potential.values),
      potential: errors(solution.potential.values),
      // The first and the last layer along each axis are among the samples that are compared.
      field: () => solution.field().map(({ values }, along) => errors(values, { along, sign: -1 })),
    };
  };
  const spectral = await solved(14, 'spectral');
  expect(spectral.potential.max, what).toBeLessThan(1e-12);
  expect(spectral.solution.energy / spectral.energy, what).toBeCloseTo(1, 11);

  const [coarse, fine] = [await solved(cells, 'james'), await solved(1.5 * cells, 'james')];
  const order = (before, after) => Math.log(before / after) / Math.log(1.5);
  const [coarseField, fineField] = [coarse.field(), fine.field()];
  const rms = (components) => Math.hypot(...components.map(({ rms }) => rms));
  const [atPoints, fieldAtPoints] = pointErrors(fine.axes, fine.solution, fine.screening);
  expect(order(coarse.potential.rms, fine.potential.rms), what).toBeGreaterThan(5.7);
  expect(fine.potential.max, what).toBeLessThan(1e-6);
  expect(order(rms(coarseField), rms(fineField)), what).toBeGreaterThan(fieldOrder);
  expect(largest(fineField.map(({ max }) => max)), what).toBeLessThan(3e-6);
  expect(Math.max(atPoints, fieldAtPoints), what).toBeLessThan(3e-6);
  const isSealed = kinds.every((kind) => kind === 'periodic' || kind === 'even even') && kappa === 0;
  expect(fine.solution.warnings, what).toEqual(isSealed ? [expect.stringMatching(/mean density/)] : []);
}
