// Small files in the forms that other programs write, built from the formats' descriptions and not by our
// writers. Each holds `marker` on a 2 × 3 × 4 grid.
import { deflateSync } from 'node:zlib';
import { binary, bytes, marker, markers } from './helpers.js';

export const SHAPE = [2, 3, 4];
export const MARKERS = markers(SHAPE);
const X_FASTEST = markers(SHAPE, [2, 1, 0]);

export function cube({
  top = 'title\ncomment\n',
  first = '1 -1.0 2.0 0.5',
  atoms = '8 8.0 0.1 0.2 0.3\n',
  values,
} = {}) {
  const numbers = values ?? MARKERS.map((x) => `${x.toExponential(5).replace(/e\+/, 'E+0')}`).join(' ');
  return `${top}${first}\n2 0.5 0.0 0.0\n3 0.0 0.25 0.0\n4 0.0 0.0 2.0\n${atoms}${numbers}\n`;
}

export function dx(array = 'type double rank 0 items 24 data follows', data = MARKERS.join(' ')) {
  const header = `# a comment
object 1 class gridpositions counts 2 3 4
origin -1 2 0.5
delta 0.5 0 0
delta 0 0.25 0
delta 0 0 2
object 2 class gridconnections counts 2 3 4
object 3 class array ${array}\n`;
  return bytes(header, data, '\nattribute "dep" string "positions"\n');
}

export function npy({ descr = '<f8', fortran = false, shape = '2, 3, 4', version = 1, data } = {}) {
  const text = `{'descr': '${descr}', 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape}), }\n`;
  const length = binary([text.length], version === 1 ? 'Uint16' : 'Uint32');
  return bytes(
    [0x93],
    'NUMPY',
    [version, 0],
    length,
    text,
    data ?? binary(fortran ? X_FASTEST : MARKERS, 'Float64'),
  );
}

/** `axes` are the axes of columns, rows and sections, from 1. `ints` and `floats` set words by number, from 1. */
export function mrc({
  littleEndian = true,
  mode = 2,
  type = 'Float32',
  axes = [1, 2, 3],
  ints,
  floats,
  data,
} = {}) {
  const header = Buffer.alloc(1024);
  const put = (kind, words) => {
    for (const [word, numbers] of Object.entries(words))
      binary([numbers].flat(), kind, littleEndian).copy(header, 4 * (word - 1));
  };
  put('Int32', { 1: axes.map((axis) => SHAPE[axis - 1]), 4: mode, 8: [10, 20, 5], 17: axes, ...ints });
  put('Float32', { 11: [5, 5, 10], 14: [90, 90, 90], 50: [-1, 2, 0.5], ...floats });
  const numbers = markers(SHAPE, axes.map((axis) => axis - 1).reverse());
  return bytes(
    header,
    Buffer.alloc(Math.max(0, ints?.[24] ?? 0), 7),
    data ?? binary(numbers, type, littleEndian),
  );
}

/** `format` is ascii, binary, raw or base64; the last two are appended. Blocks hold 32 bytes. */
export function vti({ format = 'ascii', zlib = false, header = 'UInt32', littleEndian = true } = {}) {
  const data = binary(X_FASTEST, 'Float32', littleEndian);
  const words = (list) => binary(list, header === 'UInt32' ? 'Uint32' : 'BigUint64', littleEndian);
  const blocks = [0, 32, 64].map((start) => deflateSync(data.subarray(start, start + 32)));
  const parts = zlib
    ? [words([3, 32, 0, ...blocks.map((block) => block.length)]), bytes(...blocks)]
    : [bytes(words([96]), data)];
  const base64 = parts.map((part) => part.toString('base64')).join('');
  const isInline = format === 'ascii' || format === 'binary';
  const array = isInline
    ? `format="${format}">${format === 'ascii' ? X_FASTEST.join(' ') : base64}</DataArray>`
    : 'format="appended" offset="0"/>';
  const xml = `<?xml version="1.0"?>
<VTKFile type="ImageData" byte_order="${littleEndian ? 'Little' : 'Big'}Endian" header_type="${header}"${zlib ? ' compressor="vtkZLibDataCompressor"' : ''}>
<ImageData WholeExtent="2 3 -4 -2 0 3" Origin="-2 3 0.5" Spacing="0.5 0.25 2"><Piece Extent="2 3 -4 -2 0 3">
<PointData><DataArray type="Float32" Name="rho" ${array}</PointData></Piece></ImageData>\n`;
  const appended = isInline
    ? []
    : [
        `<AppendedData encoding="${format}">\n _`,
        ...(format === 'raw' ? parts : [base64]),
        '\n</AppendedData>',
      ];
  return bytes(xml, ...appended, '</VTKFile>\n');
}

/**
 * A plotfile with one box a level, of `junk` and `rho`. The domain of 2 × 3 × 4 cells starts at index `start`
 * and at (−1, 2, 0.5). Each finer box refines the first cell of the box above.
 */
export function plotfile({
  ratios = [],
  ratioLine,
  start = 0,
  ghosts = 0,
  type = 'Float64',
  littleEndian = true,
  version = 1,
} = {}) {
  const scales = [1];
  for (const ratio of ratios) scales.push(scales.at(-1) * ratio);
  const box = (lo, shape) => `((${lo},${lo},${lo}) (${shape.map((n) => lo + n - 1)}) (0,0,0))`;
  const size = type === 'Float64' ? 8 : 4;
  const ranks = Array.from({ length: size }, (_, i) => (littleEndian ? size - i : i + 1)).join(' ');
  const real = `((8, (${size === 8 ? '64 11 52 0 1 12 0 1023' : '32 8 23 0 1 9 0 127'})),(${size}, (${ranks})))`;
  const files = {};
  const sections = scales.map((scale, level) => {
    const shape = level === 0 ? SHAPE : SHAPE.map(() => ratios[level - 1]);
    const grown = shape.map((n) => n + 2 * ghosts);
    const rho = markers(grown, [2, 1, 0], (...index) => marker(...index.map((i) => i - ghosts)));
    const line = version === 1 ? `FAB ${real}${box(start * scale - ghosts, grown)} 2\n` : '';
    files[`plt/Level_${level}/Cell_D_00003`] = bytes(
      'other',
      line,
      binary([...rho.map(() => -1), ...rho], type, littleEndian),
    );
    files[`plt/Level_${level}/Cell_H`] =
      `${version}\n1\n2\n${ghosts}\n(1 0\n${box(start * scale, shape)}\n)\n1\nFabOnDisk: Cell_D_00003 5\n\n${version === 1 ? '' : real}\n`;
    return `${level} 1 0\n0\n0 1\n0 1\n0 1\nLevel_${level}/Cell\n`;
  });
  files['plt/Header'] = `HyperCLaw-V1.1\n2\njunk\nrho\n3\n0\n${ratios.length}\n-1 2 0.5\n0 2.75 8.5
${ratioLine ?? ratios.join(' ')}
${scales
  .map((scale) =>
    box(
      start * scale,
      SHAPE.map((n) => n * scale),
    ),
  )
  .join(' ')}
${scales.map(() => 0).join(' ')}
${scales.map((scale) => [0.5, 0.25, 2].map((step) => step / scale).join(' ')).join('\n')}
0\n0\n${sections.join('')}`;
  return files;
}
