import { test } from 'vitest';
import { checkMutations, SUBJECTS } from './mutate.js';

test.each(Object.keys(SUBJECTS))('damaged %s', (name) => checkMutations(SUBJECTS[name], 1, 100));
