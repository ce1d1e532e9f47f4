// The table of formats. Each module loads when a file of its kind turns up.

import type { LengthUnit } from '../geometry/metadata.js';
import { type ByteSource, startsWith, viewOf } from './core/bytes.js';
import { invalid, quote, unsupported } from './core/errors.js';
import type { Decoder, Encoders, ReadOptions } from './core/format.js';
import { baseName, splitName } from './core/names.js';
import { asText, textOf } from './core/text.js';
import { refuseByContent, refuseByName } from './foreign.js';
import { ASTRA_ROW, COMMENT } from './particles/cells.js';

export interface Format {
  readonly title: string;
  /** The usual one first. */
  readonly extensions: readonly string[];
  /** Recognises the start of a file beyond doubt, whatever its name. */
  readonly signature?: (head: Uint8Array) => boolean;
  /** Suggests this format for a text file whose name says nothing. */
  readonly looksLike?: RegExp;
  /** Recognises a file that is known by its name, not by an extension. */
  readonly fileName?: RegExp;
  /** Whether no output may have its extensions. */
  readonly isOnlyRead?: boolean;
  /** The unit that other programs take lengths to be in. */
  readonly lengthUnit?: LengthUnit;
  /** Whether one file holds the three components of a field. */
  readonly holdsVectors?: boolean;
  readonly lacksGeometry?: boolean;
  readonly load: () => Promise<{ decode: Decoder } & Encoders>;
}

const PLOTFILE: Format = {
  title: 'AMReX plotfile',
  extensions: [],
  signature: (head) => /^(HyperCLaw|NavierStokes|CartGrid)-V1\.\d\s/.test(textOf(head)),
  load: () => import('./amrex/plotfile.js'),
};

const ASTRA: Format = {
  title: 'ASTRA particles',
  extensions: [],
  load: () => import('./particles/astra.js'),
};

const TABLE: Format = {
  title: 'particle table',
  extensions: ['csv', 'tsv', 'txt', 'dat', 'tab'],
  load: () => import('./particles/table.js'),
};

/** Whether `test` passes on the 32-bit numbers of a header, by their offsets, in either byte order. */
function inEitherOrder(head: Uint8Array, test: (at: (offset: number) => number) => boolean): boolean {
  const view = viewOf(head);
  return [true, false].some((littleEndian) =>
    test((offset) => (offset + 4 <= head.length ? view.getUint32(offset, littleEndian) : Number.NaN)),
  );
}

const FORMATS: readonly Format[] = [
  {
    title: 'NumPy .npy',
    extensions: ['npy'],
    signature: (head) => startsWith(head, '\x93NUMPY'),
    holdsVectors: true,
    lacksGeometry: true,
    load: () => import('./npy.js'),
  },
  {
    title: 'Gaussian cube',
    extensions: ['cube', 'cub', 'gcube'],
    looksLike: /^(.*\r?\n){2}([ \t]*-?\d+([ \t]+-?\d*\.\d\S*){3}([ \t]+\d+)?[ \t]*\r?\n){4}/,
    lengthUnit: 'bohr',
    load: () => import('./cube.js'),
  },
  {
    title: 'NumPy .npz',
    extensions: ['npz'],
    signature: (head) => startsWith(head, 'PK\x03\x04'),
    holdsVectors: true,
    load: () => import('./npz.js'),
  },
  {
    title: 'OpenDX',
    extensions: ['dx', 'opendx', 'dxbin'],
    looksLike: /^object .*class +gridpositions/im,
    lengthUnit: 'angstrom',
    load: () => import('./dx.js'),
  },
  {
    title: 'AutoDock map',
    extensions: [],
    signature: (head) => /^\ufeff?GRID_PARAMETER_FILE\s/.test(textOf(head)),
    looksLike: /^GRID_PARAMETER_FILE\s/,
    load: () => import('./autodock.js'),
  },
  {
    title: 'MRC/CCP4',
    extensions: ['mrc', 'ccp4', 'map'],
    signature: (head) => startsWith(head, 'MAP ', 208) && head.includes(0),
    lengthUnit: 'angstrom',
    load: () => import('./mrc.js'),
  },
  {
    title: 'VTK image',
    extensions: ['vti'],
    looksLike: /<VTKFile[^>]*"ImageData"/,
    holdsVectors: true,
    load: () => import('./vtk/vti.js'),
  },
  {
    title: 'VTK grid',
    extensions: ['vtr', 'pvti', 'pvtr', 'vtu', 'vtp', 'vts', 'pvtu'],
    looksLike: /<VTKFile[^>]*"(PImageData|P?RectilinearGrid)"/,
    isOnlyRead: true,
    load: () => import('./vtk/vti.js'),
  },
  {
    title: 'legacy VTK',
    extensions: ['vtk'],
    signature: (head) => /^# vtk DataFile/i.test(textOf(head)),
    looksLike: /^# vtk DataFile/i,
    isOnlyRead: true,
    load: () => import('./vtk/legacy.js'),
  },
  {
    title: 'VTK hierarchy',
    extensions: ['vthb', 'vth', 'vtm'],
    looksLike: /<VTKFile/,
    load: () => import('./vtk/vthb.js'),
  },
  PLOTFILE,
  {
    title: 'tar archive',
    extensions: ['tar', 'tgz'],
    signature: (head) => startsWith(head, 'ustar', 257) && head.includes(0),
    load: () => import('./tar.js'),
  },
  {
    title: 'PQR',
    extensions: ['pqr'],
    load: () => import('./particles/pqr.js'),
  },
  TABLE,
  {
    title: 'HDF5',
    extensions: ['hdf5', 'h5', 'hdf'],
    // A block of the user's may come first.
    signature: (head) => [0, 512].some((offset) => startsWith(head, '\x89HDF\r\n\x1a\n', offset)),
    isOnlyRead: true,
    load: () => import('./hdf5/index.js'),
  },
  {
    title: 'Gadget binary',
    extensions: ['gadget', 'gadget2'],
    signature: (head) =>
      inEitherOrder(
        head,
        (at) => (at(0) === 256 && at(260) === 256) || (at(0) === 8 && startsWith(head, 'HEAD', 4)),
      ),
    isOnlyRead: true,
    load: () => import('./snapshots/gadget.js'),
  },
  {
    title: 'Tipsy',
    extensions: ['tipsy', 'std'],
    signature: (head) =>
      inEitherOrder(head, (at) => at(12) === 3 && at(8) > 0 && at(8) === at(16) + at(20) + at(24)),
    isOnlyRead: true,
    load: () => import('./snapshots/tipsy.js'),
  },
  {
    title: 'VASP CHGCAR',
    extensions: ['chgcar', 'vasp'],
    fileName: /CHGCAR|PARCHG|AECCAR|LOCPOT|ELFCAR|^CHG\b/i,
    looksLike:
      /^.*\n.*\n(([ \t]*-?\d*\.\d\S*)([ \t]+-?\d*\.\d\S*){2}[ \t]*\n){3}(.*\n){1,3}[ \t]*(direct|cartesian)/i,
    isOnlyRead: true,
    load: () => import('./vasp.js'),
  },
  {
    title: 'XSF',
    extensions: ['xsf', 'axsf'],
    looksLike: /^[ \t]*(PRIMVEC|BEGIN_BLOCK_DATAGRID_?3D)\b/m,
    isOnlyRead: true,
    load: () => import('./xsf.js'),
  },
  {
    title: 'LAMMPS dump',
    extensions: ['lammpstrj', 'dump', 'lammpsdump'],
    looksLike: /^\s*ITEM: +(TIME|UNITS)/,
    isOnlyRead: true,
    load: () => import('./particles/lammps.js'),
  },
  {
    title: 'MOL2',
    extensions: ['mol2'],
    looksLike: /^@<TRIPOS>MOLECULE/m,
    isOnlyRead: true,
    load: () => import('./particles/mol2.js'),
  },
  {
    title: 'XYZ',
    extensions: ['xyz', 'extxyz'],
    looksLike:
      /^[ \t]*\d+[ \t]*\n(.*\bProperties=|(?!.*\bx\b.*\by\b).*\n[ \t]*[A-Z][a-z]?([ \t]+[-+.\d]\S*){3})/,
    isOnlyRead: true,
    load: () => import('./particles/xyz.js'),
  },
];

