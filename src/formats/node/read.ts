import { closeSync, createReadStream, openSync, readSync } from 'node:fs';
import { open, readdir, realpath, stat } from 'node:fs/promises';
import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import type { Grid } from '../../geometry/types.js';
import { totalMemory } from '../../runtime/machine-limits.js';
import type { ReadSettings } from '../context.js';
import { type ByteSource, blobSource } from '../core/bytes.js';
import { inFile, invalid, quote } from '../core/errors.js';
import { entryPoint, openStored } from '../core/folder.js';
import type { FileData, Folder, ReadOptions } from '../core/format.js';
import { checkLimit } from '../core/limits.js';
import { type Decoded, decodeInput, type Input } from '../decode.js';
import { attempt, ifPresent, toPath } from './system.js';

/** Holds no descriptor between reads, so a plotfile may have any number of files and nothing needs closing. */
export function fileSource(path: string, size: number): ByteSource {
  const read = async (offset: number, length: number, room?: Uint8Array): Promise<Uint8Array> => {
    const available = Math.max(0, Math.min(length, size - offset));
    const bytes = room?.subarray(0, available) ?? new Uint8Array(available);
    if (bytes.length === 0) return bytes;
    const file = await open(path);
    try {
      for (let filled = 0; filled < bytes.length; ) {
        const { bytesRead } = await file.read(bytes, filled, bytes.length - filled, offset + filled);
        if (bytesRead === 0) return bytes.subarray(0, filled);
        filled += bytesRead;
      }
      return bytes;
    } finally {
      await file.close();
    }
  };
  const readNow = (offset: number, room: Uint8Array): number => {
    if (offset >= size) return 0;
    const file = openSync(path, 'r');
    try {
      return readSync(file, room, 0, room.length, offset);
    } finally {
      closeSync(file);
    }
  };
  return {
    readNow,
    read: (offset, length, room) => attempt('read', () => read(offset, length, room)),
    sizeUpTo: async (wanted) => Math.min(wanted, size),
  };
}

/** A pipe can be read only once, so it is kept in memory. */
async function pipeSource(path: string): Promise<ByteSource> {
  const parts: Blob[] = [];
  let size = 0;
  for await (const chunk of createReadStream(path)) {
    size += chunk.length;
    checkLimit('bytes from a pipe', size);
    parts.push(new Blob([chunk]));
  }
  return blobSource(new Blob(parts));
}

function diskFolder(root: string): Folder {
  const find = async (path: string): Promise<ByteSource | undefined> => {
    const real = await ifPresent(realpath(join(root, path)));
    if (real === undefined) return undefined;
    const inside = relative(await realpath(root), real);
    if (inside.split(sep)[0] === '..' || isAbsolute(inside)) {
      throw invalid(`the path ${quote(path)} is a link that leaves the file's folder`);
    }
    const info = await stat(real);
    return info.isFile() ? fileSource(real, info.size) : undefined;
  };
  return { open: (path) => attempt('read', () => find(path)) };
}

async function openInput(name: string): Promise<Input> {
  const info = await stat(name);
  if (info.isDirectory()) {
    const folder = diskFolder(name);
    const entry = entryPoint(await readdir(name));
    // A folder with a Header is itself the data set that was asked for.
    const warning = /^Header(\.gz)?$/i.test(entry)
      ? undefined
      : `${quote(name)} is a folder, so ${quote(entry)} in it was read`;
    return { name: join(name, entry), source: await openStored(folder, entry), folder, warning };
  }
  const source = info.isFile() ? fileSource(name, info.size) : await pipeSource(name);
  return { name, source, folder: diskFolder(dirname(name)) };
}

export async function readPath(path: string, settings: ReadSettings): Promise<Decoded> {
  const input = await inFile(path, () => attempt('read', () => openInput(path)));
  return decodeInput(input, { memory: totalMemory(), ...settings });
}

type GridPath = `${string}.${'cube' | 'npy' | 'npz' | 'dx' | 'mrc' | 'ccp4' | 'map' | 'vti'}${'' | '.gz'}`;

/** Reads a grid, a hierarchy or particles from a file, or from a plotfile's folder. */
export function read(path: GridPath, options?: ReadOptions): Promise<Grid>;
export function read(path: string | URL, options?: ReadOptions): Promise<FileData>;
export async function read(path: string | URL, options: ReadOptions = {}): Promise<FileData> {
  return (await readPath(toPath(path), options)).data;
}
