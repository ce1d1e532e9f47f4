import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { read, write } from '../../dist/io.js';
import { scratch } from '../formats/helpers.js';
import { bunchFields, bunchParticles } from '../support/bunch.js';
import { largest } from '../support/numbers.js';
import { expectRefusal, json, run } from './helpers.js';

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
  expect(header).toBe(
    'x,y,z,charge,potential,field_x,field_y,field_z,force_x,force_y,force_z,atom,residue,residue_number',
  );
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

const IONS = [
  [1, [0, 0, 2]],
  [-0.5, [3, 1, -2]],
];
const PQR = IONS.map(
  ([q, at], n) =>
    `ATOM ${n + 1} ${['NA', '=1+1'][n]} ION ${n + 1} ${at.map((x) => x.toFixed(1)).join(' ')} ${q.toFixed(1)} 1.2\n`,
).join('');
/** In e/Å. */
const ionsAt = (point) =>
  IONS.reduce((sum, [q, at]) => sum + q / Math.hypot(...at.map((x, axis) => x - point[axis])), 0);

test('a map reaches past the atoms, in kT/e, and the table has forces and names as text', async () => {
  writeFileSync(at('two.pqr'), PQR);
  const flags = [
    '--equation',
    'coulomb',
    '--energy-unit',
    'kT',
    '--temperature',
    '300',
    '--map-spacing',
    '1.1',
  ];
  const summary = json('solve', at('two.pqr'), ...flags, '-o', at('two.dx'), '--field', at('two.csv'));
  const perKT = 167100.95 / 300;
  const { shape, origin, values } = await read(at('two.dx'));
  for (const axis of [0, 1, 2])
    for (const [, position] of IONS)
      expect(
        Math.min(position[axis] - origin[axis], origin[axis] + 1.1 * (shape[axis] - 1) - position[axis]),
      ).toBeGreaterThanOrEqual(8);
  for (const first of origin) expect(first / 1.1).toBeCloseTo(Math.round(first / 1.1), 6);
  const index = [3, 5, 7];
  expect(
    values[(3 * shape[1] + 5) * shape[2] + 7] / ionsAt(index.map((i, axis) => origin[axis] + 1.1 * i)),
  ).toBeCloseTo(perKT, 3);
  expect(summary.energy).toBeCloseTo((-0.5 * perKT) / Math.sqrt(26), 3);
  expect(summary.medium).toMatch(/vacuum.*no Poisson–Boltzmann/);
  const second = readFileSync(at('two.csv'), 'utf8').split('\n')[2].split(',');
  expect(Number(second[8])).toBeCloseTo((-0.5 * 3 * perKT) / 26 ** 1.5, 3);
  expect(second[11]).toBe(`"'=1+1"`);
  expect([...(await read(at('two.csv'))).charges]).toEqual([1, -0.5]);
});

test('--at gives E and B of a moving charge, at points from a file', () => {
  writeFileSync(at('one.csv'), 'x,y,z,q\n0,0,0,1e-9\n');
  writeFileSync(at('points.csv'), 'x,y,z\n2,0,0\n0,0,2\n');
  const flags = ['--equation', 'si', '--gamma', '5', '--interaction', 'exact', '--at', at('points.csv')];
  json('solve', at('one.csv'), ...flags, '-o', at('values.csv'));
  const [header, beside, ahead] = readFileSync(at('values.csv'), 'utf8')
    .split('\n')
    .map((line) => line.split(','));
  expect(header.join()).toBe(
    'x,y,z,potential,field_x,field_y,field_z,magnetic_field_x,magnetic_field_y,magnetic_field_z',
  );
  const atRest = 8.9875518 / 4;
  expect([beside[4] / atRest, ahead[6] / atRest, (beside[8] / beside[4]) * 299792458]).toEqual(
    [5, 1 / 25, Math.sqrt(0.96)].map((value) => expect.closeTo(value, 4)),
  );
});

test("a bunch's map has its field also beyond the mesh", async () => {
  const bunch = { charge: 1e-9, sigma: [1e-3, 2e-3, 5e-4], gamma: 100 };
  await write(at('bunch.npy'), bunchParticles(bunch, 20_000));
  const flags = ['--equation', 'si', '--gamma', '100', '--margin', '0.004', '--map-spacing', '0.001'];
  const { grid } = json('solve', at('bunch.npy'), ...flags, '--field', at('E.cube'));
  const { values, shape, origin } = await read(at('E_x.cube'));
  const [j, k] = [shape[1] >> 1, shape[2] >> 1];
  expect(origin[0] + 0.002).toBeLessThan(grid.origin[0]);
  for (const i of [0, 2, 6, shape[0] - 1]) {
    const { E } = bunchFields(
      bunch,
      [i, j, k].map((index, axis) => origin[axis] + 0.001 * index),
    );
    expect(Math.abs(values[(i * shape[1] + j) * shape[2] + k] / E[0] - 1)).toBeLessThan(0.05);
  }
});

test('a cube with atoms and no equation gets a hint, and the default', async () => {
  const atoms = [{ atomicNumber: 1, charge: 0, position: [0, 0, 0] }];
  await write(at('h.cube'), {
    shape: [1, 1, 2],
    spacing: 1,
    values: Float64Array.of(1, 2),
    metadata: { atoms },
  });
  const { stdout, stderr } = run('solve', at('h.cube'));
  expect(stdout).toMatch(/equation +poisson/);
  expect(stderr).toMatch(/^hint: .*--equation coulomb.*--esp/m);
  expectRefusal(['solve', at('h.cube'), '--energy-unit', 'eV'], /needs --equation coulomb or --esp/);
  expectRefusal(['solve', at('h.cube'), '--at', '0,0,1', '-o', at('out.cube')], /-o is a table/);
});
