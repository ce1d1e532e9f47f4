// `#zlib` for Node: see ../core/zlib.ts.
import { pipeline, Readable, type Transform } from 'node:stream';
import { createGunzip, createGzip, inflateSync } from 'node:zlib';
import { CHUNK_BYTES, type Chunks } from '../core/bytes.js';

/** Lets the next chunk be expanded on another thread while this one is parsed. */
const READ_AHEAD = { readableHighWaterMark: 2 * CHUNK_BYTES };

/** Parsers see one kind of array, which keeps their compiled loops fast. */
function plain(buffer: Buffer): Uint8Array {
  return new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length);
}

async function* through(chunks: Chunks, codec: Transform): AsyncGenerator<Uint8Array> {
  // An error on either side destroys the codec, and so reaches the loop.
  pipeline(Readable.from(chunks, { objectMode: false }), codec, () => {});
  for await (const chunk of codec) yield plain(chunk);
}

export function gzip(chunks: Chunks): AsyncIterable<Uint8Array> {
  // Digits of floating-point numbers gain little from a harder search, which is several times slower.
  return through(chunks, createGzip({ level: 1, chunkSize: CHUNK_BYTES }));
}

export function gunzip(open: () => AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  return through(open(), createGunzip({ chunkSize: CHUNK_BYTES, ...READ_AHEAD }));
}

export async function inflate(block: Uint8Array, limit: number): Promise<Uint8Array> {
  return plain(inflateSync(block, { maxOutputLength: limit }));
}
