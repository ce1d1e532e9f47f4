import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { encode } from '../../dist/io.js';
import { expectClose, fails, parse, parseAll } from './helpers.js';
import {
  ASTRA,
  array,
  deflatedNpz,
  EXTENDED_XYZ,
  gadget,
  LAMMPS,
  MOL2,
  POSITIONS,
  ROWS,
  tipsy,
  XYZ,
} from './more-specimens.js';

const rowsOf = ({ positions, charges }) =>
  [...charges].map((q, i) => [...positions.subarray(3 * i, 3 * i + 3), q]);
const column = (i) => ROWS.map((row) => row[i]);
const warns = async (reading, doubt) =>
  expect((await reading).metadata.warnings).toContainEqual(expect.stringMatching(doubt));

test.each([
  ['snap', gadget()],
  ['snap', gzipSync(gadget({ littleEndian: false, real: 'Float64', id: 'BigUint64' }))],
  ['snap', gadget({ labelled: true })],
  ['snap', gadget({ labelled: true, littleEndian: false, real: 'Float64' })],
  ['run.00010', tipsy()],
  ['run.00010', tipsy({ littleEndian: true, padded: false })],
  ['run.00010', gzipSync(tipsy({ position: 'Float64' }))],
  ['a.xyz', XYZ],
  ['a.txt', XYZ.replaceAll('\n', '\r\n')],
  ['a.xyz', EXTENDED_XYZ],
  ['cloud.xyz', ROWS.map((row) => row.join(' ')).join('\n')],
  ['a.mol2', MOL2],
  ['dump.0', LAMMPS],
  ['bunch.0100.001', ASTRA],
  ['a.npy', array('3, 4', ROWS.flat())],
  ['a.npy', array('3, 4', [0, 1, 2, 3].flatMap(column), { fortran: true })],
  [
    'a.npz',
    deflatedNpz({ xyz: array('3, 3', POSITIONS), v: array('3, 3', POSITIONS), q: array('3,', column(3)) }),
  ],
  ['a.npz', deflatedNpz(Object.fromEntries([...'xyzm'].map((name, i) => [name, array('3,', column(i))])))],
])('%s (%#)', async (name, content) => {
  expect(rowsOf(await parse(name, content))).toEqual(ROWS);
});

test('files state their box, periods, softening, names and units', async () => {
  const about = async (name, content) => (await parse(name, content)).metadata;
  expect(await about('snap', gadget())).toEqual({ boxSize: [20, 20, 20], warnings: [] });
  expectClose((await about('run', tipsy())).softening, [1, 2, 4], 1e-7);
  expect((await about('a.xyz', EXTENDED_XYZ)).periodic).toEqual({ x: 20, z: 40 });
  expect(await about('dump', LAMMPS)).toMatchObject({ periodic: { x: 16, z: 32 }, lengthUnit: 'angstrom' });
  expect((await about('a.mol2', MOL2)).labels).toMatchObject({
    atom: ['O1', 'O2', 'O3'],
    residue: ['HOH', 'HOH', 'HOH'],
  });
});

test('a snapshot in several files is read whole, or not at all', async () => {
  const piece = gadget({ files: 2 });
  expect(rowsOf(await parseAll({ 's.0': piece, 's.1': piece }))).toEqual([...ROWS, ...ROWS]);
  expect(rowsOf(await parseAll({ 's.0': piece, 's.1': piece }, { variable: 'PartType0' }))).toEqual([
    ROWS[0],
    ROWS[0],
  ]);
  await fails(parse('s.0', piece), 'INVALID_FILE', /"s.1" is missing/);
  await warns(parse('s', piece), /6 particles in 2 files, and only 3/);
  expect((await parseAll({ 's.00': piece, 's.01': piece })).charges).toHaveLength(6);
  await fails(parse('s.2', piece), 'INVALID_FILE', /in 2 files, and this has the number 2/);
  await fails(
    parseAll({ 's.0': piece, 's.1': gadget({ files: 2, time: 1 }) }),
    'INVALID_FILE',
    /different times/,
  );
});

const dump = (names, row) =>
  `ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n1\nITEM: BOX BOUNDS xy xz yz\n-2 8 2\n0 9 0\n-1 7 1\nITEM: ATOMS ${names}\n${row}\n`;