const extensionsOf = (formats: readonly Format[]): string =>
  formats.flatMap((format) => format.extensions.slice(0, 1).map((end) => `.${end}`)).join(', ');

function formatNamed(name: string): Format | undefined {
  const { extension } = splitName(name);
  return FORMATS.find((format) => format.extensions.includes(extension));
}

/** ASTRA's files have no header and no fixed extension, so every whole row at the start must fit. */
function isAstra(text: string, isWhole: boolean, { columns, variable, totalCharge }: ReadOptions): boolean {
  if ((columns ?? totalCharge) !== undefined || !/^(8|charge)$/.test(`${variable ?? 8}`)) return false;
  const rows = text
    .split('\n')
    .slice(0, isWhole ? undefined : -1)
    .filter((row) => row.trim() !== '' && (!COMMENT.test(row) || /\bx\b.*\by\b/i.test(row)));
  return rows.length > 0 && rows.every((row) => ASTRA_ROW.test(row));
}

export async function inputFormat(
  name: string,
  source: ByteSource,
  options: ReadOptions = {},
): Promise<Format> {
  const head = await source.read(0, 1024);
  if (head.length === 0) throw invalid('the file is empty');
  const named = formatNamed(name);
  const certain = FORMATS.find((format) => format.signature?.(head));
  if (certain) return certain;
  refuseByContent(head);
  // Names such as .dat and .txt are given to text of any kind.
  if (named && !/^(txt|dat|xyz)$/.test(splitName(name).extension)) return named;
  const start = await (await asText(source)).read(0, 4096);
  const text = textOf(start).replace(/\r\n?/g, '\n');
  const likely = FORMATS.find((format) => format.looksLike?.test(text));
  if (likely) return likely;
  if (isAstra(text, start.length < 4096, options)) return ASTRA;
  const known = named ?? FORMATS.find((format) => format.fileName?.test(baseName(name)));
  if (known) return known;
  if (/(^|[\\/])Header(\.gz)?$/.test(name)) return PLOTFILE;
  refuseByName(name);
  if (options.columns !== undefined) return TABLE;
  throw unsupported(
    `cannot tell the format from the name or the content; known are ${extensionsOf(FORMATS)}, and any table with --columns`,
  );
}

export function outputFormat(name: string): Format {
  const format = formatNamed(name);
  if (format && !format.isOnlyRead) return format;
  const { suffix } = splitName(name);
  if (suffix === '' && !/^\.*$/.test(name)) return PLOTFILE;
  const known = extensionsOf(FORMATS.filter(({ isOnlyRead }) => !isOnlyRead));
  throw unsupported(
    `no format has the extension ${quote(suffix)}${format ? ' for writing' : ''}; known are ${known}, and none for a plotfile`,
  );
}
