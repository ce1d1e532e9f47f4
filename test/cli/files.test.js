import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratch } from '../formats/helpers.js';
import { cube, npy, plotfile } from '../formats/specimens.js';
import { expectRefusal, json, run } from './helpers.js';

const at = scratch();
const CUBE = at('a.cube', cube());
const BOHR = 0.529177210903;

test('info describes a grid, with the geometry that the flags give', () => {
  expect(json('info', at('a.npy', npy()), '--spacing', '1,2,0.25', '--origin', '-1,0,3')).toMatchObject({
    shape: [2, 3, 4],
    origin: [-1, 0, 3],
    axes: [
      [1, 0, 0],
      [0, 2, 0],
      [0, 0, 0.25],
    ],
    sum: 1476,
    integral: 738,
    warnings: [],
  });
});

test('info describes particles', () => {
  expect(json('info', at('a.csv', '1,2,3,2\n-1,0,5,1\n'))).toMatchObject({
    count: 2,
    sum: 3,
    dipole: [1, 4, 11],
    lo: [-1, 0, 3],
  });
});

test("info lists a hierarchy's variables and levels, and keeps control characters off the terminal", () => {
  for (const [path, content] of Object.entries(plotfile({ ratios: [2] }))) {
    at(path, path.endsWith('Header') ? content.replace('junk', 'ju\x1b[2Jnk') : content);
  }
  expect(run('info', at('plt')).stdout).toMatch(/variables +ju \[2Jnk, rho\n.*level 1 +1 box, 8 points/s);
});

test('convert turns bohr into angstrom, and keeps either the values or their integral', () => {
  expect(run('convert', CUBE, at('a.dx'))).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/lengths +angstrom/),
    stderr: expect.stringMatching(/values are unchanged/),
  });
  expect(json('info', at('a.dx'))).toMatchObject({ sum: 1476, origin: [-BOHR, 2 * BOHR, BOHR / 2] });
  expect(run('convert', CUBE, at('b.dx'), '--density')).toMatchObject({ status: 0, stderr: '' });
  expect(json('info', at('b.dx'))).toMatchObject({ integral: expect.closeTo(1476 / 4, 10), warnings: [] });
});

test.each([
  [['frobnicate'], /unknown command/],
  [['info', CUBE, '--spacing', '1,2'], /--spacing.*one number or three/],
  [['info', at('absent.cube')], /absent.cube: cannot read/],
  [['info', at('short.cube', cube().slice(0, -30))], /short.cube: truncated/],
  [['convert', CUBE, CUBE], /is the input/],
])('%j is refused', (args, message) => {
  expectRefusal(args, message);
  expect(readFileSync(CUBE, 'utf8')).toBe(cube());
});

test('a warning names the file that was picked from a folder', () => {
  at('lone/a.cube', cube());
  expect(json('info', at('lone')).warnings).toEqual([
    expect.stringMatching(/is a folder, so .a\.cube. in it/),
  ]);
});
