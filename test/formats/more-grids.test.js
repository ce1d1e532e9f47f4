import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { encode, read, write } from '../../dist/io.js';
import {
  bytes,
  expectClose,
  expectSameGrid,
  fails,
  marker,
  markers,
  nested,
  parse,
  parseAll,
  sampled,
  scratch,
} from './helpers.js';
import { array, chgcar, deflatedNpz, legacyVtk, lz4Vti, XSF } from './more-specimens.js';
import { cube, MARKERS, mrc, npy, SHAPE } from './specimens.js';

const at = scratch();
const GRID = { shape: SHAPE, spacing: [0.5, 0.25, 2], origin: [-1, 2, 0.5], values: MARKERS };
const AXES = { x: array('2,', [-1, -0.5]), y: array('3,', [2, 2.25, 2.5]) };
const mesh = (coordinate) => array('2, 3, 4', markers(SHAPE, [0, 1, 2], coordinate));

test.each([
  ['a.xsf', XSF],
  ['a.vtk', legacyVtk(false)],
  ['a.dat', legacyVtk(true)],
  [
    'a.vtk',
    `${legacyVtk(false)}`.replace(
      /DATASET.*(?=POINT_DATA)/s,
      'DATASET STRUCTURED_POINTS\nEXTENT -2 -1 4 6 0 3\nSPACING 0.5 0.25 2\nORIGIN 0 1 0.5\n',
    ),
  ],
  ['a.vtk', bytes(legacyVtk(true), 'SCALARS mask bit\nLOOKUP_TABLE default\n', [1, 2, 3], '\n')],
  ['a.npz', deflatedNpz({ rho: npy(), ...AXES, z_edges: array('5,', [-0.5, 1.5, 3.5, 5.5, 7.5]) })],
  [
    'a.npz',
    deflatedNpz({
      rho: npy(),
      X: mesh((i) => i / 2 - 1),
      Y: mesh((_, j) => 2 + j / 4),
      Z: mesh((_, __, k) => 0.5 + 2 * k),
    }),
  ],
])('%s (%#)', async (name, content) => expectSameGrid(await parse(name, content), GRID));

test.each(['2.0', '-6', '2 2 2'])('CHGCAR with the scale %s', async (scale) => {
  const grid = await parse('CHGCAR', chgcar(scale));
  expectSameGrid(grid, { ...GRID, origin: [0, 0, 0] }, 1e-14);
  expect(grid.metadata).toMatchObject({
    periodic: { x: true, y: true, z: true },
    atoms: [{ atomicNumber: 26 }],
    warnings: [],
  });
  expectClose(
    (await parse('CHGCAR', chgcar(scale), { variable: 'spin' })).values,
    MARKERS.map((x) => -x),
  );
  expectClose(
    (await parse('LOCPOT', chgcar(scale))).values,
    MARKERS.map((x) => 6 * x),
  );
});

test('a sparse np.meshgrid has x along the second index', async () => {
  const [x, y, z] = [array('1, 3, 1', [0, 1, 2]), array('2, 1, 1', [5, 7]), array('1, 1, 4', [0, 3, 6, 9])];
  const grid = await parse('a.npz', deflatedNpz({ rho: npy(), x, y, z }));
  expect([grid.origin, grid.spacing.flat()]).toEqual([
    [0, 5, 0],
    [0, 2, 0, 1, 0, 0, 0, 0, 3],
  ]);
});

test("a CHGCAR's species may take several lines", async () => {
  const { metadata } = await parse('CHGCAR', chgcar().replace('Fe_pv\n1\n', 'H He\nFe\n0 0\n1\n'));
  expect(metadata.atoms).toMatchObject([{ atomicNumber: 26 }]);
});

test.each([
  ['DIM-GROUP', 'DIM-GROUP\n3 1\nPRIMVEC\n1 0 0\n0 0.75 0\n0 0 8'],
  ['no keyword', 'PRIMVEC\n1 0 0\n0 0.75 0\n0 0 8'],
  ['a supercell', 'CRYSTAL\nPRIMVEC\n0.5 0 0\n0 0.75 0\n0 0 4'],
  ['a face-centred cell', 'CRYSTAL\nPRIMVEC\n0 0.375 4\n0.5 0 4\n0.5 0.375 0'],
])('an XSF crystal with %s loses the planes that repeat', async (_, structure) => {
  const values = markers([3, 4, 5], [2, 1, 0], (i, j, k) => marker(i % 2, j % 3, k % 4)).join(' ');
  const grid = await parse(
    'a.xsf',
    `${structure}\nDATAGRID_3D_a\n3 4 5\n-1 2 0.5\n1 0 0\n0 0.75 0\n0 0 8\n${values}\nEND_DATAGRID_3D\n`,
  );
  expectSameGrid(grid, GRID);
  expect(grid.metadata.periodic).toEqual({ x: true, y: true, z: true });
});

test("ASE's XSF of a molecule is not stretched", async () => {
  const text = XSF.replace('_rho', 'grid#1').replace(
    /-1 2 0.5.*0 0 6/s,
    '0.5 0.25 2\n1.5 0 0\n0 1 0\n0 0 10',
  );
  expectSameGrid(await parse('a.xsf', text), { ...GRID, origin: GRID.spacing });
});

test('an XSF slab loses the planes that repeat, and keeps its open axis', async () => {
  const values = markers([3, 4, 4], [2, 1, 0], (i, j, k) => marker(i % 2, j % 3, k)).join(' ');
  const cell = '1 0 0\n0 0.75 0\n0 0 6\n';
  const text = `SLAB\nPRIMVEC\n${cell}BEGIN_BLOCK_DATAGRID3D\nx\nDATAGRID_3D_a\n3 4 4\n-1 2 0.5\n${cell}${values}\nEND_DATAGRID_3D\n`;
  const grid = await parse('a.xsf', text);
  expectSameGrid(grid, GRID);
  expect(grid.metadata.periodic).toEqual({ x: true, y: true });
});

