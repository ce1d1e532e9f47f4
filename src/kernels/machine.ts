import { FreePoissonError } from '../base/errors.js';
import type { Vec3 } from '../geometry/types.js';
import type { KernelGroup, KernelsOf } from './group.js';
import { COMMON_GROUPS, type Kernels } from './library.js';
import { LINE_CELLS, roundUp, STRIP } from './loops/strip.js';

/** A strided block in a machine's heap: cell (i, j, k) is at `at + i·strides[0] + j·strides[1] + k·strides[2]`. */
export interface View {
  readonly at: number;
  readonly strides: Vec3;
}

/** A strided block in an array outside the heap. */
export interface ArrayView extends View {
  readonly array: ArrayRef;
}

/** Another block in the same memory. */
export function viewLike<V extends View | ArrayView>(view: V, at: number, strides: Vec3): V {
  const { array } = view as Partial<ArrayView>;
  // Spelt out, since this runs for every plane of every patch and a spread is several times slower.
  return (array ? { at, strides, array } : { at, strides }) as V;
}

/** The same block, starting at its cell `index`. */
export function shifted<V extends View | ArrayView>(view: V, index: Vec3): V {
  const { at, strides } = view;
  return viewLike(view, at + index[0] * strides[0] + index[1] * strides[1] + index[2] * strides[2], strides);
}

/** Rows of contiguous cells, as a block of one plane. */
export function rowsAt(at: number, pitch: number): View {
  return { at, strides: [0, pitch, 1] };
}

/** The same in an array outside the heap. */
export function runIn(array: ArrayRef, at: number, pitch = 0): ArrayView {
  return { at, strides: [0, pitch, 1], array };
}

export function denseStrides(shape: Vec3): Vec3 {
  return [shape[1] * shape[2], shape[2], 1];
}

/** What a thread needs in order to build its own machine. It survives `postMessage`. */
export type KernelCode = { readonly backend: 'wasm' } | NativeCode;

export interface NativeCode {
  readonly backend: 'native';
  readonly lanes: number;
  /** The cache, and the key in it of this compiler and processor. */
  readonly folder: string;
  readonly key: string;
  /** The compiler's path and flags. */
  readonly command: readonly string[];
}

/** A loaded kernel, in the back end's own form. */
export type Entry = (...args: number[]) => void;

export interface RecordedCall {
  readonly entry: Entry;
  readonly args: readonly number[];
}

/** An array, or for native kernels its place in memory, which other threads can use without a copy. */
export type ArrayRef = Float64Array | { readonly address: number; readonly length: number };

/** Runs a recording on the arrays that it was made for, or on others like them. */
export type Replay = (arrays: readonly ArrayRef[]) => void;

/** In a recording, array n has a stand-in at n + 1 times this address, beyond all real memory. */
export const STAND_IN_BYTES: number = 2 ** 50;

function onBlocks(
  run: Kernels['copyBlock'],
  target: View,
  source: View,
  n: Vec3,
  scale: number,
  lanes: number,
): void {
  const t = target.strides;
  const s = source.strides;
  const aligned = -target.at & (lanes - 1);
  // biome-ignore format: lines that match the kernel's list are easier to scan
  run(
    target.at, t[0], t[1], t[2], source.at, s[0], s[1], s[2],
    n[0], n[1], n[2], scale,
    aligned,
  );
}

/** Cells around every allocation, so that kernels may run past the end of a row or plane. */
const SLACK: number = 2 * STRIP;

/**
 * One thread's compiled kernels and the scratch heap that they work in. Volumes live outside the heap,
 * which ends at 4 GiB in WebAssembly, and pass through it a plane or a patch at a time.
 */
export abstract class Machine {
  abstract readonly backend: KernelCode['backend'];
  abstract readonly lanes: number;
  /** Makes another machine with the same kernels, at once. Keeping it does not keep this one's heap. */
  abstract readonly maker: () => Machine;
  /** The kernels of the common groups. */
  readonly kernels: Kernels = this.commonKernels();
  /** Replaced whenever `allocate` has to grow it: do not keep it across that call. */
  heap: Float64Array = new Float64Array(0);
  private used: number = SLACK;
  private recorded?: RecordedCall[];
  private readonly groups: Map<KernelGroup, unknown> = new Map();
  private halves: Int32Array = new Int32Array(0);
  private sums: number = 0;
  private readonly cache: Map<string, unknown> = new Map();

