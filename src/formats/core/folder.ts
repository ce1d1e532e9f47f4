import { refuseByMembers } from '../foreign.js';
import type { ByteSource } from './bytes.js';
import { inFile, invalid, quote } from './errors.js';
import type { Folder } from './format.js';
import { uncompressed } from './gzip.js';
import { isLitter } from './names.js';

/** A path named inside a file, with `/` between its parts. It must stay within that file's folder. */
export function safePath(path: string): string {
  const parts = path.split(/[\\/]/).filter((part) => part !== '' && part !== '.');
  if (/^([\\/]|[a-z]:)|\0/i.test(path) || parts.includes('..') || parts.length === 0) {
    throw invalid(`the path ${quote(path)} leaves the file's folder`);
  }
  return parts.join('/');
}

/** A file that an index names, or its gzipped form. */
export async function findStored(folder: Folder, path: string): Promise<ByteSource | undefined> {
  const safe = safePath(path);
  return (await folder.open(safe)) ?? (await folder.open(`${safe}.gz`));
}

export async function openStored(folder: Folder, path: string): Promise<ByteSource> {
  const source = await findStored(folder, path);
  if (source === undefined) throw invalid(`the file ${quote(path)} is missing`);
  return source;
}

/** Runs `read` on what a stored file holds, checks its checksum if it has one, and names it in any error. */
export function readStored<Result>(
  name: string,
  stored: ByteSource,
  read: (source: ByteSource) => Promise<Result>,
): Promise<Result> {
  return inFile(name, async () => {
    const source = await uncompressed(stored);
    const result = await read(source);
    await source.verify?.();
    return result;
  });
}

/** Visits the files that an index names, in the order that is fastest if they lie in a compressed archive. */
export async function readEach(
  folder: Folder,
  paths: readonly string[],
  read: (source: ByteSource, index: number) => Promise<void>,
): Promise<void> {
  const files: [index: number, stored: ByteSource][] = [];
  for (const [index, path] of paths.entries()) files.push([index, await openStored(folder, path)]);
  files.sort((a, b) => (a[1].storedAt ?? 0) - (b[1].storedAt ?? 0));
  for (const [index, stored] of files)
    await readStored(paths[index], stored, (source) => read(source, index));
}

/** The folder that holds `path`, among files known by their full paths. */
export function folderAround(path: string, files: ReadonlyMap<string, ByteSource>): Folder {
  const prefix = path.slice(0, path.lastIndexOf('/') + 1);
  return { open: async (relative) => files.get(prefix + relative) };
}

/** Among the files of a folder or an archive, the one to start from: a plotfile's header, a VTK index, or the
 * first file of a snapshot. */
export function entryPoint(paths: Iterable<string>): string {
  const all = [...paths].filter((path) => !isLitter(path));
  const matching = (name: string): string[] =>
    all.filter((path) => new RegExp(`(^|/)(${name})(\\.gz)?$`, 'i').test(path));
  const kinds = [
    'Header|[^./][^/]*\\.(vthb|vth|vtm)',
    '[^./][^/]*\\.pvt[ir]',
    '[^./][^/]*\\.0+(\\.hdf5|\\.h5)?',
  ].map(matching);
  if (kinds[0].length === 0) refuseByMembers(all);
  const indexes = kinds.find((paths) => paths.length > 0) ?? [];
  const depth = (path: string): number => path.split('/').length;
  // A plotfile keeps its particles in folders below it, which have headers of their own.
  const least = indexes.reduce((min, path) => Math.min(min, depth(path)), Number.POSITIVE_INFINITY);
  const found = all.length === 1 ? all : indexes.filter((path) => depth(path) === least);
  if (found.length === 1) return found[0];
  if (found.length === 0)
    throw invalid('found no plotfile Header and no .vthb index, .pvti or snapshot among the files');
  throw invalid(`there are several data sets: ${found.slice(0, 5).map(quote).join(', ')}`);
}
