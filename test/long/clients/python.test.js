import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT, run } from '../package/support.js';

it.each(['results', 'interface', 'lifetime'])('python/tests/test_%s.py passes', async (name) => {
  const pytest = [
    '-B',
    '-m',
    'pytest',
    '-q',
    '--tb=short',
    '-p',
    'no:cacheprovider',
    `tests/test_${name}.py`,
  ];
  expect(await run(join(ROOT, 'python'), '/usr/bin/python3', pytest)).toMatch(/^\d+ passed in /m);
});