  /** Compiles a group, or finds it compiled, and binds its kernels to this machine's heap. */
  protected abstract link(group: KernelGroup): Record<string, Entry>;
  /** A function that makes these calls, at the least cost for each. */
  protected abstract replayer(calls: readonly RecordedCall[], standIns: readonly ArrayRef[]): Replay;
  /** Replaces `heap` with a longer one that starts with the same `used` cells. */
  protected abstract grow(cells: number, used: number): void;
  abstract load(target: View, source: ArrayView, shape: Vec3): void;
  abstract store(target: ArrayView, source: View, shape: Vec3): void;
  /** Like `store`, but adds. */
  abstract accumulate(target: ArrayView, source: View, shape: Vec3): void;
  /** Copies, or adds, between two arrays. */
  abstract move(target: ArrayView, source: ArrayView, shape: Vec3, adds: boolean): void;
  /** Whether other threads can work on `array` in place. */
  abstract canLend(array: Float64Array): boolean;
  abstract lend(array: Float64Array): ArrayRef;
  /** The index at which kernels can use a run of `array` in place, if they can. */
  abstract inPlace(array: ArrayRef, at: number, cells: number): number | undefined;

  /** A group's kernels, which are loaded at the first call. They may be kept for the machine's lifetime. */
  use<Group extends KernelGroup>(group: Group): KernelsOf<Group> {
    if (!this.groups.has(group)) {
      const entries = Object.entries(this.link(group)).map(([name, entry]): [string, Entry] => [
        name,
        (...args) => void (this.recorded ? this.recorded.push({ entry, args }) : entry(...args)),
      ]);
      this.groups.set(group, Object.fromEntries(entries));
    }
    return this.groups.get(group) as KernelsOf<Group>;
  }

  /** Each kernel starts as a stub that loads its group, so that a run pays only for the groups that it calls. */
  private commonKernels(): Kernels {
    const kernels: Record<string, Entry> = {};
    for (const group of COMMON_GROUPS) {
      for (const name of Object.keys(group.kernels)) {
        kernels[name] = (...args) => {
          kernels[name] = this.use<KernelGroup>(group)[name];
          kernels[name](...args);
        };
      }
    }
    return kernels as unknown as Kernels;
  }

  /** An index at which kernels can read a run of `array`, and a strip beyond: in place, or a copy at `scratch`. */
  readable(array: ArrayRef, at: number, cells: number, scratch: number): number {
    const place = at + cells + STRIP <= array.length ? this.inPlace(array, at, cells) : undefined;
    if (place === undefined) this.load(rowsAt(scratch, 0), runIn(array, at), [1, 1, cells]);
    return place ?? scratch;
  }

  /** Lets kernels write exactly a run of `array`: in place, or by way of `scratch`. */
  writeRun(array: ArrayRef, at: number, cells: number, scratch: number, write: (at: number) => void): void {
    const place = this.inPlace(array, at, cells);
    write(place ?? scratch);
    if (place === undefined) this.store(runIn(array, at), rowsAt(scratch, 0), [1, 1, cells]);
  }

  /** The cells up to the first start of a cache line. Any answer is right where kernels work on copies. */
  toAligned(array: ArrayRef): number {
    return -(this.inPlace(array, 0, 0) ?? 0) & (LINE_CELLS - 1);
  }

  /** Readies a large array that has not been touched yet for fast access, and returns it. */
  prepare(array: Float64Array): Float64Array {
    return array;
  }

  /** Brings rows that lie beyond the core's cache into it, if the kernels cannot fetch ahead as they work. */
  warm(_block: View, _rows: number, _columns: number): void {}

