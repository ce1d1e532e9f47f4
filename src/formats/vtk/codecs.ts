// Base64 and LZ4 as VTK uses them.
import { invalid } from '../core/errors.js';

const [PADDING, END, SPACE, OTHER] = [64, 65, 66, 67];
const SEXTETS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const index = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=<'.indexOf(
    String.fromCharCode(byte),
  );
  return index >= 0 ? index : byte <= 32 ? SPACE : OTHER;
});

/** Decodes up to the next tag. Padding may come anywhere, since VTK encodes a header and its data apart. */
export async function* base64Decoded(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const state = { bits: 0, count: 0, stop: SPACE };
  const decode = (chunk: Uint8Array): Uint8Array => {
    const out = new Uint8Array(chunk.length);
    let { bits, count } = state;
    let size = 0;
    for (let i = 0; i < chunk.length; i++) {
      const sextet = SEXTETS[chunk[i]];
      if (sextet < PADDING) {
        bits = (bits << 6) | sextet;
        count += 6;
        if (count >= 8) {
          count -= 8;
          out[size++] = bits >> count;
        }
      } else if (sextet === PADDING) count = 0;
      else if (sextet !== SPACE) {
        state.stop = sextet;
        break;
      }
    }
    Object.assign(state, { bits, count });
    return out.subarray(0, size);
  };
  for await (const chunk of chunks) {
    yield decode(chunk);
    if (state.stop === END) return;
    if (state.stop === OTHER) throw invalid('the base64 data are damaged');
  }
}

/** Expands an LZ4 block, which is a series of literal runs and copies, into at most `limit` bytes. */
export function lz4Decoded(block: Uint8Array, limit: number): Uint8Array {
  const out = new Uint8Array(limit);
  let [from, to] = [0, 0];
  const extended = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more && from < block.length; more = block[from++] === 255)
      length += block[from];
    return length;
  };
  while (from < block.length) {
    const token = block[from++];
    const literals = extended(token >> 4);
    if (from + literals > block.length || to + literals > limit) throw new RangeError('a run is too long');
    for (const end = to + literals; to < end; ) out[to++] = block[from++];
    if (from === block.length) break;
    const distance = block[from++] | (block[from++] << 8);
    const end = to + extended(token & 15) + 4;
    if (distance === 0 || distance > to || end > limit) throw new RangeError('a copy is out of range');
    for (; to < end; to++) out[to] = out[to - distance];
  }
  return out.subarray(0, to);
}
