import { test } from 'vitest';
import { ALL_KINDS, KINDS } from '../../support/boundaries.js';
import { checkCombination } from '../../support/boundary-checks.js';

test.each(ALL_KINDS.map((kinds, seed) => [kinds.join(' | '), kinds, seed]))('%s', (_, kinds, seed) =>
  checkCombination(kinds, seed),
);

test.each(KINDS.map((_, n) => [[0, 3, 5].map((by) => KINDS[(n + by) % KINDS.length]), n]))(
  'on finer grids the field of %j has the order of the potential',
  (kinds, seed) => checkCombination(kinds, seed, { cells: 28, fieldOrder: 5.7 }),
);
