import { expect, test } from 'vitest';
import { checkMutations, SUBJECTS } from '../../formats/mutate.js';

test.each(Object.keys(SUBJECTS))('damaged %s, many times', async (name) => {
  await checkMutations(SUBJECTS[name], 2, 2000);
  expect(process.resourceUsage().maxRSS).toBeLessThan(2 ** 20);
});
