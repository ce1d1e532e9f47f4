// Reading bytes in order, from a source or from a stream.

import { type ByteSource, CHUNK_BYTES, concat } from './bytes.js';
import { invalid } from './errors.js';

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
