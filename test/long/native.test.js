import { execFile } from 'node:child_process';
import {
  chmodSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { solve } from '../../dist/index.js';
import { gaussian } from '../support/gaussian.js';
import { nodeBox, sampleLevels } from '../support/hierarchies.js';
import { noise, relativeError } from '../support/numbers.js';

const scratch = mkdtempSync(join(tmpdir(), 'freepoisson-native-'));
afterAll(() => rmSync(scratch, { recursive: true }));

/** Solves in a process of its own, and returns the back end used and the energy, or the error. */
async function solveApart(backend, env) {
  const program = `
    import { solve } from './dist/index.js';
    const values = Float64Array.from({ length: 37 * 41 * 67 }, (_, i) => Math.sin(i * i));
    const result = await solve({ shape: [37, 41, 67], spacing: 1, values }, { backend: '${backend}', method: 'mlc', threads: 2 })
      .then(({ backend, energy }) => ({ backend, energy }), ({ code, message }) => ({ code, message }));
    console.log(JSON.stringify(result));`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program], {
    env: { ...process.env, ...env },
  });
  return JSON.parse(stdout);
}

test.each(['james', 'mlc', 'spectral'])('the back ends agree to 1e-12 for %s', async (method) => {
  const grid = { shape: [150, 131, 97], spacing: 0.1, values: noise(150 * 131 * 97, 1) };
  const [native, wasm] = [
    await solve(grid, { method, backend: 'native' }),
    await solve(grid, { method, backend: 'wasm' }),
  ];
  expect([native.backend, wasm.backend]).toEqual(['native', 'wasm']);
  expect(relativeError(native.potential.values, wasm.potential.values)).toBeLessThan(1e-12);
});

test('the back ends agree to 1e-12 on a hierarchy', async () => {
  const source = sampleLevels(
    [[nodeBox(0, 40, 1)], [nodeBox(12, 25, 0.25)]],
    gaussian([19, 20, 21], 3).density,
  );
  const [native, wasm] = [
    await solve(source, { backend: 'native' }),
    await solve(source, { backend: 'wasm' }),
  ];
  for (const level of [0, 1]) {
    expect(
      relativeError(native.potential.levels[level][0].values, wasm.potential.levels[level][0].values),
    ).toBeLessThan(1e-12);
  }
});

test('the cache is built by processes at once, is private, serves auto, and is rebuilt if damaged', async () => {
  const env = { FREEPOISSON_CACHE: join(scratch, 'a cache; $(of) "ours"') };
  const folder = env.FREEPOISSON_CACHE;
  expect((await solveApart('auto', env)).backend).toBe('wasm');
  const results = await Promise.all([1, 2, 3].map(() => solveApart('native', env)));
  expect(results).toEqual([1, 2, 3].map(() => ({ backend: 'native', energy: results[0].energy })));
  expect(statSync(folder).mode & 0o077).toBe(0);
  expect(readdirSync(folder).filter((name) => !name.endsWith('.so'))).toEqual([]);
  expect(await solveApart('auto', env)).toEqual(results[0]);

  for (const name of readdirSync(folder))
    writeFileSync(join(folder, name), readFileSync(join(folder, name)).subarray(0, 5000));
  expect((await solveApart('auto', env)).backend).toBe('wasm');
  expect(await solveApart('native', env)).toEqual(results[0]);
  // Another compiler, or other flags, must not find this library.
  expect((await solveApart('auto', { ...env, CC: 'cc -O1' })).backend).toBe('wasm');
});

test.runIf(process.arch === 'x64').each(['cc -mno-avx512f', 'cc -mno-avx'])(
  'narrower vectors agree: %s',
  async (CC) => {
    const env = { FREEPOISSON_CACHE: join(scratch, 'narrow'), CC };
    const [native, wasm] = [await solveApart('native', env), await solveApart('wasm', env)];
    expect(native.backend).toBe('native');
    expect(native.energy / wasm.energy).toBeCloseTo(1, 12);
  },
);

test('no compiler, a broken one and a folder that others can write to are clear errors', async () => {
  const env = { FREEPOISSON_CACHE: join(scratch, 'unused') };
  const unavailable = (message) => ({ code: 'UNAVAILABLE', message: expect.stringMatching(message) });
  expect(await solveApart('native', { ...env, PATH: scratch, CC: '' })).toEqual(
    unavailable(/needs a C compiler/),
  );
  expect(await solveApart('native', { ...env, CC: 'false' })).toEqual(
    unavailable(/cannot build the native kernels/),
  );
  const open = join(scratch, 'open');
  mkdirSync(open);
  chmodSync(open, 0o777);
  expect(await solveApart('native', { FREEPOISSON_CACHE: open })).toEqual(
    unavailable(/other users can write/),
  );
});