  /** Reserves zeroed, aligned cells for the machine's lifetime and returns the index of the first. */
  allocate(cells: number): number {
    const start = this.used;
    const end = start + roundUp(cells, STRIP) + SLACK;
    try {
      if (end > this.heap.length) {
        this.grow(end, start);
        this.halves = new Int32Array(this.heap.buffer, this.heap.byteOffset, 2 * this.heap.length);
      }
    } catch (cause) {
      const size = `${((8 * end) / 2 ** 30).toPrecision(3)} GiB`;
      throw new FreePoissonError(
        'TOO_LARGE',
        `the ${this.backend} kernels cannot get ${size} of scratch memory`,
        { cause },
      );
    }
    this.used = end;
    return start;
  }

  /** Allocates a copy of `values`. */
  table(values: ArrayLike<number>): number {
    const at = this.allocate(values.length);
    this.heap.set(values, at);
    return at;
  }

  /** Writes cells for a kernel's `loadInt`. */
  writeInts(at: number, values: readonly number[]): void {
    const { halves } = this;
    for (let i = 0; i < values.length; i++) halves[2 * (at + i)] = values[i];
  }

  /** Builds something once for this machine. */
  once<T>(key: string, build: () => T): T {
    if (!this.cache.has(key)) this.cache.set(key, build());
    return this.cache.get(key) as T;
  }

  /** Notes the kernels that `work` calls, without running them, and returns a function that runs them all. */
  record(work: (standIns: readonly ArrayRef[]) => void, arrays: readonly ArrayRef[]): Replay {
    const standIns = arrays.map((array, n) => ({
      address: STAND_IN_BYTES * (n + 1) + 8 * (-this.toAligned(array) & (LINE_CELLS - 1)),
      length: array.length,
    }));
    const calls: RecordedCall[] = [];
    this.recorded = calls;
    try {
      work(standIns);
    } finally {
      this.recorded = undefined;
    }
    return this.replayer(calls, standIns);
  }

  /** Runs `step` now, or at each replay of a recording. Only WebAssembly's recordings can hold JavaScript. */
  inJavaScript(step: () => void): void {
    if (this.recorded) this.recorded.push({ entry: step, args: [] });
    else step();
  }

  /** Sets a run of cells, in a way that a script can record. */
  write(at: number, values: readonly number[]): void {
    if (this.recorded) this.copy(rowsAt(at, 0), rowsAt(this.table(values), 0), [1, 1, values.length]);
    else for (let i = 0; i < values.length; i++) this.heap[at + i] = values[i];
  }

  clear(at: number, cells: number): void {
    if (this.recorded) this.kernels.fillBlock(at, 0, 0, 1, 1, cells, 0);
    else this.heap.fill(0, at, at + cells);
  }

  /** Sets every cell of a block with contiguous rows. */
  fill({ at, strides }: View, shape: Vec3, value: number): void {
    this.kernels.fillBlock(at, strides[0], strides[1], shape[0], shape[1], shape[2], value);
  }

  zero(block: View, shape: Vec3): void {
    this.fill(block, shape, 0);
  }

  /** target = scale·source */
  copy(target: View, source: View, shape: Vec3, scale = 1): void {
    onBlocks(this.kernels.copyBlock, target, source, shape, scale, this.lanes);
  }

  /** target += scale·source */
  add(target: View, source: View, shape: Vec3, scale = 1): void {
    onBlocks(this.kernels.addBlock, target, source, shape, scale, this.lanes);
  }

  /** Adds the sum of a block with contiguous rows to the cell `total`, in a way that a script can record. */
  addUp(total: number, { at, strides }: View, shape: Vec3): void {
    this.sums ||= this.allocate(3);
    this.kernels.measureBlock(this.sums, at, at, strides[0], strides[1], shape[0], shape[1], shape[2]);
    this.add(rowsAt(total, 0), rowsAt(this.sums, 0), [1, 1, 1]);
  }

  /** Σa, Σ|a| and Σa·b over a block with contiguous rows. `b` has the strides of `a`. */
  measure(a: View, shape: Vec3, b: number = a.at): { sum: number; magnitude: number; product: number } {
    this.sums ||= this.allocate(3);
    this.kernels.measureBlock(this.sums, a.at, b, a.strides[0], a.strides[1], shape[0], shape[1], shape[2]);
    const { heap, sums } = this;
    return { sum: heap[sums], magnitude: heap[sums + 1], product: heap[sums + 2] };
  }
}
