import { FreePoissonError } from '../../base/errors.js';
import { streamSource } from './byte-reader.js';
import { type ByteSource, type Chunks, chunksOf, startsWith, viewOf } from './bytes.js';
import { invalid } from './errors.js';
import { checkLimit, MAX_COMPRESSION_RATIO } from './limits.js';

/** The expansion of a gzip stream, checksum included, with failures as errors of ours. */
export async function* gunzipped(open: () => AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const { gunzip } = await import('#zlib');
  let size = 0;
  try {
    for await (const chunk of gunzip(open)) {
      size += chunk.length;
      checkLimit('decompressed bytes', size);
      yield chunk;
    }
  } catch (cause) {
    if (cause instanceof FreePoissonError) throw cause;
    throw invalid(`the compressed data are truncated or damaged (${(cause as Error).message})`);
  }
}

export async function* gzipped(chunks: Chunks): AsyncGenerator<Uint8Array> {
  yield* (await import('#zlib')).gzip(chunks);
}

/** What a stored file holds: its expansion if it is gzipped, whatever its name says, else itself. */
export async function uncompressed(source: ByteSource): Promise<ByteSource> {
  if (!startsWith(await source.read(0, 3), '\x1f\x8b\x08')) return source;
  const size = await source.sizeUpTo(Number.POSITIVE_INFINITY);
  const trailer = await source.read(Math.max(0, size - 4), 4);
  // The trailer gives the size modulo 4 GiB of the last member only, so it is a lower bound at best.
  const stated = trailer.length === 4 ? viewOf(trailer).getUint32(0, true) : 0;
  const likelySize = stated <= size * MAX_COMPRESSION_RATIO ? stated : 0;
  return streamSource(() => gunzipped(() => chunksOf(source)), likelySize);
}
