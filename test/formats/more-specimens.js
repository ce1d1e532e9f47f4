// Small files in further formats, built from the formats' descriptions. Those of particles hold `ROWS`, and those of
// grids the markers of `specimens.js`.

import { deflateRawSync } from 'node:zlib';
import { crc32 } from '../../dist/formats/archive/crc32.js';
import { binary, bytes, markers } from './helpers.js';
import { npy, SHAPE } from './specimens.js';

/** x, y, z and the mass, all exact in single precision. */
export const ROWS = [
  [1.5, -2, 0.125, 0.25],
  [4, 5, -7, 3],
  [-8, 0.5, 9, 3],
];
export const POSITIONS = ROWS.flatMap((row) => row.slice(0, 3));
const X_FASTEST = markers(SHAPE, [2, 1, 0]);

/** One gas particle with its mass in the block, and two of type 1 with theirs in the table. */
export function gadget({
  littleEndian = true,
  real = 'Float32',
  id = 'Uint32',
  labelled = false,
  files = 1,
  time = 0,
  redshift = 0,
} = {}) {
  const words = (numbers) => binary(numbers, 'Uint32', littleEndian);
  const record = (data) => bytes(words([data.length]), data, words([data.length]));
  const block = (label, data) =>
    bytes(labelled ? record(bytes(label, words([data.length + 8]))) : '', record(data));
  const header = Buffer.alloc(256);
  words([1, 2]).copy(header, 0);
  binary([0, 3], 'Float64', littleEndian).copy(header, 24);
  binary([time, redshift], 'Float64', littleEndian).copy(header, 72);
  words([files, 2 * files]).copy(header, 96);
  words([files]).copy(header, 124);
  binary([20], 'Float64', littleEndian).copy(header, 128);
  return bytes(
    block('HEAD', header),
    block('POS ', binary(POSITIONS, real, littleEndian)),
    block(
      'VEL ',
      binary(
        POSITIONS.map(() => 99),
        real,
        littleEndian,
      ),
    ),
    block('ID  ', binary([1, 2, 3], id, littleEndian)),
    labelled ? block('U   ', binary([99], real, littleEndian)) : '',
    block('MASS', binary([0.25], real, littleEndian)),
  );
}

/** One particle of each type, with softenings of 1.4, 2.8 and 5.6. */
export function tipsy({ littleEndian = false, position = 'Float32', padded = true } = {}) {
  const floats = (numbers) => binary(numbers, 'Float32', littleEndian);
  const tails = [
    [99, 99, 1.4, 99, 99],
    [2.8, 99],
    [99, 99, 5.6, 99],
  ];
  return bytes(
    binary([0.5], 'Float64', littleEndian),
    binary([3, 3, 1, 1, 1, ...(padded ? [0] : [])], 'Int32', littleEndian),
    ...ROWS.map((row, i) =>
      bytes(
        floats([row[3]]),
        binary(row.slice(0, 3), position, littleEndian),
        floats([99, 99, 99, ...tails[i]]),
      ),
    ),
  );
}

const lines = (line) => ROWS.map((row, i) => `${line(row, i + 1)}\n`).join('');

export const XYZ = `3\nthree atoms\n${lines((row) => `O ${row.join(' ')}`)}`;
export const EXTENDED_XYZ = `3\nLattice="20 0 0 0 30 0 0 0 40" Properties=species:S:1:forces:R:3:pos:R:3:charge:R:1 pbc="T F T"
${lines((row) => `O 9 9 9 ${row.join(' ')}`)}`;
export const MOL2 = `@<TRIPOS>MOLECULE\nthree\n3 0 1\nSMALL\nUSER_CHARGES\n\n@<TRIPOS>ATOM
${lines(([x, y, z, q], id) => `${id} O${id} ${x} ${y} ${z} O.3 7 HOH ${q}`)}@<TRIPOS>BOND\n`;
/** Fractions of a box with the corner (−8, −8, −8) and the edges (16, 0, 0), (4, 16, 0) and (0, 0, 32). */
export const LAMMPS = `ITEM: UNITS\nreal\nITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n3\nITEM: BOX BOUNDS xy xz yz pp ff pp
-8 12 4\n-8 8 0\n-8 24 0\nITEM: ATOMS id q xs ys zs
${lines(([x, y, z, q], id) => `${id} ${q} ${(x + 8 - (y + 8) / 4) / 16} ${(y + 8) / 16} ${(z + 8) / 32}`)}`;
export const ASTRA = lines(([x, y, z, q], id) => `${x} ${y} ${id > 1 ? z - 0.125 : z} 0 0 1e6 0 ${q} 1 5`);

