import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { read, write } from '../../dist/io.js';
import { fails, lopsided, nested, scratch } from './helpers.js';

const at = scratch();

test('a cancelled write keeps the older files, all three of them', async () => {
  const names = ['e_x.dx', 'e_y.dx', 'e_z.dx'];
  for (const name of names) at(`cancel/${name}`, 'older');
  const controller = new AbortController();
  const onBytes = (bytes) => bytes > 8000 && controller.abort();
  await fails(
    write(at('cancel/e.dx'), [1, 2, 3].map(lopsided), { signal: controller.signal, onBytes }),
    'ABORTED',
    /cancel/,
  );
  expect(readdirSync(at('cancel'))).toEqual(names);
  expect(names.map((name) => readFileSync(at(`cancel/${name}`), 'utf8'))).toEqual([
    'older',
    'older',
    'older',
  ]);
  expect(process.listenerCount('SIGHUP')).toBe(0);
});

test.each(['SIGINT', 'SIGTERM'])('%s in mid-write leaves only the older file', async (signal) => {
  const path = at(`${signal}/phi.cube`, 'older');
  const script = `
    const { write } = await import('freepoisson/io');
    const grid = { shape: [300, 300, 300], spacing: 1, values: new Float64Array(27e6) };
    await write(process.argv[1], grid, { onBytes: (bytes) => bytes > 1e5 && console.log(bytes) });`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script, path]);
  await once(child.stdout, 'data');
  expect(readdirSync(at(signal))).toHaveLength(2);
  child.kill(signal);
  expect(await once(child, 'exit')).toEqual([null, signal]);
  expect([readdirSync(at(signal)), readFileSync(path, 'utf8')]).toEqual([['phi.cube'], 'older']);
});

test('an older file keeps its permissions, and a link to it stays a link', async () => {
  chmodSync(at('real.npy', 'older'), 0o640);
  symlinkSync('real.npy', at('link.npy'));
  await write(pathToFileURL(at('link.npy')), lopsided());
  expect([lstatSync(at('link.npy')).isSymbolicLink(), statSync(at('real.npy')).mode & 0o777]).toEqual([
    true,
    0o640,
  ]);
  expect((await read(at('real.npy'))).values).toEqual(lopsided().values);
});

test('an older plotfile is replaced whole, but a folder with other files in it is not', async () => {
  await write(at('plt'), nested());
  await write(`${at('plt')}/`, lopsided());
  expect(readdirSync(at('plt'))).toEqual(['Header', 'Level_0', 'Units']);
  at('thesis/chapter.tex', 'text');
  await fails(write(at('thesis'), nested()), 'IO', /"chapter.tex" would be lost/);
  await fails(write(at('thesis.vthb'), nested()), 'IO', /"chapter.tex" would be lost/);
  expect(readdirSync(at('thesis'))).toEqual(['chapter.tex']);
});

test('paths that cannot be used are named', async () => {
  await fails(read(at('absent.npy')), 'IO', /absent.npy: cannot read: no such file/);
  await fails(write(`${at('absent')}/a.npy`, lopsided()), 'IO', /a.npy: cannot write: no such file/);
  await fails(write(at('notes', 'text'), lopsided()), 'IO', /not a folder/);
});
