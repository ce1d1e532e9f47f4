import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

// Each example compares its answer with an exact one, and fails if they differ.
test.each(['plummer', 'beam', 'vortex-ring', 'esp'])('examples/%s.ts passes its own check', (name) => {
  const { status, stdout, stderr } = spawnSync(process.execPath, [`build/examples/${name}.js`], {
    encoding: 'utf8',
  });
  expect({ status, stderr }, stdout).toEqual({ status: 0, stderr: '' });
  expect(stdout).toMatch(/error +\d\.\de-\d/);
});
