// The numbers of a DataArray: as text, or binary behind a size header; inline or appended; plain or in blocks.
import { binaryNumbers, bytesPerNumber, isNumberKind, type NumberType } from '../core/binary.js';
import { type ByteReader, StreamReader } from '../core/byte-reader.js';
import { type ByteSource, chunksOf, requireSize } from '../core/bytes.js';
import { invalid, quote, unsupported } from '../core/errors.js';
import { wholeNumber } from '../core/layout.js';
import { checkLimit, MAX_COMPRESSION_RATIO } from '../core/limits.js';
import { TextReader } from '../core/text.js';
import type { NumberStream } from '../core/volume.js';
import { base64Decoded, lz4Decoded } from './codecs.js';
import { childrenNamed, type Element, numberAttribute } from './xml.js';

type Expand = (block: Uint8Array, limit: number) => Uint8Array | Promise<Uint8Array>;

/** The type of a name such as `Float32`, or undefined for strings and bits. */
export function numberType(root: Element, name = ''): NumberType | undefined {
  const [, letter = '', bits] = /^(?:(F)loat|(I)nt|(U)Int)(\d+)$/.exec(name)?.filter(Boolean) ?? [];
  const kind = `${letter.toLowerCase()}${Number(bits) / 8}`;
  const order = root.attributes.get('byte_order') ?? 'LittleEndian';
  if (!/^(Little|Big)Endian$/.test(order)) throw invalid(`the byte order ${quote(order)} is unknown`);
  return isNumberKind(kind) ? { kind, littleEndian: order === 'LittleEndian' } : undefined;
}

async function expander(compressor: string): Promise<Expand> {
  if (compressor === 'vtkZLibDataCompressor') return (await import('#zlib')).inflate;
  if (compressor === 'vtkLZ4DataCompressor') return lz4Decoded;
  throw unsupported(`the compressor ${quote(compressor)} is not supported: save with zlib, LZ4 or none`);
}

/** Where an array's bytes start, and whether they are in base64. */
async function locate(source: ByteSource, root: Element, array: Element): Promise<[number, boolean]> {
  if (array.attributes.get('format') !== 'appended') {
    if (array.textAt === undefined) throw invalid('an array is empty');
    return [array.textAt, true];
  }
  const [appended] = childrenNamed(root, 'AppendedData');
  if (appended?.textAt === undefined || (await source.read(appended.textAt, 1))[0] !== 95) {
    throw invalid('the appended data are missing, or do not start with "_"');
  }
  const offset = wholeNumber(numberAttribute(array, 'offset', 1)[0], 0, 'the offset of an array');
  return [appended.textAt + 1 + offset, appended.attributes.get('encoding') !== 'raw'];
}

async function* expandBlocks(
  reader: ByteReader,
  storedSizes: Float64Array,
  sizeOf: (block: number) => number,
  expand: Expand,
): AsyncGenerator<Uint8Array> {
  for (const [block, storedSize] of storedSizes.entries()) {
    const stored = await reader.take(storedSize);
    try {
      const bytes = await expand(stored, sizeOf(block));
      if (bytes.length !== sizeOf(block)) throw new RangeError('it is too short');
      yield bytes;
    } catch (cause) {
      throw invalid(`compressed block ${block} is damaged (${(cause as Error).message})`);
    }
  }
}

export interface ArrayReader {
  readonly numbers: NumberStream;
  /** Call after the last number. */
  readonly end?: () => Promise<void>;
}

/** Opens an array of `count` numbers, and refuses it if the file cannot hold that many. */
export async function openArray(
  source: ByteSource,
  root: Element,
  array: Element,
  count: number,
): Promise<ArrayReader> {
  const [start, isBase64] = await locate(source, root, array);
  const what = `${count} values`;
  if (array.attributes.get('format') === 'ascii') {
    await requireSize(source, start + 2 * count, what);
    const text = new TextReader(source, start);
    return { numbers: text.numbers(count), end: () => text.endNumbers(count) };
  }

  const type = numberType(root, array.attributes.get('type'));
  const headerType = numberType(root, root.attributes.get('header_type') ?? 'UInt32');
  if (!type || headerType?.kind[0] !== 'u') throw invalid('the type of an array or of its header is unknown');
  const reader = new StreamReader(
    isBase64 ? base64Decoded(chunksOf(source, start)) : chunksOf(source, start),
  );
  const readHeader = async (length: number): Promise<Float64Array> => {
    const words = new Float64Array(length);
    await binaryNumbers(reader, headerType)(words);
    return words;
  };
  const needed = count * bytesPerNumber(type);
  const checkStated = (stated: number): void => {
    if (stated !== needed) throw invalid(`the extent calls for ${needed} bytes, but the array has ${stated}`);
  };

  const compressor = root.attributes.get('compressor');
  if (!compressor) {
    await requireSize(source, start + needed, what);
    checkStated((await readHeader(1))[0]);
    return { numbers: binaryNumbers(reader, type) };
  }
  const expand = await expander(compressor);
  const [blocks, blockSize, lastSize] = await readHeader(3);
  // A last size of zero means a full block.
  const sizeOf = (block: number): number => (block === blocks - 1 && lastSize > 0 ? lastSize : blockSize);
  checkStated(blocks === 0 ? 0 : (blocks - 1) * blockSize + sizeOf(blocks - 1));
  checkLimit('bytes in a compressed block', Math.max(sizeOf(0), lastSize));
  checkLimit('bytes in an index', 8 * blocks);
  await requireSize(source, start + 4 * blocks, what);
  const storedSizes = await readHeader(blocks);
  if (
    storedSizes.some(
      (size, block) => size * MAX_COMPRESSION_RATIO < sizeOf(block) || size > 2 * sizeOf(block) + 1024,
    )
  ) {
    throw invalid(`the compressed blocks cannot hold ${what}`);
  }
  await requireSize(source, start + storedSizes.reduce((sum, size) => sum + size, 0), what);
  return {
    numbers: binaryNumbers(new StreamReader(expandBlocks(reader, storedSizes, sizeOf, expand)), type),
  };
}
