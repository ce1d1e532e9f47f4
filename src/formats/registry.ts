// The table of formats. Each module loads when a file of its kind turns up.

import type { LengthUnit } from '../geometry/metadata.js';
import { type ByteSource, startsWith } from './core/bytes.js';
import { invalid, quote, unsupported } from './core/errors.js';
import type { Decoder, Encoders } from './core/format.js';
import { splitName } from './core/names.js';
import { asText, textOf } from './core/text.js';

export interface Format {
  readonly title: string;
  /** The usual one first. */
  readonly extensions: readonly string[];
  /** Recognises the start of a file beyond doubt, whatever its name. */
  readonly signature?: (head: Uint8Array) => boolean;
  /** Suggests this format for a text file whose name says nothing. */
  readonly looksLike?: RegExp;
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
  {
    title: 'particle table',
    extensions: ['csv', 'tsv', 'txt', 'dat', 'tab'],
    load: () => import('./particles/table.js'),
  },
];

const KNOWN = FORMATS.flatMap((format) => format.extensions.slice(0, 1).map((end) => `.${end}`)).join(', ');

function formatNamed(name: string): Format | undefined {
  const { extension } = splitName(name);
  return FORMATS.find((format) => format.extensions.includes(extension));
}

export async function inputFormat(name: string, source: ByteSource): Promise<Format> {
  const head = await source.read(0, 1024);
  if (head.length === 0) throw invalid('the file is empty');
  const named = formatNamed(name);
  const certain = FORMATS.find((format) => format.signature?.(head));
  if (certain) return certain;
  // Names such as .dat and .txt are given to text of any kind.
  if (named && !/^(txt|dat)$/.test(splitName(name).extension)) return named;
  const text = textOf(await (await asText(source)).read(0, 4096));
  const likely = FORMATS.find((format) => format.looksLike?.test(text)) ?? named;
  if (likely) return likely;
  if (/(^|[\\/])Header(\.gz)?$/.test(name)) return PLOTFILE;
  throw unsupported(`cannot tell the format from the name or the content; known are ${KNOWN}`);
}

export function outputFormat(name: string): Format {
  const format = formatNamed(name);
  if (format) return format;
  const { suffix } = splitName(name);
  if (suffix === '' && !/^\.*$/.test(name)) return PLOTFILE;
  throw unsupported(
    `no format has the extension ${quote(suffix)}; known are ${KNOWN}, and none for a plotfile`,
  );
}
