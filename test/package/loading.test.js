import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { MAIN } from '../cli/helpers.js';

/** The packages, and our own folders, from which a process loads modules. */
function loadedBy(...args) {
  const recorder = new URL('record-imports.js', import.meta.url).href;
  const cwd = fileURLToPath(new URL('../..', import.meta.url));
  const { status, stderr } = spawnSync(process.execPath, ['--import', recorder, ...args], {
    cwd,
    encoding: 'utf8',
  });
  expect(status, stderr).toBe(0);
  const names = (pattern) => [...new Set(Array.from(stderr.matchAll(pattern), ([, name]) => name))].sort();
  return {
    packages: names(/\/node_modules\/((?:@[^/]+\/)?[^/]+)\//g),
    folders: names(/^(?!.*node_modules).*\/dist\/(\w+)\//gm),
  };
}

it('--help loads the argument parser, and no solver', () => {
  const { packages, folders } = loadedBy(MAIN, '--help');
  expect(packages).toEqual(['commander']);
  for (const folder of ['kernels', 'solvers', 'problem', 'plot']) expect(folders).not.toContain(folder);
});

it('importing the library loads no other package', () => {
  const { packages, folders } = loadedBy(
    '--input-type=module',
    '-e',
    "import 'freepoisson'; import 'freepoisson/io'",
  );
  expect(folders).toEqual(expect.arrayContaining(['formats', 'problem']));
  expect(packages).toEqual([]);
});

it('solving a cube file loads nothing for pictures, archives, tables or native code', () => {
  const { packages, folders } = loadedBy(MAIN, 'solve', 'examples/h2/density.cube.gz', '--backend', 'wasm');
  expect(packages).toEqual(['commander']);
  expect(folders).not.toContain('plot');
});
