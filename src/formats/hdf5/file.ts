// An HDF5 file through h5wasm. The library sees one file, in a file system of its own whose reads we serve. So it
// takes only the slices that are asked for, and no link or external storage in the file can reach any other.
import type { Dataset, File, Group, Metadata as Layout } from 'h5wasm';
import { FreePoissonError } from '../../base/errors.js';
import { decodedNumbers, isNumberKind, type NumberType } from '../core/binary.js';
import { type ByteSource, CHUNK_BYTES } from '../core/bytes.js';
import { invalid, quote, unsupported } from '../core/errors.js';
import { checkLimit, MAX_COMPRESSION_RATIO } from '../core/limits.js';
import { copyField, type Strided } from '../core/records.js';
import type { NumberStream } from '../core/volume.js';
import { checkGlobalHeap } from './global-heap.js';
import { type Hdf5Library, withLibrary } from './library.js';

type ReadNow = NonNullable<ByteSource['readNow']>;

/** The part of a node in Emscripten's file system that stands for its contents. */
interface MemoryFile {
  usedBytes: number;
  stream_ops: object;
}

const [INTEGER, FLOAT, ENUM] = [0, 1, 8];
/** Filters up to this id are built in: deflate, shuffle, Fletcher, szip, n-bit and scale-offset. */
const LAST_BUILT_IN_FILTER = 6;

function typeOf({ type, size, signed }: Layout, path: string): NumberType {
  const kind = `${type === FLOAT ? 'f' : signed ? 'i' : 'u'}${size}`;
  // The library hands over all numbers little-endian.
  if ([INTEGER, FLOAT, ENUM].includes(type) && isNumberKind(kind)) return { kind, littleEndian: true };
  throw invalid(`${quote(path)} does not hold real numbers of up to 64 bits`);
}

/** A dataset, read by rows: the entries of its first index. */
export class Hdf5Array {
  readonly shape: readonly number[];
  readonly size: number;
  private readonly layout: Layout;

  constructor(
    private readonly library: Hdf5Library,
    private readonly dataset: Dataset,
    private readonly fileBytes: number,
  ) {
    this.layout = dataset.metadata;
    this.shape = this.layout.shape ?? [0];
    this.size = this.shape.reduce((product, count) => product * count, 1);
  }

  /** The files that hold the values of a virtual dataset. */
  get virtualFiles(): string[] {
    return [...new Set(this.layout.virtual_sources?.map((source) => source.file_name))];
  }

  /** Fails unless the file can hold these values, and the library can expand them. */
  checkStored(): this {
    const { path, filters } = this.dataset;
    if (this.virtualFiles.length > 0)
      throw unsupported(`${quote(path)} is virtual: its values are in other files`);
    const foreign = filters.find(({ id }) => id > LAST_BUILT_IN_FILTER);
    if (foreign)
      throw unsupported(
        `${quote(path)} has the filter ${quote(foreign.name || `${foreign.id}`)}: write it again with gzip, by h5py or h5repack -f GZIP=1`,
      );
    // Scale-offset and deflate together pack a constant tighter than deflate alone.
    const ratio = filters.length > 0 ? 64 * MAX_COMPRESSION_RATIO : 1;
    if (this.size * this.layout.size > this.fileBytes * ratio)
      throw invalid(`truncated or damaged: the file cannot hold the ${this.size} values of ${quote(path)}`);
    return this;
  }

  /** The bytes of `count` rows, valid only during `use`. */
  private withRows(first: number, count: number, use: (bytes: Uint8Array) => void): void {
    const { Module } = this.library;
    const counts = this.shape.map((length, axis) => (axis === 0 ? count : length));
    const length = counts.reduce((product, n) => product * n, this.layout.size);
    checkLimit('bytes in a compressed block', length);
    if (length === 0) return;
    const at = Module._malloc(length);
    if (at === 0)
      throw new FreePoissonError(
        'TOO_LARGE',
        `a chunk of ${quote(this.dataset.path)} does not fit in memory`,
      );
    try {
      const [offsets, strides] = [
        counts.map((_, axis) => BigInt(axis === 0 ? first : 0)),
        counts.map(() => 1n),
      ];
      const slab =
        counts.length > 0 ? ([counts.map(BigInt), offsets, strides] as const) : ([null, null, null] as const);
      Module.get_dataset_data(this.dataset.file_id, this.dataset.path, slab[0], slab[1], slab[2], BigInt(at));
      use(Module.HEAPU8.subarray(at, at + length));
    } finally {
      Module._free(at);
    }
  }

