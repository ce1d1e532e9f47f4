import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { read, write } from '../../dist/io.js';
import { scratch } from '../formats/helpers.js';
import { largest } from '../support/numbers.js';
import { expectRefusal, json } from './helpers.js';

const at = scratch();

test('--esp on H₂ is within 5e-5 of the analytic values', async () => {
  const summary = json('solve', 'examples/h2/density.cube.gz', '--esp', '-o', at('esp.npy'));
  const { values, shape } = await read(at('esp.npy'));
  const { points } = JSON.parse(readFileSync('examples/h2/exact.json', 'utf8'));
  const errors = points.map(({ index: [i, j, k], esp }) => values[(i * shape[1] + j) * shape[2] + k] - esp);
  expect(largest(errors)).toBeLessThan(5e-5);
  expect(summary).toMatchObject({
    equation: 'coulomb',
    warnings: [],
    units: expect.stringMatching(/hartree\/e/),
  });
  expect(summary.charge).toBeCloseTo(0, 3);
});

test('particles from a PQR file, over a grounded plane, to a table', () => {
  writeFileSync(
    at('ions.pqr'),
    'ATOM 1 NA ION 1 0.0 0.0 2.0 1.0 1.2\nATOM 2 CL ION 2 3.0 0.0 2.0 -1.0 1.8\n',
  );
  const flags = ['--equation', 'coulomb', '--mirror', 'z=0:odd', '--cell', '0.125', '--deposit', 'cic'];
  const summary = json('solve', at('ions.pqr'), ...flags, '-o', at('ions.csv'));
  const [header, first] = readFileSync(at('ions.csv'), 'utf8').split('\n');
  expect(header).toBe('x,y,z,charge,potential,field_x,field_y,field_z,force_x,force_y,force_z');
  const exact = [0, 0, 2, 1, -1 / 3 - 1 / 4 + 1 / 5, 1 / 9 - 3 / 125, 0, -1 / 16 + 4 / 125];
  expect(largest(first.split(',', 8).map((cell, n) => cell - exact[n]))).toBeLessThan(1e-4);
  expect(summary.energy).toBeCloseTo(exact[4], 4);
  expect(summary.grid.spacing).toBe(0.125);
});

test('flags for another kind of input are refused', async () => {
  await write(at('rho.npy'), { shape: [1, 1, 2], spacing: 1, values: Float64Array.of(1, 2) });
  expectRefusal(['solve', at('rho.npy'), '--esp'], /needs a density with atoms/);
  expectRefusal(['solve', at('rho.npy'), '--grid', '32'], /--grid is for particles/);
});
