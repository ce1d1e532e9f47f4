// Small inputs that are easy to misread, each with its right answer.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createSolver, solve } from '../../dist/index.js';
import { read } from '../../dist/io.js';
import { expectClose, fails } from './helpers.js';

const open = (name, options) => read(join(import.meta.dirname, 'faults', name), options);
const sum = (values) => values.reduce((total, x) => total + x, 0);
const lowest = ({ positions }) =>
  [0, 1, 2].map((axis) => Math.min(...positions.filter((_, i) => i % 3 === axis)));

test.each([
  ['padded-tab-header.txt', {}, 2, 1, [10, 20, 30]],
  ['velocity-w.csv', {}, 2, 1, [0, 0, 0]],
  ['charge-first.txt', { columns: 'q,x,y,z' }, 2, -0.4, [1, 2, 3]],
  ['id-first.txt', { columns: '-,x,y,z,q' }, 2, 1, [10, 20, 30]],
  ['id-first.txt', { columns: ['-', 'x', 'y', 'z'], variable: '5' }, 2, 1, [10, 20, 30]],
  ['astra.txt', { variable: '8' }, 3, -0.003, [0, 0, 1.499]],
  ['astra.txt', { columns: 'x,y,z,-,-,-,-,q' }, 4, -0.004, [0, 0, -0.7]],
  ['mass-first.txt', { columns: 'm,x,y,z' }, 2, 0.5, [10, 20, 30]],
  ['charge-weight.csv', {}, 2, -3.2e-13, [0, 0, 0]],
  ['xyz-only.csv', { totalCharge: 3 }, 2, 3, [0, 0, 0]],
  ['particles.npy', {}, 2, 1, [0, 0, 0]],
  ['particles.npz', {}, 3, 3, [0, 0, 0]],
  ['lammps.txt', {}, 2, -0.4, [1, 2, 3]],
  ['charges.xyz', {}, 2, -0.4, [0, 0, 0]],
  ['tecplot.dat', {}, 2, 1, [0, 0, 0]],
])('%s with %j', async (name, options, count, total, lo) => {
  const particles = await open(name, options);
  expect(particles.charges).toHaveLength(count);
  expectClose([sum(particles.charges)], [total]);
  expectClose(lowest(particles), lo);
});

test.each([
  ['axes.npz', { spacing: 2 / 3 }, [4, 4, 4], 64, [-1, -1, -1]],
  ['volume-stack.mrc', { variable: '2' }, [2, 3, 4], 24, [0, 0, 0]],
  ['old-origin.mrc', {}, [2, 3, 4], 300, [10, 20, 30]],
  ['vmd-binary.dx', {}, [2, 3, 4], 300, [0, 0, 0]],
  ['parallel.pvti', {}, [2, 3, 4], 300, [0, 0, 0]],
  ['rectilinear.vtr', {}, [2, 3, 4], 300, [0, 0, 0]],
  ['autodock.map', {}, [7, 7, 7], 42.875, [-1.125, -1.125, -1.125]],
])('%s with %j', async (name, options, shape, total, origin) => {
  const grid = await open(name, options);
  expect([grid.shape, sum(grid.values), grid.origin]).toEqual([shape, total, origin]);
});

test.each([
  ['charge-first.txt', {}, /taken as x, y, z, charge.*--columns/],
  ['id-first.txt', { variable: '5' }, /taken as x, y, z, -, charge.*--columns/],
  ['charge-weight.csv', { variable: 'charge' }, /"weight" looks like a weight.*--columns/],
  ['astra.txt', {}, /1 of 4 particles are marked as lost/],
  ['really-pdb.pqr', {}, /41.2 Å.*B-factors/],
  ['radius-first.pqr', {}, /radius is negative/],
  ['mistyped-record.pqr', {}, /line 2 .* passed over/],
  ['angstrom-comment.cube', {}, /comment says angstrom.*--unit/],
])('%s with %j is doubted', async (name, options, doubt) => {
  expect((await open(name, options)).metadata.warnings).toContainEqual(expect.stringMatching(doubt));
});

test.each([
  ['mass-first.txt', 'INVALID_FILE', /--columns/],
  ['xyz-only.csv', 'INVALID_FILE', /--total-charge/],
  ['volume-stack.mrc', 'INVALID_OPTION', /2 arrays.*--variable/],
])('%s asks for a flag', (name, code, message) => fails(open(name), code, message));

test('the arrays x, y and z of an .npz give its spacing', async () => {
  expectClose((await open('axes.npz')).spacing, [2 / 3, 2 / 3, 2 / 3]);
});

test('millimetres and picocoulombs are converted for si, and for nothing else', async () => {
  const pair = await open('mm-pC.csv');
  const solver = await createSolver(pair, { equation: 'si' });
  const energies = [(await solve(pair, { equation: 'si' })).energy, (await solver.solve(pair)).energy];
  await solver.close();
  expectClose(energies, [8.98755179e-12, 8.98755179e-12], 1e-6);
  expectClose([(await solve(pair, { equation: 'coulomb' })).energy], [1], 1e-6);
});

test('the warning about a core between the samples allows for its error of 23%', async () => {
  const { warnings } = await solve(await open('core-between-points.cube.gz'), { equation: 'coulomb' });
  expect(warnings).toContainEqual(
    expect.stringMatching(/at least .* tens of times that if a peak lies between/),
  );
});

test('a periodic file that is solved in open space names the flag', async () => {
  const atoms = await open('lammps.txt');
  const doubt = expect.stringMatching(/--periodic x=10,y=10,z=10/);
  expect((await solve(atoms)).warnings).toContainEqual(doubt);
  expect((await solve(atoms, { periodic: atoms.metadata.periodic })).warnings).not.toContainEqual(doubt);
});