const molecule = (atom) => `@<TRIPOS>MOLECULE\nm\n1\n@<TRIPOS>ATOM\n${atom}\n`;

// The box has the corner (−2, 0, −1), and the edges (8, 0, 0), (2, 8, 0) and (0, 1, 8).
test.each([
  ['a.dump', dump('x y zu q', '1 2 3 4')],
  ['a.dump', dump('xs y zs q', '0.328125 2 0.5 4')],
  ['a.dump', dump('xs ys zs c_q', '0.328125 0.1875 0.5 4'), { columns: 'x,y,z,q' }],
  ['a.dump', dump('xs ys zs c_q', '0.328125 0.1875 0.5 4'), { columns: 'xs,ys,zs,q' }],
  ['a.xyz', '1\nelement q x y z\nO 4 1 2 3\n'],
  ['a.xyz', '1\n# q, x, y, z\nO 4 1 2 3\n'],
  ['a.mol2', molecule('1 O 1 2 3 O.3 \\\n1 HOH 4')],
  ['a.pqr', 'ATOM      1  N   MET A   1       1.000   2.000   3.000  4.0000 1.8240      PROA N\n'],
])('one particle in %s (%#)', async (name, text, options) => {
  const particles = await parse(name, text, options);
  expect([rowsOf(particles), particles.metadata.warnings]).toEqual([[[1, 2, 3, 4]], []]);
});

test.each([
  ['snap', /redshift 2.*comoving/, gadget({ time: 1 / 3, redshift: 2 })],
  ['a.dump', /no dipoles/, dump('x y z q mux', '1 2 3 4 5')],
  ['a.dump', /every charge is zero/, dump('x y z q', '1 2 3 0')],
  ['a.xyz', /every charge is zero/, '1\nProperties=species:S:1:pos:R:3:initial_charges:R:1\nO 1 2 3 0\n'],
  ['a.xyz', /taken as angstrom/, '1\npositions{atomic_unit}\nO 1 2 3 4\n'],
  ['a.mol2', /symmetry is not applied/, `${MOL2}@<TRIPOS>CRYSIN\n5 6 7 90 90 90 14 1\n`],
])('%s is doubted: %s', (name, doubt, content) => warns(parse(name, content), doubt));

test.each(['1 O 1 2 3 O.3 1 HOH 1 4', '1 O 1 1 2 3 O.3 1 7'])('a space in a name does not shift %j', (atom) =>
  fails(parse('a.mol2', molecule(atom)), 'INVALID_FILE', /line 5/),
);

test.each([
  ['a.xyz', XYZ],
  ['a.mol2', MOL2],
  ['dump', LAMMPS],
])('of several frames in %s the first is read, and a short one is refused', async (name, text) => {
  expect(rowsOf(await parse(name, text + text))).toEqual(ROWS);
  await warns(parse(name, text + text), /only the first/);
  await fails(parse(name, text.replace(/^.*(-7|0\.03125).*\n/m, '')), 'INVALID_FILE', /truncated/);
});

