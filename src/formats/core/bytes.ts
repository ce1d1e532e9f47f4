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
  /** The smaller of `wanted` and the size. A compressed source may take its trailer's word for it. */
  sizeUpTo(wanted: number): Promise<number>;
  /** Reads on to the end, where a compressed source has its checksum. */
  verify?(): Promise<void>;
  /** Where an archive keeps this file, so that several files can be read in the order they are stored. */
  readonly storedAt?: number;
}

export function blobSource(blob: Blob): ByteSource {
  return {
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

/** Reads bytes forwards, in pieces of the caller's choosing. A piece is valid until the next `fill`. */
export abstract class ByteReader {
  /** Bytes that are fetched and not yet consumed. */
  buffer: Uint8Array = new Uint8Array(0);
  /** The offset of `buffer` in the file. */
  position = 0;

  /** Grows the buffer to `length` bytes or more. False if the file ends first. */
  abstract fill(length: number): Promise<boolean>;

  /** Removes up to `length` bytes from the buffer. */
  consume(length: number): Uint8Array {
    const bytes = this.buffer.subarray(0, length);
    this.buffer = this.buffer.subarray(bytes.length);
    this.position += bytes.length;
    return bytes;
  }

  /** Exactly `length` bytes. */
  async take(length: number): Promise<Uint8Array> {
    if (!(await this.fill(length))) throw invalid('truncated: the data end too early');
    return this.consume(length);
  }

  /** Drops bytes up to `position` or the end. */
  async skipTo(position: number): Promise<void> {
    while (this.position < position && (await this.fill(1))) this.consume(position - this.position);
  }
}

export class StreamReader extends ByteReader {
  private readonly chunks: AsyncIterator<Uint8Array>;

  constructor(chunks: AsyncIterable<Uint8Array>) {
    super();
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  async fill(length: number): Promise<boolean> {
    if (this.buffer.length >= length) return true;
    const parts = this.buffer.length > 0 ? [this.buffer] : [];
    for (let size = this.buffer.length; size < length; ) {
      const next = await this.chunks.next();
      if (next.done) break;
      parts.push(next.value);
      size += next.value.length;
    }
    this.buffer = concat(parts);
    return this.buffer.length >= length;
  }
}

/** With random access, reading a few bytes again is cheaper than copying a chunk to join it to them. */
class SourceReader extends ByteReader {
  private readonly source: ByteSource;
  private ahead = 4096;
  private room = new Uint8Array(0);

  constructor(source: ByteSource, offset: number) {
    super();
    this.position = offset;
    this.source = source;
  }

  async fill(length: number): Promise<boolean> {
    if (this.buffer.length >= length) return true;
    const wanted = length + this.ahead;
    if (this.room.length < wanted) this.room = new Uint8Array(2 * wanted);
    this.buffer = await this.source.read(this.position, wanted, this.room);
    this.ahead = Math.min(4 * this.ahead, CHUNK_BYTES);
    return this.buffer.length >= length;
  }
}

export function readerAt(source: ByteSource, offset = 0): ByteReader {
  return new SourceReader(source, offset);
}

/**
 * Random access to a stream that can only run forwards: going far back starts it again.
 * Its size is found by running it, unless `likelySize` already covers what is asked.
 */
export function streamSource(open: () => AsyncIterable<Uint8Array>, likelySize: number): ByteSource {
  let reader = new StreamReader(open());
  const seek = async (offset: number): Promise<void> => {
    if (offset < reader.position) reader = new StreamReader(open());
    // A reader that has fetched ahead is often followed by one that starts a little behind it.
    await reader.skipTo(offset - CHUNK_BYTES);
  };
  return {
    async read(offset, length) {
      await seek(offset);
      const start = offset - reader.position;
      // Fetching ahead keeps the copying in proportion when the reads are small.
      const end = start + length;
      if (reader.buffer.length < end) await reader.fill(end + Math.min(offset, CHUNK_BYTES));
      return reader.buffer.subarray(start, start + length);
    },
    async sizeUpTo(wanted) {
      if (wanted <= likelySize) return wanted;
      const counter = new StreamReader(open());
      await counter.skipTo(wanted);
      return counter.position;
    },
    verify: () => reader.skipTo(Number.POSITIVE_INFINITY),
  };
}