  private get rows(): number {
    return this.shape[0] ?? 1;
  }

  /** Whole chunks, so that none is expanded twice. */
  private get rowsPerSlice(): number {
    const chunk = this.layout.chunks?.[0] || 1;
    return (
      chunk * Math.max(1, Math.floor((CHUNK_BYTES * this.rows) / (this.size * this.layout.size * chunk)))
    );
  }

  /** The values in C order, from row `firstRow` on. */
  numbers(firstRow = 0, endRow: number = this.rows): NumberStream {
    const { kind } = typeOf(this.checkStored().layout, this.dataset.path);
    const { rowsPerSlice } = this;
    let [row, used] = [firstRow, 0];
    let room = new Uint8Array(0);
    let slice: ArrayLike<number> = [];
    return async (out) => {
      for (let filled = 0; filled < out.length; ) {
        if (used === slice.length) {
          const count = Math.min(rowsPerSlice - (row % rowsPerSlice), Math.min(endRow, this.rows) - row);
          if (!(count > 0 && this.size > 0)) throw invalid(`${quote(this.dataset.path)} has too few values`);
          const length = count * (this.size / this.rows);
          // A chunk may have tens of megabytes, so it goes straight to its place where it can.
          const isDirect = (kind === 'f8' || kind === 'f4') && length <= out.length - filled;
          this.withRows(row, count, (bytes) => {
            const Floats = kind === 'f8' ? Float64Array : Float32Array;
            if (isDirect)
              return out.set(new Floats(bytes.buffer as ArrayBuffer, bytes.byteOffset, length), filled);
            if (room.length !== bytes.length) room = new Uint8Array(bytes.length);
            room.set(bytes);
          });
          row += count;
          if (isDirect) {
            filled += length;
            continue;
          }
          [slice, used] = [decodedNumbers(room.buffer, kind), 0];
        }
        const end = Math.min(slice.length, used + out.length - filled);
        for (let i = used; i < end; i++) out[filled++] = slice[i];
        used = end;
      }
    };
  }

  /** The named members of a compound type, each for all rows. Undefined if one is missing. */
  members(names: readonly string[]): Float64Array[] | undefined {
    const all = this.checkStored().layout.compound_type?.members ?? [];
    const members = names.flatMap((name) => all.filter((member) => member.name === name));
    if (members.length !== names.length || this.shape.length !== 1) return undefined;
    const targets: Strided[] = names.map(() => ({ values: new Float64Array(this.size), stride: 1 }));
    this.withRows(0, this.size, (bytes) => {
      for (const [i, member] of members.entries()) {
        const field = { offset: member.offset, type: typeOf(member, member.name), target: targets[i] };
        copyField(bytes, this.layout.size, field, 0);
      }
    });
    return targets.map(({ values }) => values);
  }
}

export class Hdf5File {
  constructor(
    private readonly library: Hdf5Library,
    private readonly file: File,
    private readonly bytes: number,
  ) {}

  /** What a path leads to. Asking the library for a path below a missing one is an error, so it is walked. */
  private find(path: string): Group | Dataset | undefined {
    const { Group, Dataset } = this.library;
    let found: unknown = this.file;
    for (const part of path.split('/').filter((name) => name !== '' && name !== '.')) {
      if (!(found instanceof Group) || !this.keysOf(found).has(part)) return undefined;
      found = found.get(part);
    }
    return found instanceof Group || found instanceof Dataset ? found : undefined;
  }

  private readonly keys = new Map<string, Set<string>>();

  private keysOf(group: Group): Set<string> {
    if (!this.keys.has(group.path)) this.keys.set(group.path, new Set(group.keys()));
    return this.keys.get(group.path) as Set<string>;
  }

  has(path: string): boolean {
    return this.find(path) !== undefined;
  }