describe('columns of a table', () => {
  test.each([
    ['#\tx\ty\tz\tq\n1\t2\t3\t4\n', {}, [1, 2, 3, 4]],
    ['q\tx\ty\tz\tid\n4\t\t1\t2\t\t3\t7\n', {}, [1, 2, 3, 4]],
    ['\tx\ty\tz\tq\n0\t1\t2\t3\t4\n', {}, [1, 2, 3, 4]],
    ['x,y,z,w (m/s),rho\n1,2,3,9,4\n', {}, [1, 2, 3, 4]],
    ['x,y,z,ux,uy,uz,w\n1,2,3,9,9,9,4\n', {}, [1, 2, 3, 4]],
    ['# 1:m 2:x 3:y 4:z\n4 1 2 3\n', {}, [1, 2, 3, 4]],
    ['#m(1) x(2) y(3) z(4)\n4 1 2 3\n', {}, [1, 2, 3, 4]],
    ["x,x',y,y',z,q\n1,9,2,9,3,4\n", {}, [1, 2, 3, 4]],
    ["q,Z,x',y',z'\n4,8,1,2,3\n", {}, [1, 2, 3, 4]],
    ['<q>,<x>,<y>,<z>,z.in\n4,1,2,3,9\n', {}, [1, 2, 3, 4]],
    ['xcm,x,y,z,m\n9,1,2,3,4\n', {}, [1, 2, 3, 4]],
    ['x y z m e\n1 2 3 4 9\n', {}, [1, 2, 3, 4]],
    ['0,1,2,3\n1.0,2.0,3.0,4.0\n', { columns: 'x,y,z,q' }, [1, 2, 3, 4]],
    [',0,1,2,3\n0,1,2,3,4\n', { columns: '-,x,y,z,q' }, [1, 2, 3, 4]],
    ['0,1,2,3\n1.5,2,3,4\n', {}, [0, 1, 2, 3]],
    ['"q" "x" "y" "z"\n"1" 4 1 2 3\n"2" 5 6 7 8\n', {}, [1, 2, 3, 4]],
    ['# Column 1: mass\n# Column 2: x\n# Column 3: y\n# Column 4: z\n4 1 2 3\n', {}, [1, 2, 3, 4]],
    ['x,y,z,q\n1,2,3,4 # first\n', {}, [1, 2, 3, 4]],
    ['id,x,y,z,q\nion 1 #2,1,2,3,4\n', {}, [1, 2, 3, 4]],
    ['x y z q\n1 2 3 4 ! first\n', {}, [1, 2, 3, 4]],
    ['time,x,y,z,q\n2024-05-01,1,2,3,4\n,1,2,3,4\n', {}, [1, 2, 3, 4]],
    ['Z,x,y,z,q\n8,1,2,3,4\n', {}, [1, 2, 3, 4]],
    ['x,y,z,q/m,q\n1,2,3,9,4\n', {}, [1, 2, 3, 4]],
    ['# a bunch\n1 2 1 0 0 0 0 4 1 -100\n1 2 2 0 0 0 0 4 1 5\n', { variable: '8' }, [1, 2, 3, 4]],
    ['a,b,c,d,e,f\n2,1,2,3,9,2\n', { columns: 'm,x,y,z,-,weight' }, [1, 2, 3, 4]],
    ['x,y,z,q\n4,1,2,3\n', { columns: 'q,x,y,z' }, [1, 2, 3, 4]],
    ['x,y,z,weight\n1,2,3,1\n0,0,0,3\n', { totalCharge: 16 }, [1, 2, 3, 4]],
    [
      'TITLE = "a"\nVARIABLES = "q"\n"X [m]"\n"Y [m]"\n"Z [m]"\nZONE\nI= 1, J= 1\n4 1 2 3\n',
      {},
      [1, 2, 3, 4],
    ],
  ])('%j with %j', async (text, options, row) => {
    expect(rowsOf(await parse('a.txt', text, options))[0]).toEqual(row);
  });

  test.each([
    ['x y z q\nmm mm mm nC\n1 2 3 4\n', {}],
    ['# x y z id q\n# [mm] [mm] [mm] [1] [nC]\n1 2 3 7 4\n', {}],
    ['x_mm,y_mm,z_mm,Q/nC\n1,2,3,4\n', {}],
    ['x..mm.,y.mm,zmm,q<nC>\n1,2,3,4\n', {}],
    ['x mm y mm z mm q nC\n1 2 3 4\n', {}],
    ['# x / mm  y / mm  z / mm  q / nC\n1 2 3 4\n', {}],
    ['# x in mm, y in mm, z in mm, q in nC\n1 2 3 4\n', {}],
    ['x (mm),x (mrad),y (mm),z (mm),q (nC)\n1,9,2,3,4\n', {}],
    ['# 1 X along the beam [mm]\n# 2 Y [mm]\n# 3 Z [mm]\n# 4 Q [nC]\n1 2 3 4\n', {}],
    [
      `# %ECSV 1.0\n${['x', 'y', 'z', 'q'].map((name, i) => `# - {name: ${name}, unit: ${i < 3 ? 'mm' : 'nC'}, datatype: float64}\n`).join('')}x y z q\n1 2 3 4\n`,
      {},
    ],
    ['x,y,z,q\n(millimetres),(mm),(mm),(nC)\n1,2,3,4\n', {}],
    ['mm,mm,mm,nC\nx,y,z,q\n1,2,3,4\n', {}],
    ['x (mm),y (mm),z (mm),q,weight (nC)\n1,2,3,-1,4\n', {}],
    ['1 2 3 4\n', { columns: 'x[mm],y[mm],z[mm],q[nC]' }],
    ['a (mm),b (mm),c (mm),d (nC)\n1,2,3,4\n', { columns: 'x,y,z,q' }],
  ])('%j keeps its units', async (text, options) => {
    expect((await parse('a.txt', text, options)).metadata.units).toEqual({
      length: { symbol: 'mm', si: 1e-3 },
      charge: { symbol: 'nC', si: 1e-9 },
    });
  });

  test.each([
    ['x [10^-3 m],y [10^-3 m],z [10^-3 m],q (1e-9 C)\n1,2,3,4\n', [1e-3, 1e-9]],
    ['x,y,z,q\n,,,pC\n1,2,3,4\n', [undefined, 1e-12]],
  ])('%j has units of the sizes %j', async (text, sizes) => {
    const { length, charge } = (await parse('a.csv', text)).metadata.units;
    expect([length?.si, charge?.si]).toEqual(sizes);
  });

  test.each(['mil', 'Mm'])('the unit %s is kept, and has no size', async (symbol) => {
    const { units } = (await parse('a.csv', `x,y,z,q\n${symbol},${symbol},${symbol},\n1,2,3,4\n`)).metadata;
    expect(units).toEqual({ length: { symbol } });
  });

  test('one time for all rows is no cause for doubt', async () => {
    expect((await parse('a.csv', '# t = 2\nt,x,y,z,q\n2,1,2,3,4\n2,0,0,0,4\n')).metadata.warnings).toEqual(
      [],
    );
  });

  test('a format that drops the units says so', async () => {
    const bunch = await parse('a.csv', 'x_mm,y_mm,z_mm,Q/nC\n1,2,3,4\n');
    expect((await encode('a.csv', bunch)).warnings).toEqual([expect.stringMatching(/in mm and nC/)]);
    expect((await encode('a.npz', bunch)).warnings).toEqual([]);
  });

  test.each([
    ['1,2,3,4,5\n', { columns: 'x,y,z,q,wieght' }, /"wieght" of --columns is not used/],
    ['r,theta,z\n1,2,3\n', { totalCharge: 1 }, /"r theta z" does not name x, y and z/],
  ])('%j with %j is doubted', (text, options, doubt) => warns(parse('a.csv', text, options), doubt));

  test.each([
    ['x,y,z,w\n1,2,3,4\n', /"w" is taken as the charge/],
    ['x,y,z,q,n_electrons\n1,2,3,4,5\n', /looks like a weight/],
    ['step,x,y,z,q\n0,1,2,3,4\n', /frames are stacked/],
    ['# x y z q\n1 2 3 4\n# x y z q\n1 2 3 4\n', /frames are stacked/],
    ['x y z q\n1 2 3 4\n# t = 0.5\n1 2 3 4\n', /frames are stacked/],
    ['t,x,y,z,q\n0,1,2,3,4\n1,1,2,4,4\n', /different times/],
    ['t,x,y,z,q\n0,1,2,3,4\n1,2,2,3,4\n', /flat sheet/],
    ['3\n1 2 3 4\n5 6 7 8\n', /3 above the rows .* there are 2/],
    ['x,y,z,mass,net_charge\n1,2,3,4,5\n', /"net_charge" looks like a charge/],
    ['x,y,z,mass (log10)\n1,2,3,4\n', /logarithm/],
    ['x,y,z,q,spwt\n1,2,3,4,5\n', /"spwt" looks like a weight/],
    ['x,y,z,q,active\n1,2,3,4,0\n', /lost particles count too/],
    ['x,y,z,q\n1,2,3,4\n# ALL IN MM\n', /mentions a unit/],
    ['# charges in e\nx,y,z,q\n1,2,3,4\n', /mentions a unit/],
    ['x,y,z,q\n0,1,2,3,4\n1,1,2,3,4\n', /taken for row numbers/],
    ['x,y,z,q,unit\n1,2,3,4,mm\n', /"unit" is not used/],
    ['x y z q # in inches\n1 2 3 4\n', /mentions a unit/],
    ['x y z px py pz t q i s\n1 2 3 0 0 0 0 4 1 5\n', /look like ASTRA's/],
    ['x,y,z,q,npart\n1,2,3,4,5\n', /"npart" looks like a weight/],
    ['x,y,z,q,status\n1,2,3,4,5\n', /lost particles count too/],
    ['id,x,y,z,q,note\n1,2,3,4,5\n', /header does not line up.*--columns/],
    ['# positions in mm\nx,y,z,q\n1,2,3,4\n', /mentions a unit/],
  ])('%j is doubted', (text, doubt) => warns(parse('a.csv', text), doubt));

  test.each([
    ['m,x,,y,,z,,u\n1,2,3,4,5,6\n', {}, 'INVALID_FILE', /does not line up/],
    ['x,y,z,u,v,w\n1,2,3,4,5,6\n', {}, 'INVALID_FILE', /no column of charges/],
    ['x,xp,y,yp,z,delta\n1,2,3,4,5,6\n', {}, 'INVALID_FILE', /--total-charge/],
    ['x,y,z,vx,vy,w\n1,2,3,4,5,6\n', {}, 'INVALID_FILE', /no column of charges/],
    ['1,2,3,4\n', { columns: 'x,y,q' }, 'INVALID_OPTION', /must name x, y and z/],
    ['1,2,3,4\n', { columns: 'x,y,z,-,q' }, 'INVALID_OPTION', /5 columns, and the rows have 4/],
    ['x,y,z,q\n1,2,3,4\n', { totalCharge: 1 }, 'INVALID_OPTION', /without charges/],
    ['VARIABLES = x y z q\nZONE I=4, F=BLOCK\n1 2 3 4\n', {}, 'UNSUPPORTED', /POINT/],
  ])('%j with %j is refused', (text, options, code, message) =>
    fails(parse('a.csv', text, options), code, message),
  );

  test('a format that names its own parts refuses the flags of tables', async () => {
    await fails(parse('snap', gadget(), { columns: 'x,y,z' }), 'INVALID_OPTION', /--columns/);
    await fails(parse('snap', gadget(), { totalCharge: 1 }), 'INVALID_OPTION', /--total-charge/);
  });
});

describe('PQR', () => {
  const PAIR =
    'ATOM      1  N   MET A   1       1.000   2.000   3.000 -0.3000 1.8240\nATOM 2 CA GLY 17 4.0 5.0 6.0 0.3 1.9\n';

  test("a simulation's box is periodic, and a crystal structure's is not", async () => {
    const periodic = async (group) =>
      (
        await parse(
          'a.pqr',
          `CRYST1   50.000   60.000   70.000  90.00  90.00  90.00 ${group}           1\n${PAIR}`,
        )
      ).metadata.periodic;
    expect([await periodic('P 1'), await periodic('P 1 21 1')]).toEqual([{ x: 50, y: 60, z: 70 }, undefined]);
    const crystal = await parse('a.mol2', `${MOL2}@<TRIPOS>CRYSIN\n5 6 7 90 90 90 1 1\n`);
    expect(crystal.metadata.periodic).toEqual({ x: 5, y: 6, z: 7 });
  });

  test('names are kept', async () => {
    const glued = 'HETATM10570 HD11 LEU B1001B      1.000   2.000   3.000  0.4170 0.0000\n';
    expect((await parse('a.pqr', PAIR + glued)).metadata).toMatchObject({
      labels: {
        atom: ['N', 'CA', 'HD11'],
        residue: ['MET', 'GLY', 'LEU'],
        chain: ['A', '', 'B'],
        residue_number: ['1', '17', '1001B'],
      },
      warnings: [],
    });
  });

  test.each([
    [`${PAIR}END\n${PAIR}END\n`, 2, /several models or frames/],
    [`${PAIR}ATON 3 CA GLY 17 4 5 6 1 2\n`, 2, /line 3 .* passed over/],
    [`REMARK none${PAIR}`, 1, /line 1 .* passed over/],
    [PAIR.replace('1.8240', '0.18').replace('1.9', '0.19'), 2, /as if in nm/],
    ['ATOM 1 N AMET 1 0.0 0.0 0.0 0.1 1.8\nATOM 2 N BMET 1 0.5 0.0 0.0 0.1 1.8\n', 2, /another location/],
    [PAIR.replace('-0.3000', '-5.4667'), 2, /no partial charge/],
    [PAIR.replace('-0.3000', '7.0').replace('0.3 ', '6.0 '), 2, /atomic numbers/],
    ['ATOM 1 H A 1 0.0 0.0 0.0 1.6e-19 1.2\n', 1, /are in e/],
    ['ATOM 1 N A 1 0.0 0.0 0.0 1.824 0.159\n', 1, /swapped/],
    [PAIR + PAIR, 4, /line 3 repeats the first atom/],
    [`${PAIR}END\nATOM 1 NA NA 1 0.0 0.0 0.0 1.0 1.2\n`, 3, /after END/],
    ['ATOM 1 H A 1 0.0 0.0 0.0 1.2 0.3\nATOM 2 H A 1 1.0 0.0 0.0 1.9 0.1\n', 2, /swapped/],
    ['ATOM      1  N   ALA A   1       1.000   2.500   0.750  1.00  0.00\n', 1, /PDB/],
  ])('%j is doubted', async (text, count, doubt) => {
    expect((await parse('a.pqr', text)).charges).toHaveLength(count);
    await warns(parse('a.pqr', text), doubt);
  });
});

test('results go into .npy and .npz, and read back', async () => {
  const particles = await parse('a.txt', ASTRA);
  const columns = { potential: Float64Array.of(7, 8, 9), field: Float64Array.from(POSITIONS, (x) => -x) };
  const [[matrix], [archive]] = await Promise.all(
    ['a.npy', 'a.npz'].map(async (name) => (await encode(name, particles, { columns })).files),
  );
  expect([...new Float64Array(await matrix.arrayBuffer(), 128, 8)]).toEqual([...ROWS[0], 7, -1.5, 2, -0.125]);
  expect(rowsOf(await parse('a.npy', matrix, { columns: 'x,y,z,q' }))).toEqual(ROWS);
  const again = await parse('a.npz', archive);
  expect([rowsOf(again), again.metadata.units]).toEqual([ROWS, particles.metadata.units]);
  expect([...(await parse('a.npz', archive, { variable: 'field_y' })).charges]).toEqual([2, -5, -0.5]);
});

test("an archive's arrays are matched by their lengths, or doubted", async () => {
  const archive = (arrays, options) => parse('a.npz', deflatedNpz(arrays), options);
  const pos = array('3, 4', [1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0]);
  for (const reading of [archive({ pos }, { totalCharge: 16 }), archive({ pos, m: array('1,', [4]) })])
    expect(rowsOf(await reading)[0]).toEqual([1, 2, 3, 4]);
  await fails(archive({ pos, q: array('2,', [1, 1]) }), 'INVALID_FILE', /"q" has the shape \(2\), for 4/);
  await warns(archive({ pos, q: array('', [1]), weight: array('', [9]) }), /"weight" is not used/);
  const [m, q] = [array('', [2]), array('', [-1])];
  await fails(archive({ pos, m, q }), 'INVALID_OPTION', /--variable: "m", "q"/);
  expect(rowsOf(await archive({ pos, m, q }, { variable: 'q' }))[0]).toEqual([1, 2, 3, -1]);
  await warns(archive({ pos, Q: q }), /not for the total/);
  await warns(archive({ pos, m, star_pos: pos }), /"star_pos" is not used/);
  expect((await archive({ pos_mm: pos, q })).metadata).toMatchObject({
    units: { length: { si: 1e-3 } },
    warnings: [],
  });
  await warns(archive({ pos: array('1, 3, 3', POSITIONS) }), /save one frame/);
  const rho = array('1, 1, 4', [1, 2, 3, 4]);
  await warns(archive({ rho, units: m }, { spacing: 1 }), /"units" is not used/);
  await warns(archive({ rho, arr_0: array('4,', [5, 6, 7, 8]) }, { spacing: 1 }), /"arr_0" is not used/);
});
