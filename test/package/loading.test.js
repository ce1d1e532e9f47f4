import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect, it } from 'vitest';
import { MAIN } from '../cli/helpers.js';

const cwd = fileURLToPath(new URL('../..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'freepoisson-loading-'));
afterAll(() => rmSync(scratch, { recursive: true }));

function run(cache, ...args) {
  const env = { ...process.env, FREEPOISSON_CACHE: cache };
  const result = spawnSync(process.execPath, args, { cwd, env, encoding: 'utf8' });
  expect(result.status, result.stderr).toBe(0);
  return result;
}

/** The modules of the pack's chunks that have run, which the cache of compiled code lists. */
function packedModules(cache) {
  const headers = readdirSync(cache).map((name) => readFileSync(join(cache, name), 'latin1').split('\n')[0]);
  const ran = headers.flatMap((header) => JSON.parse(header).chunks);
  const chunks = readFileSync(join(cwd, 'dist/pack/modules.js'), 'utf8').split(/^(?="\.\/.*": \{ packages)/m);
  return chunks
    .filter((chunk) => ran.some((name) => chunk.startsWith(`"${name}"`)))
    .flatMap((chunk) =>
      Array.from(chunk.matchAll(/^\/\/ ((?:dist|node_modules)\/.*)/gm), ([, path]) => `/${path}`),
    );
}

/** The packages, and our own folders, from which a process loads modules. */
function loadedBy(...args) {
  const cache = mkdtempSync(join(scratch, 'cache-'));
  const { stderr } = run(cache, '--import', new URL('record-imports.js', import.meta.url).href, ...args);
  const modules = [stderr, ...packedModules(cache)].join('\n');
  const names = (pattern) => [...new Set(Array.from(modules.matchAll(pattern), ([, name]) => name))].sort();
  return {
    packages: names(/\/node_modules\/((?:@[^/]+\/)?[^/]+)\//g),
    folders: names(/^(?!.*node_modules).*\/dist\/(\w+)\//gm),
  };
}

it("the command's compiled code is kept, is replaced if damaged, and need not be kept", () => {
  const cache = join(scratch, 'compiled');
  const help = () => run(cache, MAIN, '--help').stdout;
  const expected = help();
  const path = join(cache, readdirSync(cache)[0]);
  const { ino } = statSync(path);
  expect([help(), statSync(path).ino]).toEqual([expected, ino]);
  const damaged = readFileSync(path).fill(0xa5, 5000, 9000);
  writeFileSync(path, damaged);
  expect([help(), readFileSync(path).equals(damaged)]).toEqual([expected, false]);
  expect(run(join(path, 'inside a file'), MAIN, '--help').stdout).toBe(expected);
});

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
