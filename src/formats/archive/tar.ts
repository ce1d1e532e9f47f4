// Tar, read in place and never unpacked: links are ignored, and a member's name is only a key.
import { type ByteSource, concat, requireSize, sliceSource, utf8 } from '../core/bytes.js';
import { invalid, quote } from '../core/errors.js';
import type { OutputFile } from '../core/format.js';
import { checkLimit } from '../core/limits.js';
import { textOf } from '../core/text.js';

const BLOCK = 512;

/** A member up to this size is held while it is read, since going back in a gzipped archive starts it again. */
const HELD_BYTES = 2 ** 26;

function field(header: Uint8Array, start: number, length: number): string {
  return textOf(header.subarray(start, start + length)).split('\0')[0];
}

/** The sum of a header's bytes, with those of the checksum itself counted as spaces. */
function checksum(header: Uint8Array): number {
  return header.reduce((sum, byte, i) => sum + (i >= 148 && i < 156 ? 32 : byte), 0);
}

function sizeIn(header: Uint8Array): number {
  // From 8 GiB up the size is in base 256.
  if (header[124] === 0x80) return header.subarray(125, 136).reduce((size, byte) => size * 256 + byte, 0);
  return Number.parseInt(field(header, 124, 12), 8);
}

/** The regular files of an archive, by path. */
export async function readTar(archive: ByteSource): Promise<Map<string, ByteSource>> {
  let held: { start: number; bytes: Uint8Array } | undefined;
  const member = (start: number, size: number): ByteSource => ({
    ...sliceSource(archive, start, size),
    ...(size <= HELD_BYTES && {
      async read(offset, length) {
        if (held?.start !== start) held = { start, bytes: await archive.read(start, size) };
        return held.bytes.subarray(offset, offset + length);
      },
    }),
  });

  const files = new Map<string, ByteSource>();
  let next: { path?: string; size?: string } = {};
  for (let offset = 0, count = 1; ; count++) {
    const header = await archive.read(offset, BLOCK);
    if (header.length < BLOCK) await requireSize(archive, offset + BLOCK, 'the archive');
    if (header.every((byte) => byte === 0)) return files;
    checkLimit('files in an archive', count);
    const size = next.size === undefined ? sizeIn(header) : Number(next.size);
    if (Number.parseInt(field(header, 148, 8), 8) !== checksum(header) || !(size >= 0)) {
      throw invalid(`the archive is damaged at byte ${offset}`);
    }
    const type = field(header, 156, 1);
    const start = offset + BLOCK;
    offset = start + BLOCK * Math.ceil(size / BLOCK);
    if (type === 'L' || type === 'x') {
      // A GNU or pax record that holds what the next header has no room for.
      checkLimit('bytes in a line or header', size);
      const text = field(await archive.read(start, size), 0, size);
      const value = (key: string): string | undefined =>
        new RegExp(`^\\d+ ${key}=(.*)$`, 'm').exec(text)?.[1];
      next = type === 'L' ? { path: text } : { path: value('path'), size: value('size') };
      continue;
    }
    const prefix = field(header, 257, 6) === 'ustar' ? field(header, 345, 155) : '';
    const path = next.path ?? `${prefix}/${field(header, 0, 100)}`;
    if (type === '0' || type === '') files.set(path.replace(/^(\.?\/)+/, ''), member(start, size));
    next = {};
  }
}

function headerFor(path: string, size: number): Uint8Array {
  const cut = path.indexOf('/');
  const [prefix, name] = [utf8(path.slice(0, cut)), utf8(path.slice(cut + 1))];
  if (prefix.length > 155 || name.length > 100) throw invalid(`the name ${quote(path)} is too long for tar`);
  const header = new Uint8Array(BLOCK);
  const octal = (value: number, start: number, digits: number): void =>
    header.set(utf8(value.toString(8).padStart(digits, '0')), start);
  header.set(name);
  octal(0o644, 100, 7);
  octal(0, 108, 7);
  octal(0, 116, 7);
  if (size < 8 ** 11) octal(size, 124, 11);
  else header.set([0x80, ...Array.from({ length: 11 }, (_, i) => (size / 256 ** (10 - i)) % 256)], 124);
  octal(Math.floor(Date.now() / 1000), 136, 11);
  header.set(utf8('0'), 156);
  header.set(utf8('ustar\x0000'), 257);
  header.set(prefix, 345);
  octal(checksum(header), 148, 7);
  return header;
}

/** An archive of files that all lie in one folder. */
export async function* tarChunks(files: readonly OutputFile[]): AsyncGenerator<Uint8Array> {
  for (const file of files) {
    let { chunks, size } = file;
    if (size === undefined) {
      const parts: Uint8Array[] = [];
      for await (const chunk of chunks) parts.push(chunk);
      const whole = concat(parts);
      [chunks, size] = [[whole], whole.length];
    }
    yield headerFor(file.path, size);
    yield* chunks;
    yield new Uint8Array((BLOCK - (size % BLOCK)) % BLOCK);
  }
  yield new Uint8Array(2 * BLOCK);
}
