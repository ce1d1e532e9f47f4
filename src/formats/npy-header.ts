// The header of a NumPy .npy file, versions 1 to 3. It is matched as text, and nothing in it is evaluated.
import { isNumberKind, type NumberType } from './core/binary.js';
import { type ByteSource, concat, startsWith, utf8, viewOf } from './core/bytes.js';
import { invalid, quote, unsupported } from './core/errors.js';
import { checkLimit } from './core/limits.js';

export interface NpyHeader {
  /** NumPy's name for the element type, such as `<f8`. */
  readonly descr: string;
  readonly shape: readonly number[];
  /** Whether the first index varies fastest. */
  readonly fortranOrder: boolean;
  /** Where the values start. */
  readonly dataOffset: number;
  /** For a structured array: the size of a record, and its fields of numbers. */
  readonly records?: { readonly bytes: number; readonly fields: readonly NpyField[] };
}

interface NpyField {
  readonly name: string;
  readonly type: NumberType;
  readonly offset: number;
  /** More than one for a field such as `('pos', '<f8', (3,))`. */
  readonly width: number;
}

function typeNamed(descr: string): NumberType | undefined {
  const kind = descr.replace(/^[<>|=]/, '').replace('b1', 'u1');
  return isNumberKind(kind) ? { kind, littleEndian: descr[0] !== '>' } : undefined;
}

/** Undefined for nested records and objects. Text and padding only take up room. */
function recordsOf(header: string): NpyHeader['records'] {
  const rest = header.slice(header.indexOf('[') + 1);
  const field = /\('([^'\\]*)', '([<>|=]?([a-zA-Z])(\d+))'(?:, \((\d{1,4}),\))?\)(?:, )?/gy;
  const fields: NpyField[] = [];
  let [bytes, end] = [0, 0];
  for (const [all, name, descr, letter, size, width = '1'] of rest.matchAll(field)) {
    const type = typeNamed(descr);
    if (type) fields.push({ name, type, offset: bytes, width: Number(width) });
    bytes += Number(size) * Number(width) * (letter === 'U' ? 4 : 1);
    checkLimit('bytes in a line or header', bytes);
    end += all.length;
  }
  return rest[end] === ']' && bytes > 0 ? { bytes, fields } : undefined;
}

export async function readNpyHeader(source: ByteSource): Promise<NpyHeader> {
  const start = await source.read(0, 12);
  if (!startsWith(start, '\x93NUMPY')) throw invalid('not a NumPy array: the .npy signature is missing');
  if (start.length < 12) throw invalid('truncated: the file ends inside its header');
  const version = start[6];
  if (version < 1 || version > 3) throw unsupported(`.npy version ${version} is not supported`);
  const textOffset = version === 1 ? 10 : 12;
  const length = version === 1 ? viewOf(start).getUint16(8, true) : viewOf(start).getUint32(8, true);
  checkLimit('bytes in a line or header', length);
  const bytes = await source.read(textOffset, length);
  if (bytes.length < length) throw invalid('truncated: the file ends inside its header');

  const text = new TextDecoder().decode(bytes);
  const descr = /['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)/.exec(text);
  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text);
  const tuple = /['"]shape['"]\s*:\s*\(([^()]*)\)/.exec(text)?.[1].trim();
  const counts = tuple ? tuple.replace(/,$/, '').split(',') : [];
  // Python 2 wrote long integers with an L.
  if (!descr || !order || tuple === undefined || !counts.every((count) => /^\d+L?$/.test(count.trim()))) {
    throw invalid(`the .npy header is malformed: ${quote(text)}`);
  }
  return {
    descr: descr[1] ?? 'records',
    shape: counts.map((count) => Number.parseInt(count, 10)),
    fortranOrder: order[1] === 'True',
    dataOffset: textOffset + length,
    ...(descr[1] === undefined && { records: recordsOf(text) }),
  };
}

export function isNumeric({ descr }: NpyHeader): boolean {
  return typeNamed(descr) !== undefined;
}

/** The element type, which must be real numbers or booleans. */
export function npyNumberType({ descr }: NpyHeader): NumberType {
  const type = typeNamed(descr);
  if (type) return type;
  const kind = descr.replace(/^[<>|=]/, '');
  const what = kind[0] === 'O' ? 'pickled objects' : kind[0] === 'c' ? 'complex numbers' : quote(descr);
  throw unsupported(`the array holds ${what}: save it as real floats or integers of up to 64 bits`);
}

/** The header of a C-ordered array. The values follow it directly, at a multiple of 64 bytes. */
export function encodeNpyHeader(shape: readonly number[], descr = '<f8'): Uint8Array {
  const tuple = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const text = `{'descr': '${descr}', 'fortran_order': False, 'shape': (${tuple}), }`;
  const length = 64 * Math.ceil((text.length + 11) / 64) - 10;
  const start = Uint8Array.of(0x93, ...utf8('NUMPY'), 1, 0, length & 255, length >> 8);
  return concat([start, utf8(`${text.padEnd(length - 1)}\n`)]);
}
