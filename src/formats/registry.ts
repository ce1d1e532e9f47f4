// The table of formats. Each module loads when a file of its kind turns up.
import type { LengthUnit } from '../grid/metadata.js';
import { type ByteSource, startsWith } from './core/bytes.js';
import { invalid, quote, unsupported } from './core/errors.js';
import type { Decoder, Encoders } from './core/format.js';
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
  readonly load: () => Promise<{ decode: Decoder } & Encoders>;
}

const FORMATS: readonly Format[] = [
  {
    title: 'NumPy .npy',
    extensions: ['npy'],
    signature: (head) => startsWith(head, '\x93NUMPY'),
    holdsVectors: true,
    load: () => import('./npy.js'),
  },
  {
    title: 'Gaussian cube',
    extensions: ['cube', 'cub', 'gcube'],
    looksLike: /^(.*\r?\n){2}([ \t]*-?\d+([ \t]+-?\d*\.\d\S*){3}([ \t]+\d+)?[ \t]*\r?\n){4}/,
    lengthUnit: 'bohr',
    load: () => import('./cube.js'),
  },
];

const KNOWN = FORMATS.flatMap((format) => format.extensions.slice(0, 1).map((end) => `.${end}`)).join(', ');

/** `rho.CUBE.gz` has the stem `rho`, the suffix `.CUBE.gz` and the extension `cube`. */
export function splitName(name: string): { stem: string; suffix: string; extension: string; gzip: boolean } {
  const [suffix, extension = '', gz] = /(?:\.(?!gz$)([^./]+))?(\.gz)?$/i.exec(name) ?? [''];
  const stem = name.slice(0, name.length - suffix.length);
  return { stem, suffix, extension: extension.toLowerCase(), gzip: gz !== undefined };
}

function formatNamed(name: string): Format | undefined {
  const { extension } = splitName(name);
  return FORMATS.find((format) => format.extensions.includes(extension));
}

export async function inputFormat(name: string, source: ByteSource): Promise<Format> {
  const head = await source.read(0, 1024);
  if (head.length === 0) throw invalid('the file is empty');
  const known = FORMATS.find((format) => format.signature?.(head)) ?? formatNamed(name);
  if (known) return known;
  const text = textOf(await (await asText(source)).read(0, 4096));
  const likely = FORMATS.find((format) => format.looksLike?.test(text));
  if (likely) return likely;
  throw unsupported(`cannot tell the format from the name or the content; known are ${KNOWN}`);
}

export function outputFormat(name: string): Format {
  const format = formatNamed(name);
  if (format) return format;
  throw unsupported(`no format has the extension ${quote(splitName(name).suffix)}; known are ${KNOWN}`);
}
