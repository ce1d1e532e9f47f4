// `#zlib` by the web's compression streams. Node has a faster one with the same exports in ../node.
import { type ByteReader, StreamReader } from './byte-reader.js';
import { type Chunks, concat } from './bytes.js';

async function* through(chunks: Chunks, codec: GenericTransformStream): AsyncGenerator<Uint8Array> {
  const source = (async function* (): AsyncGenerator<Uint8Array> {
    yield* chunks;
  })();
  const input = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const next = await source.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
  });
  const output = input.pipeThrough<Uint8Array>(codec).getReader();
  for (let next = await output.read(); !next.done; next = await output.read()) yield next.value;
}

export function gzip(chunks: Chunks): AsyncIterable<Uint8Array> {
  return through(chunks, new CompressionStream('gzip'));
}

const HEADER_BYTES = 10;

/** Where in `bytes` the next gzip header lies, from `from` on, going by all its fixed fields. −1 if nowhere. */
function nextHeader(bytes: Uint8Array, from: number): number {
  for (
    let at = bytes.indexOf(0x1f, from);
    at >= 0 && at + HEADER_BYTES <= bytes.length;
    at = bytes.indexOf(0x1f, at + 1)
  ) {
    if (bytes[at + 1] !== 0x8b || bytes[at + 2] !== 8 || bytes[at + 3] >= 32) continue;
    if ([0, 2, 4].includes(bytes[at + 8]) && (bytes[at + 9] <= 19 || bytes[at + 9] === 255)) return at;
  }
  return -1;
}

/** The bytes of the member that the reader stands at. A false start would fail the checksum. */
async function* nextMember(reader: ByteReader): AsyncGenerator<Uint8Array> {
  for (let from = 1; ; from = 0) {
    const hasMore = await reader.fill(2 * HEADER_BYTES);
    const end = nextHeader(reader.buffer, from);
    // A header may lie across two chunks, so the last bytes wait for the next.
    const bytes = reader.consume(end >= 0 ? end : reader.buffer.length - (hasMore ? HEADER_BYTES : 0));
    if (bytes.length > 0) yield bytes;
    if (end >= 0 || !hasMore) return;
  }
}

/** Browsers refuse data after the first member, as bgzip and `cat` leave them. Then it starts again, member by member. */
export async function* gunzip(open: () => AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let given = 0;
  try {
    for await (const chunk of through(open(), new DecompressionStream('gzip'))) {
      given += chunk.length;
      yield chunk;
    }
  } catch {
    for (const reader = new StreamReader(open()); await reader.fill(1); ) {
      for await (const chunk of through(nextMember(reader), new DecompressionStream('gzip'))) {
        if (chunk.length > given) yield chunk.subarray(given);
        given = Math.max(0, given - chunk.length);
      }
    }
  }
}

/** Expands one zlib block, and fails if it grows past `limit` bytes. */
export async function inflate(block: Uint8Array, limit: number): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const part of through([block], new DecompressionStream('deflate'))) {
    size += part.length;
    if (size > limit) throw new RangeError('the block is larger than declared');
    parts.push(part);
  }
  return concat(parts);
}
