import { expect } from 'vitest';
import { solve } from '../../dist/index.js';
import { backend } from './backend.js';
import { axesOf, errorsOf, problemOf } from './boundaries.js';
import { randomSource } from './numbers.js';

/** Solves one combination of conditions against its exact potential, with walls, cells and screening chosen by `seed`. */
export async function checkCombination(kinds, seed) {
  const next = randomSource(seed);
  const choose = (list) => list[Math.floor(((next() + 1) / 2) * list.length)];
  const variants = kinds.map(() => choose([0, 1, 2, 3]));
  const stretches = choose([undefined, [1, 1.3, 0.8]]);
  const screening = choose([0, 0, 0.9]);
  // In open space the sixth-order method has cubic cells and no screening.
  const isBounded = kinds.some((kind) => kind === 'periodic' || kind.includes(' '));
  const what = JSON.stringify({ variants, stretches, screening });
  const errorsAt = async (density, method) => {
    const cell = isBounded || method === 'spectral' ? { stretches, screening } : { screening: 0 };
    const axes = axesOf(kinds, variants, density, cell.stretches);
    const { grid, options } = problemOf(axes);
    const { potential } = await solve(grid, {
      ...options,
      method,
      screening: cell.screening,
      backend,
      threads: 1,
    });
    return errorsOf(axes, potential.values, { screening: cell.screening, most: method === 'james' ? 24 : 8 });
  };
  expect((await errorsAt(14, 'spectral')).max, what).toBeLessThan(1e-12);
  const [coarse, fine] = [await errorsAt(12, 'james'), await errorsAt(24, 'james')];
  expect(Math.log2(coarse.rms / fine.rms), what).toBeGreaterThan(5.7);
  expect(fine.max, what).toBeLessThan(1e-6);
}
