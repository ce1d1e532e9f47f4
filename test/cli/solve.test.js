import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { read, write } from '../../dist/io.js';
import { scratch } from '../formats/helpers.js';
import { cube } from '../formats/specimens.js';
import { gaussian, sample } from '../support/gaussian.js';
import { expectRefusal, json, run } from './helpers.js';

const at = scratch();
const EXACT = JSON.parse(readFileSync('examples/h2/exact.json', 'utf8'));

test('H₂ from a cube to its potential and field', async () => {
  const outputs = ['-o', at('h2.cube'), '--field', at('h2.npz')];
  const summary = json('solve', 'examples/h2/density.cube.gz', '--equation', 'coulomb', ...outputs);
  expect(summary).toMatchObject({
    equation: 'coulomb',
    lengthUnit: 'bohr',
    ranks: 1,
    files: [at('h2.cube'), at('h2.npz')],
  });
  expect(Object.keys(summary)).toEqual(
    expect.arrayContaining(['method', 'backend', 'threads', 'seconds', 'warnings']),
  );
  expect(summary.charge).toBeCloseTo(EXACT.chargeOnGrid, 7);
  expect(Math.abs(summary.energy / EXACT.energy - 1)).toBeLessThan(3e-5);
  // The potential is off by 1.1e-5, and its peak is near 2.
  expect(summary.errorEstimate).toBeGreaterThan(1e-6);
  expect(summary.errorEstimate).toBeLessThan(1e-3);
  const { values, metadata } = await read(at('h2.cube'));
  const fieldZ = await read(at('h2.npz'), { variable: 'field_z' });
  expect(metadata.atoms).toHaveLength(2);
  for (const {
    index: [i, j, k],
    potential,
    field,
  } of EXACT.points) {
    expect(Math.abs(values[(i * 75 + j) * 84 + k] - potential)).toBeLessThan(3e-5);
    expect(Math.abs(fieldZ.values[(i * 75 + j) * 84 + k] - field[2])).toBeLessThan(1e-3);
  }
});

test('the example behind npm start prints both energies', () => {
  expect(`${execFileSync(process.execPath, ['build/examples/h2.js'])}`).toMatch(
    /energy +1\.3173.*\nexact +1\.3173715/,
  );
});

test('the flags reach the reader and the solver, and the summary says what was solved', async () => {
  const clump = gaussian([0.1, 0, -0.2], 0.5);
  await write(
    at('rho.npy'),
    sample({ shape: [33, 34, 35], spacing: 0.2, origin: [-3.2, -3.3, -3.4] }, clump.density),
  );
  const { stdout } = run(
    'solve',
    at('rho.npy'),
    '--spacing',
    '0.2',
    '--equation',
    'gravity',
    '--G',
    '2',
    '--threads',
    '1',
  );
  expect(stdout).toMatch(/equation +gravity .*G = 2\nmethod .* 1 thread\n.*units .*time /s);
  expect(Number(/energy +(\S+)/.exec(stdout)[1])).toBeCloseTo(2 * 4 * Math.PI * clump.energy, 3);
});

const withNaN = at(
  'refused/nan.cube',
  cube()
    .replace('1.10000E+01', 'NaN')
    .replace(/0\.25|2\.0(?=\n)/g, '0.5'),
);

test.each([
  [['--equation', 'laplace'], /equation must be one of/],
  [['--mirror', 'z=0'], /z=0:odd/],
  [['-o', at('refused/phi.npy', 'older')], /NaN/],
  // The input cannot be solved, so these show that the outputs are checked first.
  [['-o', `${at('refused/absent')}/phi.npy`], /phi.npy: cannot write/],
  [['-o', at('refused/phi.npy'), '--field', at('refused/phi.npy')], /two outputs/],
])('solve %j is refused, and changes nothing', (flags, message) => {
  expectRefusal(['solve', withNaN, ...flags], message);
  expect(readdirSync(at('refused'))).toEqual(['nan.cube', 'phi.npy']);
  expect(readFileSync(at('refused/phi.npy'), 'utf8')).toBe('older');
});

test.each([
  [['--method', 'x'], /method must be one of/],
  [['--threads', '1.5'], /threads must be a whole number/],
  [['--deposit', 'ngp'], /deposit must be one of/],
])('%j is refused before the input is read', (flags, message) => {
  expectRefusal(['solve', at('absent.cube'), ...flags], message);
});
