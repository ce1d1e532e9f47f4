import { type ReadSettings, ReadState } from './context.js';
import { type ByteSource, blobSource } from './core/bytes.js';
import { checkSignal } from './core/errors.js';
import { entryPoint, folderAround, readStored } from './core/folder.js';
import type { FileData, Folder, ReadContext, ReadOptions, TransferOptions } from './core/format.js';
import { baseName } from './core/names.js';
import { inputFormat } from './registry.js';

/** A stored file and its neighbours. */
export interface Input {
  readonly name: string;
  readonly source: ByteSource;
  readonly folder: Folder;
  /** How the file was chosen, if the caller may not expect it. */
  readonly warning?: string;
}

export interface Decoded {
  readonly data: FileData;
  /** The title of the format. */
  readonly format: string;
}

/** The same input, with progress reported and cancellation checked at every read. */
function watched({ name, source, folder }: Input, { signal, onBytes }: TransferOptions): Input {
  let total = 0;
  const watch = (inner: ByteSource): ByteSource => ({
    ...inner,
    async read(offset, length, room) {
      checkSignal(signal);
      const bytes = await inner.read(offset, length, room);
      total += bytes.length;
      onBytes?.(total);
      return bytes;
    },
    readNow:
      inner.readNow &&
      ((offset, room) => {
        checkSignal(signal);
        const length = inner.readNow?.(offset, room) ?? 0;
        total += length;
        onBytes?.(total);
        return length;
      }),
  });
  const open = async (path: string): Promise<ByteSource | undefined> => {
    const found = await folder.open(path);
    return found && watch(found);
  };
  return { name, source: watch(source), folder: { open } };
}

const decoderFor: ReadContext['decoderFor'] = async (name, source) =>
  (await (await inputFormat(name, source)).load()).decode;

export async function decodeInput(input: Input, settings: ReadSettings): Promise<Decoded> {
  const reading = new ReadState(settings);
  if (input.warning) reading.warn(input.warning);
  const { name, source: stored, folder } = watched(input, settings);
  return readStored(name, stored, async (source) => {
    const format = await inputFormat(name, source, settings);
    const context = { ...reading, fileName: baseName(name), folder, decoderFor };
    const data = await (await format.load()).decode(source, context);
    return { data: reading.finish(data), format: format.title };
  });
}

/** Reads a `File`, or all the files of a plotfile or a .vthb, named by their relative paths. */
export async function decode(files: File | Iterable<File>, options: ReadOptions = {}): Promise<FileData> {
  const list = Symbol.iterator in files ? [...files] : [files];
  const sources = new Map(list.map((file) => [file.webkitRelativePath || file.name, blobSource(file)]));
  const name = entryPoint(sources.keys());
  const input = { name, source: sources.get(name) as ByteSource, folder: folderAround(name, sources) };
  return (await decodeInput(input, options)).data;
}
