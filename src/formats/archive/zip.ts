// The part of zip that .npz needs. It is written here because the entries must stream, pass 4 GiB, and have
// their checksums verified, and fflate neither writes zip64 nor checks.

import { readerAt, streamSource } from '../core/byte-reader.js';
import {
  type ByteSource,
  chunksOf,
  concat,
  requireSize,
  sliceSource,
  startsWith,
  utf8,
  viewOf,
} from '../core/bytes.js';
import { invalid, quote, unsupported } from '../core/errors.js';
import { gunzipped } from '../core/gzip.js';
import { checkLimit, MAX_COMPRESSION_RATIO } from '../core/limits.js';
import { textOf } from '../core/text.js';
import { crc32 } from './crc32.js';

/** In a 32-bit field: the true number is in a zip64 record. */
const SEE_ZIP64 = 0xffffffff;
const [STORED, DEFLATED] = [0, 8];

export interface ZipEntry {
  readonly name: string;
  open(): Promise<ByteSource>;
}

/** Little-endian fields, each given as its size in bytes and its value. */
function pack(...fields: (readonly [size: number, value: number])[]): Uint8Array {
  const bytes = fields.flatMap(([size, value]) =>
    Array.from({ length: size }, (_, i) => (value / 256 ** i) % 256),
  );
  return Uint8Array.from(bytes);
}

function uint64(view: DataView, offset: number): number {
  return Number(view.getBigUint64(offset, true));
}

/** The size, the stored size and the offset of an entry. */
function entrySizes(record: DataView, extra: DataView): number[] {
  let at = 0;
  while (at + 4 <= extra.byteLength && extra.getUint16(at, true) !== 1)
    at += 4 + extra.getUint16(at + 2, true);
  at -= 4;
  return [24, 20, 42].map((field) => {
    if (record.getUint32(field, true) !== SEE_ZIP64) return record.getUint32(field, true);
    at += 8;
    if (at + 8 > extra.byteLength) throw invalid('a zip64 record is missing');
    return uint64(extra, at);
  });
}

async function openEntry(
  zip: ByteSource,
  name: string,
  record: DataView,
  extra: DataView,
): Promise<ByteSource> {
  const [method, crc] = [record.getUint16(10, true), record.getUint32(16, true)];
  if (record.getUint16(8, true) & 1 || (method !== STORED && method !== DEFLATED)) {
    throw unsupported(`${quote(name)} is encrypted, or compressed by a method other than deflate`);
  }
  const [size, storedSize, offset] = entrySizes(record, extra);
  checkLimit('decompressed bytes', size);
  const local = await zip.read(offset, 30);
  if (local.length < 30 || !startsWith(local, 'PK\x03\x04')) throw invalid(`${quote(name)} is damaged`);
  const start = offset + 30 + viewOf(local).getUint16(26, true) + viewOf(local).getUint16(28, true);
  await requireSize(zip, start + storedSize, quote(name));
  const stored = sliceSource(zip, start, storedSize);

  async function* checked(): AsyncGenerator<Uint8Array> {
    let actual = 0;
    for await (const chunk of chunksOf(stored)) {
      actual = crc32(chunk, actual);
      yield chunk;
    }
    if (actual !== crc) throw invalid(`${quote(name)} is damaged: its checksum is wrong`);
  }
  // Framed as gzip, a deflate stream has its checksum and size verified by the decompressor.
  async function* framed(): AsyncGenerator<Uint8Array> {
    yield Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0);
    yield* chunksOf(stored);
    yield pack([4, crc], [4, size]);
  }
  if (method === STORED) return streamSource(checked, storedSize);
  return streamSource(() => gunzipped(framed), size <= storedSize * MAX_COMPRESSION_RATIO ? size : 0);
}