/** The cell has the edges 1, 0.75 and 8, and so the volume 6. The spin density is minus the total. */
export function chgcar(scale = '2.0') {
  const block = (factor) =>
    `2 3 4\n${X_FASTEST.map((x) => factor * x).join(' ')}\naugmentation occupancies 1 2\n0.1 0.2\n`;
  return `title\n${scale}\n0.5 0.0 0.0\n0.0 0.375 0.0\n0.0 0.0 4.0\nFe_pv\n1\nDirect\n0.5 0.0 0.25\n\n${block(6)}0.5\n${block(-6)}`;
}

export const XSF = `ATOMS\nO 0 0 1\nBEGIN_BLOCK_DATAGRID_3D\ntitle\nBEGIN_DATAGRID_3D_rho\n2 3 4\n-1 2 0.5
0.5 0 0\n0 0.5 0\n0 0 6\n${X_FASTEST.join(' ')}\nEND_DATAGRID_3D\nEND_BLOCK_DATAGRID_3D\n`;

export function legacyVtk(isBinary) {
  const data = (numbers) => bytes(isBinary ? binary(numbers, 'Float32', false) : numbers.join(' '), '\n');
  return bytes(
    `# vtk DataFile Version 3.0\ntitle\n${isBinary ? 'BINARY' : 'ASCII'}\nDATASET RECTILINEAR_GRID\nDIMENSIONS 2 3 4\n`,
    ...[
      [-1, -0.5],
      [2, 2.25, 2.5],
      [0.5, 2.5, 4.5, 6.5],
    ].map((list, i) => bytes(`${'XYZ'[i]}_COORDINATES ${list.length} float\n`, data(list))),
    'POINT_DATA 24\nSCALARS rho float\nLOOKUP_TABLE default\n',
    data(X_FASTEST),
  );
}

/** A .vti of 24 ones in one LZ4 block: a float, a copy of it over 84 bytes, and two more floats. */
export function lz4Vti() {
  const one = binary([1], 'Float32');
  const block = bytes([0x4f], one, [4, 0, 84 - 19, 0x80], one, one);
  return bytes(
    `<VTKFile type="ImageData" compressor="vtkLZ4DataCompressor"><ImageData Spacing="1 1 1"><Piece Extent="0 1 0 2 0 3">
<PointData><DataArray type="Float32" Name="rho" format="appended" offset="0"/></PointData></Piece></ImageData><AppendedData encoding="raw">_`,
    binary([1, 96, 0, block.length], 'Uint32'),
    block,
    '</AppendedData></VTKFile>',
  );
}

/** What `np.savez_compressed` writes, from `{ name: the bytes of an .npy }`. */
export function deflatedNpz(arrays) {
  const [shorts, words] = ['Uint16', 'Uint32'].map(
    (type) =>
      (...numbers) =>
        binary(numbers, type),
  );
  const [locals, records] = [[], []];
  for (const [stem, data] of Object.entries(arrays)) {
    const [name, stored] = [`${stem}.npy`, deflateRawSync(data)];
    const shared = bytes(
      shorts(20, 0, 8, 0, 33),
      words(crc32(data, 0), stored.length, data.length),
      shorts(name.length, 0),
    );
    records.push(
      bytes('PK\x01\x02', shorts(20), shared, Buffer.alloc(10), words(bytes(...locals).length), name),
    );
    locals.push(bytes('PK\x03\x04', shared, name, stored));
  }
  const [body, directory] = [bytes(...locals), bytes(...records)];
  return bytes(
    body,
    directory,
    'PK\x05\x06',
    shorts(0, 0, records.length, records.length),
    words(directory.length, body.length),
    shorts(0),
  );
}

export const array = (shape, numbers, more) => npy({ shape, data: binary(numbers, 'Float64'), ...more });
