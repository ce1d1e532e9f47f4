// What we write, read by NumPy, ASE, GridDataFormats, mrcfile, VTK and yt; and what they write, read by us.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { read, write } from '../../../dist/io.js';
import {
  expectClose,
  expectSameGrid,
  lopsided,
  nested,
  ramp,
  sampled,
  scratch,
} from '../../formats/helpers.js';

const at = scratch();
const SCRIPT = fileURLToPath(new URL('peers.py', import.meta.url));
const python = (...args) =>
  JSON.parse(execFileSync('/usr/bin/python3', [SCRIPT, ...args], { stdio: 'pipe' }));

const metadata = { lengthUnit: 'bohr', atoms: [{ atomicNumber: 8, charge: 8, position: [1, 2, 3] }] };
const skewed = sampled(
  [2, 3, 4],
  [
    [0.3, 0.4, 0],
    [-0.2, 0.4, 0.1],
    [0.1, 0.15, 0.3],
  ],
  [1, 2, 3],
);
const field = [1, 2, 3].map((factor) => lopsided(factor));
const nestedField = [1, 2, 3].map((factor) => nested('cell', factor));

test.each([
  ['npy', 'a.npy', lopsided()],
  ['npy', 'field.npy', field],
  ['npz', 'a.npz', lopsided()],
  ['npz', 'skewed.npz', skewed],
  ['npz', 'field.npz', field],
  ['ase', 'a.cube', { ...lopsided(), metadata }],
  ['ase', 'skewed.cube', { ...skewed, metadata }],
  ['griddata', 'a.dx', lopsided()],
  ['griddata', 'a.dx.gz', lopsided()],
  ['griddata', 'a.mrc', lopsided()],
  ['mrcfile', 'a.mrc.gz', lopsided()],
  ['vti', 'a.vti', lopsided()],
  ['vti', 'skewed.vti', skewed],
  ['vti', 'field.vti', field],
  ['vthb', 'cells.vthb', nested()],
  ['vthb', 'nodes.vthb', nested('node')],
  ['vthb', 'field.vthb', nestedField],
  ['yt', 'plt_nested', nested()],
  ['yt', 'plt_field', nestedField],
  ['yt', 'plt_grid', lopsided()],
])('the reader %s finds every value of %s in its place', async (reader, name, data) => {
  await write(at(name), data, { name: reader === 'vti' ? 'a<"&>b' : 'phi' });
  const rows = python('read', reader, at(name));
  const components = [data].flat();
  const boxes = components[0].levels?.flat() ?? [components[0]];
  expect(new Set(rows.map((row) => `${row.slice(0, 3)}`)).size).toBeGreaterThan(boxes[0].values.length - 1);
  expect(rows.length).toBe(boxes.reduce((sum, box) => sum + box.values.length, 0));
  const expected = rows.map(([x, y, z]) => components.map((_, i) => (i + 1) * ramp(x, y, z)));
  expectClose(
    rows.map((row) => row.slice(3)),
    expected,
    name.includes('mrc') ? 3e-7 : 1e-13,
  );
});

// Start indices are whole numbers, and the samples of H₂ lie half a step from zero along z.
test.each([
  ['exactly, once its origin is a whole number of steps', 0.075, []],
  [
    'within the half step that the warning gives',
    0,
    [expect.stringContaining('(0.00, 0.00, 0.50) steps off')],
  ],
])('gemmi places our .ccp4 of H₂ %s', async (_, shift, doubts) => {
  const ANGSTROMS = 0.529177210903;
  const density = await read('examples/h2/density.cube.gz');
  const { warnings } = await write(at('h2.ccp4'), {
    ...density,
    origin: density.origin.with(2, density.origin[2] + shift),
  });
  expect(warnings.filter((warning) => /gemmi/.test(warning))).toEqual(doubts);
  const [[x, y, z, integral]] = python('read', 'gemmi', at('h2.ccp4'));
  expect(integral / ANGSTROMS ** 3).toBeCloseTo(2, 3);
  expect(Math.hypot(x, y, z - shift * ANGSTROMS)).toBeCloseTo(doubts.length * 0.075 * ANGSTROMS, 5);
});

test('we read what NumPy, GridDataFormats, mrcfile and VTK write', async () => {
  const names = python('write', at('.'));
  expect(names).toHaveLength(40);
  for (const name of names)
    expectSameGrid(await read(at(name)), lopsided(), /mrc|dx/.test(name) ? 1e-6 : 1e-14);
});
