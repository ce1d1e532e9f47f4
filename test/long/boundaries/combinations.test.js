import { test } from 'vitest';
import { ALL_KINDS, KINDS } from '../../support/boundaries.js';
import { checkCombination } from '../../support/boundary-checks.js';

/** Lone odd walls cancel most of the potential, so the same relative error takes a finer grid. */
const cellsFor = (kinds) => (kinds.filter((kind) => kind === 'odd').length > 1 ? 20 : 16);

test.each(ALL_KINDS.map((kinds, seed) => [kinds.join(' | '), kinds, seed]))('%s', (_, kinds, seed) =>
  checkCombination(kinds, seed, { cells: cellsFor(kinds) }),
);

test.each(KINDS.map((_, n) => [[0, 3, 5].map((by) => KINDS[(n + by) % KINDS.length]), n]))(
  'on finer grids the field of %j has the order of the potential',
  (kinds, seed) => checkCombination(kinds, seed, { cells: 28, fieldOrder: 5.7 }),
);
