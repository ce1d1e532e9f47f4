import { test } from 'vitest';
import { ALL_KINDS } from '../../support/boundaries.js';
import { checkCombination } from '../../support/boundary-checks.js';

test.each(ALL_KINDS.map((kinds, seed) => [kinds.join(' | '), kinds, seed]))('%s', (_, kinds, seed) =>
  checkCombination(kinds, seed),
);
