/** Shared memory: a client's files, mapped into this process, so that a solve works on them in place. */
import { constants } from 'node:buffer';
import { closeSync, fstatSync, openSync } from 'node:fs';
import { FreePoissonError } from '../base/errors.js';
import { invalid, show } from '../geometry/validate.js';
import { type Koffi, loadKoffi } from '../kernels/native/koffi.js';
import { requireMemory } from '../problem/resources.js';

const PROT_READ_WRITE: number = 3;
const MAP_SHARED: number = 0x01;
const MAP_PRIVATE: number = 0x02;
const MAP_FIXED: number = 0x10;
const MAP_ANONYMOUS: number = process.platform === 'linux' ? 0x20 : 0x1000;
const MADV_COLLAPSE: number = 25;
const HUGE_PAGE_BYTES: number = 2 ** 21;

type SystemCall = (...args: number[]) => number;
type AddressRange = readonly [address: number, bytes: number];

export class Segment {
  constructor(
    readonly values: Float64Array,
    /** Lets go of the file. Whatever still refers to the values then reads zeros. */
    readonly close: () => void,
  ) {}
}

export class SharedMemory {
  /** The most values in a segment: Node gives memory that is not its own the limit of a Buffer. */
  readonly mostValues: number = Math.floor(constants.MAX_LENGTH / 8);
  private readonly mmap: SystemCall;
  private readonly madvise: SystemCall;
  /** Addresses are given back only once no array can reach them. */
  private readonly unreachable: FinalizationRegistry<AddressRange>;

  private constructor(private readonly koffi: Koffi) {
    const libc = koffi.load(null);
    this.mmap = libc.func('mmap', 'int64_t', ['int64_t', 'int64_t', 'int', 'int', 'int', 'int64_t']);
    this.madvise = libc.func('madvise', 'int', ['int64_t', 'int64_t', 'int']);
    const munmap: SystemCall = libc.func('munmap', 'int', ['int64_t', 'int64_t']);
    this.unreachable = new FinalizationRegistry((span) => munmap(...span));
  }

  /** Nothing where the system or the installation has no way to map a file. */
  static async open(): Promise<SharedMemory | undefined> {
    if (!['linux', 'darwin'].includes(process.platform) || !process.arch.endsWith('64')) return undefined;
    try {
      return new SharedMemory(await loadKoffi());
    } catch {
      return undefined;
    }
  }

  /** The first `count` values of a file. */
  map(path: unknown, count: unknown): Segment {
    if (typeof path !== 'string') throw invalid(`the path to map must be text, not ${show(path)}`);
    if (typeof count !== 'number' || !Number.isInteger(count) || count < 1 || count > this.mostValues)
      throw invalid(`a segment has from 1 to ${this.mostValues} values, not ${show(count)}`);
    requireMemory(8 * count, `a segment of ${count} values`);
    let file: number;
    try {
      file = openSync(path, 'r+');
    } catch (cause) {
      throw new FreePoissonError('IO', `cannot map a segment: ${(cause as Error).message}`, { cause });
    }
    try {
      const stats = fstatSync(file);
      if (!stats.isFile() || stats.size < 8 * count)
        throw invalid(`${show(path)} is not a regular file of ${count} values or more`);
      return this.mapFile(file, 8 * count);
    } finally {
      closeSync(file);
    }
  }

  private mapFile(file: number, bytes: number): Segment {
    const place = (address: number, size: number, flags: number, source: number): number => {
      const placed = this.mmap(address, size, PROT_READ_WRITE, flags, source, 0);
      if (placed !== -1) return placed;
      throw new FreePoissonError('IO', `cannot map ${bytes} bytes: error ${this.koffi.errno()}`);
    };
    const room = bytes + HUGE_PAGE_BYTES;
    const reserved = place(0, room, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    const start = Math.ceil(reserved / HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES;
    const values = new Float64Array(this.koffi.view(BigInt(start), bytes));
    this.unreachable.register(values.buffer, [reserved, room]);
    place(start, bytes, MAP_SHARED | MAP_FIXED, file);
    if (process.platform === 'linux') this.gatherHugePages(values.buffer, start);
    return new Segment(values, () => place(start, bytes, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1));
  }

  /**
   * Shared memory comes in small pages by default, on which a solve is slower. Since 6.1, Linux joins them on
   * request, wherever one of them is present. Older versions refuse, which costs only speed.
   */
  private gatherHugePages(buffer: ArrayBuffer, start: number): void {
    const bytes = buffer.byteLength - (buffer.byteLength % HUGE_PAGE_BYTES);
    const words = new Int32Array(buffer);
    for (let at = 0; at < bytes; at += HUGE_PAGE_BYTES) Atomics.or(words, at / 4, 0);
    if (bytes > 0) this.madvise(start, bytes, MADV_COLLAPSE);
  }
}
