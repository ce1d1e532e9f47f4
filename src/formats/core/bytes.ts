import { describeBytes, invalid } from './errors.js';

/** Data move in pieces of this size, so that a file of any size needs little more memory than its values. */
export const CHUNK_BYTES: number = 2 ** 20;

export type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** The bytes of one file, wherever they are kept. */
export interface ByteSource {
  /**
   * Up to `length` bytes; fewer only at the end. A compressed source is fastest when read forwards.
   * The source may put them at the start of `room`, which has that length or more, to save fresh memory.
   */
  read(offset: number, length: number, room?: Uint8Array): Promise<Uint8Array>;
  /** Fills `room` without waiting, for a library that cannot wait, and returns how many bytes there were. */
  readonly readNow?: (offset: number, room: Uint8Array) => number;
  /** The smaller of `wanted` and the size. A compressed source may take its trailer's word for it. */
  sizeUpTo(wanted: number): Promise<number>;
  /** Reads on to the end, where a compressed source has its checksum. */
  verify?(): Promise<void>;
  /** Where an archive keeps this file, so that several files can be read in the order they are stored. */
  readonly storedAt?: number;
}

/** Only a browser's workers have it. */
declare const FileReaderSync: (new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer }) | undefined;

export function blobSource(blob: Blob): ByteSource {
  const reader = typeof FileReaderSync === 'function' ? new FileReaderSync() : undefined;
  return {
    readNow:
      reader &&
      ((offset, room) => {
        const bytes = new Uint8Array(reader.readAsArrayBuffer(blob.slice(offset, offset + room.length)));
        room.set(bytes);
        return bytes.length;
      }),
    read: async (offset, length) =>
      offset >= blob.size
        ? new Uint8Array(0)
        : new Uint8Array(await blob.slice(offset, Math.min(blob.size, offset + length)).arrayBuffer()),
    sizeUpTo: async (wanted) => Math.min(wanted, blob.size),
  };
}

export function sliceSource(source: ByteSource, start: number, size: number): ByteSource {
  return {
    read: async (offset, length) =>
      offset < size ? source.read(start + offset, Math.min(length, size - offset)) : new Uint8Array(0),
    sizeUpTo: async (wanted) => Math.min(wanted, size),
    storedAt: start,
  };
}

/** Refuses a header that promises more than the file holds, before anything is allocated for it. */
export async function requireSize(source: ByteSource, needed: number, what: string): Promise<void> {
  const size = await source.sizeUpTo(needed);
  if (size >= needed) return;
  const [need, have] =
    describeBytes(needed) === describeBytes(size)
      ? [`${needed} bytes`, `${size}`]
      : [describeBytes(needed), describeBytes(size)];
  throw invalid(`truncated: at least ${need} are needed for ${what}, but the file holds ${have}`);
}

export async function* chunksOf(source: ByteSource, start = 0): AsyncGenerator<Uint8Array> {
  // Small reads come first, since many callers want only a header or a small box.
  for (let offset = start, length = 4096; ; length = Math.min(4 * length, CHUNK_BYTES)) {
    const chunk = await source.read(offset, length);
    if (chunk.length > 0) yield chunk;
    if (chunk.length < length) return;
    offset += length;
  }
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  if (parts.length === 1) return parts[0];
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function startsWith(bytes: Uint8Array, magic: string, offset = 0): boolean {
  return [...magic].every((character, i) => bytes[offset + i] === character.charCodeAt(0));
}

export function utf8(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}
