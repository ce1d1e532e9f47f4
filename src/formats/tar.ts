// A plotfile or a .vthb as one file, which is how a folder is gzipped, mailed or dropped on a page.
import type { Hierarchy } from '../geometry/types.js';
import { encodeHierarchy as encodePlotfile } from './amrex/plotfile.js';
import { readTar, tarChunks } from './archive/tar.js';
import type { ByteSource } from './core/bytes.js';
import { unsupported } from './core/errors.js';
import { entryPoint, folderAround, readStored } from './core/folder.js';
import type { FileData, OutputFile, ReadContext, WrittenQuantity } from './core/format.js';
import { baseName, splitName } from './core/names.js';

export async function decode(archive: ByteSource, context: ReadContext): Promise<FileData> {
  const files = await readTar(archive);
  const name = entryPoint(files.keys());
  return readStored(name, files.get(name) as ByteSource, async (source) => {
    const inner = await context.decoderFor(name, source);
    if (inner === decode) throw unsupported('an archive within an archive is not read');
    return inner(source, { ...context, fileName: baseName(name), folder: folderAround(name, files) });
  });
}

export function encodeHierarchy(quantity: WrittenQuantity<Hierarchy>, name: string): OutputFile[] {
  const folder = splitName(name).stem.replace(/^\.*$/, 'plt');
  return [{ path: name, chunks: tarChunks(encodePlotfile(quantity, folder)) }];
}
