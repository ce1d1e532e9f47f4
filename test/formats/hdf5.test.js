// The files in hdf5/ were written by h5py: see `specimens` in test/long/formats/simulations.py.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { read } from '../../dist/io.js';
import { expectClose, fails, parse, sampled } from './helpers.js';

const path = (name) => join(import.meta.dirname, 'hdf5', name);

test.each([
  ['snapshot.hdf5', {}],
  ['beam.h5', { variable: 'electrons' }],
])('%s, from disk and gzipped', async (name, options) => {
  const fromMemory = await parse('nameless', gzipSync(readFileSync(path(name))), options);
  for (const { positions, charges } of [await read(path(name), options), fromMemory]) {
    expectClose(positions, [0, -5, 0, 0.125, 2, -0.25, 0.25, -2, -0.5, 0.375, 5, -0.75]);
    expectClose(charges, [1, 2, 3, 3]);
  }
});

test('a Chombo plot has its second component read, without its ghosts', async () => {
  const { levels } = await read(path('plot.hdf5'), { variable: 'rho' });
  expect(levels.map((boxes) => boxes.map(({ origin }) => origin[0]))).toEqual([
    [0.25, 2.25],
    [0.625],
    [0.78125, 1.53125],
  ]);
  for (const { shape, spacing, origin, values } of levels.flat())
    expectClose(values, sampled(shape, spacing, origin).values, 1e-7);
});

test('a choice is asked for, and a file that is cut short is refused', async () => {
  await fails(read(path('beam.h5')), 'INVALID_OPTION', /--variable.*electrons.*ions/);
  await fails(
    parse('a.h5', readFileSync(path('snapshot.hdf5')).subarray(0, 9000)),
    'INVALID_FILE',
    /truncated/,
  );
});

test('a heap of strings that would be walked for ever is refused', async () => {
  const content = readFileSync(path('beam.h5'));
  content[content.indexOf('GCOL') + 24] = 228;
  await fails(parse('a.h5', content), 'INVALID_FILE', /heap of strings/);
});
