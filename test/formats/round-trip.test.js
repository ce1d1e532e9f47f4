import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { encode, read, write } from '../../dist/io.js';
import { expectClose, expectSameGrid, fails, lopsided, nested, sampled, scratch } from './helpers.js';

const at = scratch();
const BOHR = 0.529177210903;
const withGzip = (names) => names.flatMap((name) => [name, `${name}.gz`]);
const toleranceOf = (name) => (name.includes('mrc') ? 2e-7 : 0);

async function roundTrip(name, data, options) {
  await write(at(name), data);
  return read(at(name), options);
}

test.each(withGzip(['a.cube', 'a.dx', 'a.mrc', 'a.npy', 'a.npz', 'a.vti']))(
  'a grid survives %s',
  async (name) => {
    const grid = lopsided();
    const geometry = name.includes('npy') ? { spacing: grid.spacing, origin: grid.origin } : {};
    const back = await roundTrip(name, grid, geometry);
    expectSameGrid(back, grid, toleranceOf(name));
    expect(back.values.buffer).toBeInstanceOf(SharedArrayBuffer);
    expect(readFileSync(at(name))[0] === 0x1f).toBe(name.endsWith('.gz'));
  },
);

test.each(['b.cube', 'b.dx', 'b.mrc', 'b.npz', 'b.vti'])('skewed axes survive %s', async (name) => {
  const grid = sampled(
    [2, 3, 4],
    [
      [0.5, 0, 0],
      [-0.2, 0.4, 0],
      [0.1, 0.15, 0.3],
    ],
    [1, 2, 3],
  );
  expectSameGrid(await roundTrip(name, grid), grid, toleranceOf(name));
});

test.each([
  ...['c.vthb', 'c.vthb.gz', 'plt_c', 'c.tar', 'c.tar.gz', 'c.tgz'].map((name) => [name, nested()]),
  ['d.vthb', nested('node')],
  ...['e.vthb', 'plt_e'].map((name) => [name, { ...nested(), samples: 'point' }]),
])('a hierarchy survives %s', async (name, hierarchy) => {
  const back = await roundTrip(name, { ...hierarchy, metadata: { lengthUnit: 'bohr' } });
  expect(back).toMatchObject({ ...hierarchy, metadata: { lengthUnit: 'bohr' } });
});

test('one level of boxes becomes a grid, and a grid one level', async () => {
  const { levels, ...rest } = nested();
  const whole = sampled([4, 6, 5], levels[0][0].spacing, levels[0][0].origin);
  expectSameGrid(await roundTrip('f.npz', { ...rest, levels: [levels[0]] }), whole);
  expectSameGrid((await roundTrip('plt_f', lopsided())).levels[0][0], lopsided());
});

test.each([
  ['g.npy', ['g.npy'], 'y'],
  ['g.npz', ['g.npz'], 'field_y'],
  ['g.vti', ['g.vti'], 'field_y'],
  ['g.cube.gz', ['g_x.cube.gz', 'g_y.cube.gz', 'g_z.cube.gz']],
])('a field goes into %s', async (name, files, variable) => {
  expect((await write(at(name), [1, 2, 3].map(lopsided))).files).toEqual(files.map((file) => at(file)));
  expect((await read(at(files[1] ?? name), { variable })).values).toEqual(lopsided(2).values);
});

test.each(['h.vthb', 'plt_h'])('a field on a hierarchy goes into %s', async (name) => {
  const back = await roundTrip(
    name,
    [1, 2, 3].map((factor) => nested('cell', factor)),
    { variable: 'field_z' },
  );
  expect(back.levels).toEqual(nested('cell', 3).levels);
});

test('lengths take the unit of the format, and the values say which unit they are built on', async () => {
  const atoms = [{ atomicNumber: 8, charge: 6, position: [1, 2, 3] }];
  const grid = { ...lopsided(), metadata: { lengthUnit: 'bohr', atoms } };
  expect((await roundTrip('i.cube', grid)).metadata.atoms).toEqual(atoms);
  expect(await write(at('i.dx'), grid)).toMatchObject({
    lengthUnit: 'angstrom',
    warnings: [expect.stringMatching(/bohr to angstrom/)],
  });
  const converted = await read(at('i.dx'));
  expectClose(
    [converted.origin, converted.spacing],
    [...grid.origin, ...grid.spacing].map((x) => x * BOHR),
  );
  expect(converted.values).toEqual(grid.values);
  expect(converted.metadata.warnings).toEqual([expect.stringMatching(/based on bohr/)]);
  const back = await roundTrip('j.cube', converted);
  expectSameGrid(back, grid);
  expect(back.metadata.warnings).toEqual([]);
});

test.each(['k.cube', 'k.dx', 'k.npz', 'k.vti', 'k&"<.vthb', 'plt_k'])(
  'a name stays text in %s',
  async (file) => {
    const name = '../a"/><!--&amp;\n3 1 2 3\r';
    await write(at(file), lopsided(), { name });
    const back = await read(at(file));
    expectSameGrid(back.levels?.[0][0] ?? back, lopsided());
    if (/vt|plt/.test(file)) expect(back.metadata.name.trim()).toBe('../a"/><!--&amp; 3 1 2 3');
  },
);

test.each([
  ['l.cube', nested(), 'UNSUPPORTED', /3 levels/],
  ['plt_l', nested('node'), 'UNSUPPORTED', /cell data/],
  ['l.mrc', lopsided(1e60), 'UNSUPPORTED', /single precision/],
  ['l.mrc', lopsided(1e-60), 'UNSUPPORTED', /single precision/],
  [
    'l.mrc',
    {
      ...lopsided(),
      spacing: [
        [0, 1, 0],
        [1, 0, 0],
        [0, 0, 1],
      ],
    },
    'UNSUPPORTED',
    /first axis/,
  ],
  ['l.csv', lopsided(), 'UNSUPPORTED', /grid cannot/],
  ['l.h5', lopsided(), 'UNSUPPORTED', /"\.h5"/],
  ['l.npy', { ...lopsided(), shape: [1, 2, 3] }, 'INVALID_INPUT', /length 285/],
])('%s refuses what it cannot hold (%#)', (name, data, code, message) =>
  fails(encode(name, data), code, message),
);

test('the browser entry works with every Node module out of reach', () => {
  const hooks = `export async function resolve(specifier, context, next) {
    const found = await next(specifier, context);
    if (found.url.startsWith('node:') && context.parentURL.includes('/dist/')) throw new Error(specifier);
    return found;
  }`;
  const script = `
    (await import('node:module')).register('data:text/javascript,' + encodeURIComponent(${JSON.stringify(hooks)}));
    const { decode, encode } = await import('freepoisson/io');
    const grid = { shape: [1, 2, 1], spacing: 1, values: Float64Array.of(3, 4) };
    const read = [];
    for (const name of ['a.cube.gz', 'a.dx', 'a.mrc', 'a.npy', 'a.npz', 'a.vti', 'a.vthb', 'plt', 'a.tgz']) {
      const data = await decode((await encode(name, grid)).files);
      read.push((data.levels?.[0][0] ?? data).values.join());
    }
    read.push((await decode(new File(['1 2 3 3\\n1 2 3 4'], 'a.txt'))).charges.join());
    console.log(read.join(' '));`;
  const output = execFileSync(process.execPath, [
    '--conditions=browser',
    '--input-type=module',
    '-e',
    script,
  ]);
  expect(`${output}`.trim().split(' ')).toEqual(Array(10).fill('3,4'));
});
