// `#zlib` by the web's compression streams. Node has a faster one with the same exports in ../node.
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

export function gunzip(chunks: Chunks): AsyncIterable<Uint8Array> {
  return through(chunks, new DecompressionStream('gzip'));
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
