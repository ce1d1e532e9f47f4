// Binary numbers. Typed arrays are taken to be little-endian, as on every platform with WebAssembly SIMD.
import { type ByteSource, CHUNK_BYTES } from './bytes.js';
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

/** Little-endian numbers, where they lie if their type allows. */
export function decodedNumbers(bytes: ArrayBuffer, kind: NumberKind): ArrayLike<number> {
  return DECODERS[kind](bytes);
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

/** The next `length` bytes, at the start of `room` or anywhere else. */
type Take = (length: number, room: Uint8Array) => Promise<Uint8Array>;

export function binaryNumbers(reader: { take: Take }, type: NumberType): NumberStream {
  const size = bytesPerNumber(type);
  const batch = CHUNK_BYTES / size;
  let scratch = new Uint8Array(0);
  return async (out) => {
    for (let first = 0; first < out.length; first += batch) {
      const part = out.subarray(first, first + batch);
      const length = part.length * size;
      // Doubles go straight to their place.
      if (type.kind !== 'f8' && scratch.length !== length) scratch = new Uint8Array(length);
      const room = type.kind === 'f8' ? new Uint8Array(part.buffer, part.byteOffset, length) : scratch;
      const bytes = await reader.take(length, room);
      if (bytes.buffer !== room.buffer) room.set(bytes);
      if (!type.littleEndian) reverseEach(room, size);
      if (type.kind !== 'f8') part.set(DECODERS[type.kind](scratch.buffer));
    }
  };
}

/** The numbers stored from `offset` on. Nothing is read ahead. */
export function numbersAt(source: ByteSource, offset: number, type: NumberType): NumberStream {
  let position = offset;
  const take: Take = async (length, room) => {
    const bytes = await source.read(position, length, room);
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