export async function readZip(zip: ByteSource): Promise<{ entries: ZipEntry[]; comment: string }> {
  const size = await zip.sizeUpTo(Number.POSITIVE_INFINITY);
  const tail = await zip.read(Math.max(0, size - 2 ** 17), 2 ** 17);
  let end = tail.length - 22;
  while (end >= 0 && !(tail[end] === 80 && startsWith(tail, 'PK\x05\x06', end))) end--;
  if (end < 0) throw invalid('truncated, or not a zip file: its directory is missing');
  const view = viewOf(tail);
  // The zip64 end record, of 56 bytes, and its locator, of 20, come just before the plain end record.
  const isZip64 = startsWith(tail, 'PK\x06\x06', end - 76) && startsWith(tail, 'PK\x06\x07', end - 20);
  const count = isZip64 ? uint64(view, end - 76 + 32) : view.getUint16(end + 10, true);
  const offset = isZip64 ? uint64(view, end - 76 + 48) : view.getUint32(end + 16, true);
  checkLimit('variables', count);

  const directory = readerAt(zip, offset);
  const entries: ZipEntry[] = [];
  while (entries.length < count) {
    const fixed = (await directory.take(46)).slice();
    if (!startsWith(fixed, 'PK\x01\x02')) throw invalid('the zip directory is damaged');
    const record = viewOf(fixed);
    const name = textOf(await directory.take(record.getUint16(28, true)));
    const extra = viewOf((await directory.take(record.getUint16(30, true))).slice());
    await directory.take(record.getUint16(32, true));
    checkLimit('bytes in an index', directory.position - offset);
    entries.push({ name, open: () => openEntry(zip, name, record, extra) });
  }
  return { entries, comment: textOf(tail.subarray(end + 22)) };
}

/** An archive of stored entries. Each entry's chunks are drawn twice: first for the size and the checksum. */
export function* zipChunks(
  entries: readonly (readonly [name: string, chunks: () => Iterable<Uint8Array>])[],
  comment: string,
): Generator<Uint8Array> {
  const records: Uint8Array[] = [];
  let offset = 0;
  for (const [text, chunks] of entries) {
    let [size, crc] = [0, 0];
    for (const chunk of chunks()) [size, crc] = [size + chunk.length, crc32(chunk, crc)];
    const name = utf8(text);
    const isLarge = Math.max(size, offset) >= SEE_ZIP64;
    const short = (value: number): [number, number] => [4, isLarge ? SEE_ZIP64 : value];
    const extra = isLarge ? pack([2, 1], [2, 24], [8, size], [8, size], [8, offset]) : pack();
    // Version needed, UTF-8 names, method, and the earliest date, so that equal data give equal files.
    const kind = pack([2, isLarge ? 45 : 20], [2, 0x800], [2, STORED], [2, 0], [2, 33]);
    const shared = concat([
      kind,
      pack([4, crc], short(size), short(size), [2, name.length], [2, extra.length]),
    ]);
    const local = concat([utf8('PK\x03\x04'), shared, name, extra]);
    records.push(
      concat([utf8('PK\x01\x02'), pack([2, 45]), shared, pack([10, 0], short(offset)), name, extra]),
    );
    yield local;
    yield* chunks();
    offset += local.length + size;
  }
  const directory = concat(records);
  const count = entries.length;
  yield directory;
  if (offset >= SEE_ZIP64) {
    const extent = pack([8, count], [8, count], [8, directory.length], [8, offset]);
    yield concat([utf8('PK\x06\x06'), pack([8, 44], [2, 45], [2, 45], [8, 0]), extent]);
    yield concat([utf8('PK\x06\x07'), pack([4, 0], [8, offset + directory.length], [4, 1])]);
  }
  const extent = pack(
    [4, 0],
    [2, count],
    [2, count],
    [4, directory.length],
    [4, Math.min(offset, SEE_ZIP64)],
  );
  yield concat([utf8('PK\x05\x06'), extent, pack([2, utf8(comment).length]), utf8(comment)]);
}
