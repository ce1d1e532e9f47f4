// Damages good files at random, and checks that the readers give a result or an error of ours.
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { FreePoissonError } from '../../dist/index.js';
import { encode } from '../../dist/io.js';
import { binary, bytes, nested, parseAll, sampled } from './helpers.js';
import * as more from './more-specimens.js';
import { cube, dx, MARKERS, mrc, npy, plotfile, vti } from './specimens.js';

async function written(name, data) {
  const { files } = await encode(name, data, { name: 'rho' });
  return Object.fromEntries(
    await Promise.all(files.map(async (file) => [file.name, await file.arrayBuffer()])),
  );
}

const stored = (...names) =>
  Object.fromEntries(names.map((name) => [name, readFileSync(new URL(`faults/${name}`, import.meta.url))]));

const hdf5 = (name) => ({ [name]: readFileSync(new URL(`hdf5/${name}`, import.meta.url)) });

const grid = sampled([2, 3, 4], 1, [0, 0, 0]);
const RHO = { variable: 'rho' };

/** By name: the files, and the options that read them. */
export const SUBJECTS = {
  cube: [{ 'a.cube': cube() }],
  orbitals: [{ 'a.cube': cube({ first: '-1 0 0 0', values: `1 5\n${MARKERS.join(' ')}` }) }],
  gzip: [{ 'a.cube.gz': gzipSync(cube()) }],
  dx: [{ 'a.dx': dx() }],
  'binary dx': [
    { 'a.dx': dx('type double rank 0 items 24 binary data follows', binary(MARKERS, 'Float64')) },
  ],
  mrc: [{ 'a.mrc': mrc() }],
  npy: [{ 'a.npy': npy({ version: 2, fortran: true }) }],
  npz: [await written('a.npz', grid)],
  'ascii vti': [{ 'a.vti': vti() }],
  'raw vti': [{ 'a.vti': vti({ format: 'raw', zlib: true, header: 'UInt64' }) }],
  'base64 vti': [{ 'a.vti': vti({ format: 'binary', zlib: true }) }],
  vthb: [await written('a.vthb', { ...nested(), levels: nested().levels.slice(0, 2) })],
  plotfile: [plotfile({ ratios: [2], ghosts: 1 }), RHO],
  'headerless plotfile': [plotfile({ version: 2, ghosts: 1 }), RHO],
  tar: [await written('a.tar', grid)],
  pqr: [{ 'a.pqr': 'ATOM      1  N   MET A   1     -45.751-100.406   3.000 -0.3000 1.8240\n'.repeat(3) }],
  table: [{ 'a.csv': '# title\nname;x;y;z;q\n"a";1,5;2;3;4\nb;5;6;7e2;8\n' }],
  'table with units': [
    { 'a.txt': 'x\t\ty\tz\tq\tweight\nmm\tmm\tmm\tnC\t-\n1\t2\t3\t4\t5\n6\t7\t8\t9\t10\n' },
  ],
  tecplot: [{ 'a.dat': 'VARIABLES = "x", "y", "z", "q"\nZONE I=2, F=POINT\n0 0 0 0.5\n1 1 1 0.5\n' }],
  gadget: [{ snap: more.gadget() }],
  'labelled gadget': [
    { 's.0': more.gadget({ labelled: true, files: 2 }), 's.1': more.gadget({ labelled: true, files: 2 }) },
  ],
  'gadget hdf5': [hdf5('snapshot.hdf5')],
  openpmd: [hdf5('beam.h5'), { variable: 'electrons' }],
  chombo: [hdf5('plot.hdf5'), RHO],
  tipsy: [{ 'a.std': more.tipsy() }],
  astra: [{ 'a.ini': more.ASTRA }],
  xyz: [{ 'a.xyz': more.XYZ }],
  'extended xyz': [{ 'a.xyz': more.EXTENDED_XYZ }],
  mol2: [{ 'a.mol2': more.MOL2 }],
  lammps: [{ 'a.dump': more.LAMMPS }],
  chgcar: [{ CHGCAR: more.chgcar() }, { variable: 'spin' }],
  xsf: [{ 'a.xsf': more.XSF }],
  'legacy vtk': [{ 'a.vtk': more.legacyVtk(false) }],
  'binary legacy vtk': [{ 'a.vtk': more.legacyVtk(true) }],
  'lz4 vti': [{ 'a.vti': more.lz4Vti() }],
  vtr: [stored('rectilinear.vtr')],
  pvti: [stored('parallel.pvti', 'p_0.vti')],
  autodock: [stored('autodock.map')],
  'npz with axes': [stored('axes.npz')],
  'deflated npz': [{ 'a.npz': more.deflatedNpz({ rho: npy() }) }],
  'npy of particles': [stored('particles.npy')],
  'npz of particles': [stored('particles.npz')],
};

const HUGE = [
  '0',
  '-1',
  '1500',
  '99999',
  '500000000',
  '2147483648',
  '4294967296',
  '1e308',
  '9'.repeat(30),
  'nan',
];

function mutated(content, below) {
  const copy = Buffer.from(Buffer.from(content));
  // Headers come first, so early bytes are hit more often.
  const position = () => below(below(2) ? copy.length : Math.min(copy.length, 256));
  switch (below(5)) {
    case 0:
      return copy.subarray(0, below(copy.length));
    case 1:
      for (let count = 1 + below(3); count > 0; count--) copy[position()] ^= 1 + below(255);
      return copy;
    case 2:
      binary([[2 ** 31 - 1, 2 ** 32 - 1, 5e7][below(3)]], 'Uint32').copy(copy, position() & ~(below(2) * 3));
      return copy;
    case 3:
      return bytes(copy.subarray(0, position()), copy.subarray(position()));
    default: {
      const numbers = [...copy.toString('latin1').matchAll(/\d+/g)].slice(0, 80);
      const { index, 0: digits } = numbers[below(numbers.length)] ?? { index: 0, 0: '' };
      return bytes(copy.subarray(0, index), HUGE[below(HUGE.length)], copy.subarray(index + digits.length));
    }
  }
}

export async function checkMutations([files, options], seed, wanted) {
  // A damaged HDF5 file costs a new copy of the library.
  const count = Object.keys(files).some((name) => /\.h(df)?5$/.test(name)) ? wanted / 10 : wanted;
  let state = seed;
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const sound = await parseAll(files, options);
  const paths = Object.keys(files);
  let refused = 0;
  for (let i = 0; i < count; i++) {
    const path = paths[below(paths.length)];
    // With this little memory, a reader that believes a damaged count fails on memory, which is caught below.
    const reading = parseAll(
      { ...files, [path]: mutated(files[path], below) },
      { ...options, memory: 2 ** 22 },
    );
    const error = await reading.then(
      () => undefined,
      (thrown) => thrown,
    );
    if (error === undefined) continue;
    refused++;
    if (!(error instanceof FreePoissonError) || / of memory|\n/.test(error.message)) {
      throw new Error(`mutation ${i} of ${path} with seed ${seed}: ${error.stack}`);
    }
  }
  // No damaged file may spoil the reading of a good one.
  expect(await parseAll(files, options)).toEqual(sound);
  expect(refused).toBeGreaterThan(count / 10);
}
