// Binary numbers. Typed arrays are taken to be little-endian, as on every platform with WebAssembly SIMD.
import { type ByteReader, type ByteSource, CHUNK_BYTES } from './bytes.js';
import { invalid } from './errors.js';
import type { NumberStream } from './volume.js';

function fromHalf(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return fraction === 0 ? sign * Number.POSITIVE_INFINITY : Number.NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

/** By NumPy's names: float, signed or unsigned integer, and the size in bytes. */
const DECODERS = {
  f2: (bytes) => Float64Array.from(new Uint16Array(bytes), fromHalf),
  f4: (bytes) => new Float32Array(bytes),
  f8: (bytes) => new Float64Array(bytes),
  i1: (bytes) => new Int8Array(bytes),
  i2: (bytes) => new Int16Array(bytes),
  i4: (bytes) => new Int32Array(bytes),
  i8: (bytes) => Float64Array.from(new BigInt64Array(bytes), Number),
  u1: (bytes) => new Uint8Array(bytes),
  u2: (bytes) => new Uint16Array(bytes),
  u4: (bytes) => new Uint32Array(bytes),
  u8: (bytes) => Float64Array.from(new BigUint64Array(bytes), Number),
} satisfies Record<string, (bytes: ArrayBuffer) => ArrayLike<number>>;

export type NumberKind = keyof typeof DECODERS;

export interface NumberType {
  readonly kind: NumberKind;
  readonly littleEndian: boolean;
}

export function isNumberKind(name: string): name is NumberKind {
  return Object.hasOwn(DECODERS, name);
}

export function bytesPerNumber(type: NumberType): number {
  return Number(type.kind[1]);
}

function reverseEach(bytes: Uint8Array, size: number): void {
  for (let start = 0; start < bytes.length; start += size) {
    for (let low = start, high = start + size - 1; low < high; low++, high--) {
      const byte = bytes[low];
      bytes[low] = bytes[high];
      bytes[high] = byte;
    }
  }
}

/** Converts `out.length` stored numbers. */
export function decodeNumbers(bytes: Uint8Array, type: NumberType, out: Float64Array): void {
  if (type.kind === 'f8' && type.littleEndian) {
    new Uint8Array(out.buffer, out.byteOffset, out.byteLength).set(bytes);
    return;
  }
  const aligned = new Uint8Array(bytes);
  if (!type.littleEndian) reverseEach(aligned, bytesPerNumber(type));
  out.set(DECODERS[type.kind](aligned.buffer));
}

export function binaryNumbers(reader: Pick<ByteReader, 'take'>, type: NumberType): NumberStream {
  const size = bytesPerNumber(type);
  const batch = CHUNK_BYTES / size;
  return async (out) => {
    for (let first = 0; first < out.length; first += batch) {
      const part = out.subarray(first, first + batch);
      decodeNumbers(await reader.take(part.length * size), type, part);
    }
  };
}

/** The numbers stored from `offset` on. Nothing is read ahead. */
export function numbersAt(source: ByteSource, offset: number, type: NumberType): NumberStream {
  let position = offset;
  const take = async (length: number): Promise<Uint8Array> => {
    const bytes = await source.read(position, length);
    if (bytes.length < length) throw invalid('truncated: the data end too early');
    position += length;
    return bytes;
  };
  return binaryNumbers({ take }, type);
}

/** Little-endian floats, as chunks that share no memory with `arrays`. */
export function* floatChunks(
  arrays: Iterable<Float64Array>,
  kind: 'f4' | 'f8' = 'f8',
): Generator<Uint8Array> {
  for (const values of arrays) {
    for (let first = 0; first < values.length; first += CHUNK_BYTES / 8) {
      const part = values.subarray(first, first + CHUNK_BYTES / 8);
      yield new Uint8Array((kind === 'f8' ? new Float64Array(part) : new Float32Array(part)).buffer);
    }
  }
}