  /** The names in a group, with numbers in their order. Empty for anything else. */
  list(path: string): string[] {
    const found = this.find(path);
    const names = found instanceof this.library.Group ? [...this.keysOf(found)] : [];
    const padded = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(20, '0'));
    return names.sort((a, b) => (padded(a) < padded(b) ? -1 : 1));
  }

  array(path: string): Hdf5Array | undefined {
    const found = this.find(path);
    return found instanceof this.library.Dataset ? new Hdf5Array(this.library, found, this.bytes) : undefined;
  }

  /** An attribute's values, with arrays and compounds flattened. Empty if there is none. */
  private attribute(path: string, name: string): unknown[] {
    const found = this.find(path);
    if (!found || !this.library.Module.get_attribute_names(found.file_id, found.path).includes(name))
      return [];
    return [found.get_attribute(name, true) as unknown].flat(4).filter((value) => value !== null);
  }

  /** Some codes store numbers as text. */
  numbers(path: string, name: string): number[] {
    return this.attribute(path, name).map(Number);
  }

  number(path: string, name: string): number | undefined {
    return this.numbers(path, name)[0];
  }

  texts(path: string, name: string): string[] {
    return this.attribute(path, name).map((value) => `${value}`.trim());
  }

  text(path: string, name: string): string | undefined {
    return this.texts(path, name)[0];
  }
}

/** The library cannot wait for a read, so what cannot be read at once, such as a gzipped file, is held in memory. */
async function immediate(source: ByteSource, size: number): Promise<ReadNow> {
  if (source.readNow) return source.readNow;
  checkLimit('bytes of HDF5 held in memory', size);
  const whole = new Uint8Array(size);
  for (let at = 0; at < size; at += CHUNK_BYTES) whole.set(await source.read(at, CHUNK_BYTES), at);
  return (offset, room) => {
    const bytes = whole.subarray(offset, offset + room.length);
    room.set(bytes);
    return bytes.length;
  };
}

let filesOpened = 0;

/** Runs `read` on an open file. Whatever the library throws becomes an error of ours. */
export async function withHdf5<Result>(
  source: ByteSource,
  read: (file: Hdf5File) => Promise<Result>,
): Promise<Result> {
  const size = await source.sizeUpTo(Number.POSITIVE_INFINITY);
  const readNow = await immediate(source, size);
  return withLibrary((library, reportThrow) => readMounted(library, reportThrow, { size, readNow }, read));
}

async function readMounted<Result>(
  library: Hdf5Library,
  reportThrow: () => void,
  { size, readNow }: { size: number; readNow: ReadNow },
  read: (file: Hdf5File) => Promise<Result>,
): Promise<Result> {
  const module = library.Module;
  const path = `/${filesOpened++}.h5`;
  module.FS.writeFile(path, new Uint8Array(0));
  const node = module.FS.lookupPath(path, {}).node as unknown as MemoryFile;
  let failure: unknown;
  node.usedBytes = size;
  node.stream_ops = {
    ...node.stream_ops,
    read(_: unknown, heap: Int8Array, at: number, length: number, position: number): number {
      try {
        const room = new Uint8Array(heap.buffer, heap.byteOffset + at, length);
        const count = readNow(position, room);
        checkGlobalHeap(room.subarray(0, count), position, readNow);
        return count;
      } catch (error) {
        // An exception must not unwind the library, so it gets the end of the file instead.
        failure ??= error;
        return 0;
      }
    },
  };
  let file: File | undefined;
  try {
    file = new library.File(path, 'r');
    const result = await read(new Hdf5File(library, file, size));
    if (failure) throw failure;
    return result;
  } catch (error) {
    if (!(error instanceof FreePoissonError)) reportThrow();
    const cause = failure ?? error;
    if (cause instanceof FreePoissonError) throw cause;
    // The library's message is a stack, with the root cause last.
    const reason = [...`${(cause as Error)?.message}`.matchAll(/\(\): (.*)/g)].at(-1)?.[1] ?? `${cause}`;
    throw invalid(`the HDF5 file is truncated or damaged: ${quote(reason)}`);
  } finally {
    try {
      file?.close();
    } catch {
      // A damaged file may not close, and its fault is already reported.
      reportThrow();
    }
    node.stream_ops = { ...node.stream_ops, read: (): number => 0 };
    module.FS.unlink(path);
  }
}