test.each([false, true])('trailing components, in Fortran order: %s', async (fortran) => {
  const parts = [0, 1, 2].map((part) => markers(SHAPE, fortran ? [2, 1, 0] : [0, 1, 2]).map((x) => x * part));
  const numbers = fortran ? parts.flat() : parts[0].flatMap((_, i) => parts.map((part) => part[i]));
  const field = array('2, 3, 4, 3', numbers, { fortran });
  expect([...(await parse('a.npy', field, { variable: 'y' })).values]).toEqual(MARKERS);
  expect([...(await parse('a.npz', deflatedNpz({ E: field }), { variable: 'E_y' })).values]).toEqual(MARKERS);
});

test('an LZ4 block is expanded', async () => {
  expect([...(await parse('a.vti', lz4Vti())).values]).toEqual(MARKERS.map(() => 1));
});

test('ghost layers are left out, and hidden cells are zero', async () => {
  const grid = await parse(
    'a.vti',
    `<VTKFile type="ImageData"><ImageData Spacing="1 1 1"><Piece Extent="0 4 0 1 0 1"><CellData>
<DataArray type="Float32" Name="rho" format="ascii">9 1 9 3</DataArray>
<DataArray type="UInt8" Name="vtkGhostType" format="ascii">1 0 32 0</DataArray></CellData></Piece></ImageData></VTKFile>`,
  );
  expect([[...grid.values], grid.origin, grid.metadata.warnings.length]).toEqual([
    [1, 0, 3],
    [1.5, 0.5, 0.5],
    2,
  ]);
});

test("a Psi4 cube's comment gives the charge under a core potential", async () => {
  const top = 'Psi4\nTotal core: 28 [e] from 1-indexed atoms (1[I]) electrons (28).\n';
  expect((await parse('a.cube', cube({ top, atoms: '53 0.0 0 0 0\n' }))).metadata.atoms[0].charge).toBe(25);
});

test.each([
  [[-1, 2, 4], 0],
  [[-1, 2, 4.5], 1],
])('a .ccp4 at %j has start indices, and reads back', async (origin, doubts) => {
  const grid = { ...sampled(SHAPE, GRID.spacing, origin), metadata: { lengthUnit: 'angstrom' } };
  const { files, warnings } = await encode('a.ccp4', grid);
  expect([[...new Int32Array(await files[0].arrayBuffer(), 16, 3)], warnings.length]).toEqual([
    [-2, 8, 2],
    doubts,
  ]);
  const again = await parse('a.ccp4', files[0]);
  expect([again.origin, again.metadata.warnings]).toEqual([origin, []]);
});

test("a file manager's litter does not keep a plotfile from being replaced", async () => {
  await write(at('plt'), nested());
  const litter = at('plt/.DS_Store', 'x');
  await write(at('plt'), nested());
  expect(existsSync(litter)).toBe(false);
  at('one/.DS_Store', 'x');
  at('one/a.cube', cube());
  expectSameGrid(await read(at('one')), GRID);
});

test("a crystal's map is periodic, and a molecule's is not", async () => {
  const periodic = async (group) => (await parse('a.map', mrc({ ints: { 23: group } }))).metadata.periodic;
  expect([await periodic(19), await periodic(1)]).toEqual([{ x: 5, y: 5, z: 10 }, undefined]);
});

test('a .vthb whose blocks have layers of ghosts is read without them', async () => {
  const block = (extent, values, flags) =>
    `<VTKFile type="ImageData"><ImageData Spacing="1 1 1"><Piece Extent="${extent} 0 1 0 1"><CellData>
<DataArray type="Float32" Name="rho" format="ascii">${values}</DataArray>
<DataArray type="UInt8" Name="vtkGhostType" format="ascii">${flags}</DataArray></CellData></Piece></ImageData></VTKFile>`;
  const { levels } = await parseAll({
    'a.vthb': `<VTKFile><vtkOverlappingAMR><Block level="0"><DataSet file="0.vti"/><DataSet file="1.vti"/></Block>
</vtkOverlappingAMR></VTKFile>`,
    '0.vti': block('0 3', '1 2 9', '0 0 1'),
    '1.vti': block('1 4', '9 3 4', '1 0 0'),
  });
  expect(levels[0].map(({ origin, values }) => [origin[0], ...values])).toEqual([
    [0.5, 1, 2],
    [2.5, 3, 4],
  ]);
});

test.each([
  ['a.out', 'SDDS1\n&column name=x', /SDDS.*np.savez/],
  ['a.dat', 'SIMPLE  =                    T', /FITS.*\.npz/],
  ['a.nc', bytes('CDF', [1, 0, 0]), /NetCDF.*\.npz/],
  ['a.pdb', 'ATOM      1  N', /pdb2pqr/],
  ['a.vtu', '<VTKFile type="UnstructuredGrid"><UnstructuredGrid/></VTKFile>', /UnstructuredGrid.*\.npz/],
  ['a.vtk', '# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\n', /POLYDATA.*\.npz/],
  ['a.vtk', legacyVtk(false).toString().replace('2.25', '2.3'), /steps along y are not even/],
  ['a.cube.xz', bytes([0xfd], '7zXZ', [0]), /xz/],
])('%s is refused by name (%#)', (name, content, message) =>
  fails(parse(name, content), 'UNSUPPORTED', message),
);

test('a Zarr folder is refused by name', async () => {
  at('a.zarr/0.0.0', 'x');
  at('a.zarr/.zarray', '{}');
  await fails(read(at('a.zarr')), 'UNSUPPORTED', /Zarr.*\.npz/);
});
