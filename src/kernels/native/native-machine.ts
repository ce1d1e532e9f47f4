import { allocatePooled } from '../../base/allocate.js';
import type { Vec3 } from '../../geometry/types.js';
import { OUTSIDE_HEAP, SYMBOL_PREFIX } from '../emit/c.js';
import type { KernelGroup } from '../group.js';
import {
  type ArrayRef,
  type ArrayView,
  type Entry,
  Machine,
  type NativeCode,
  type RecordedCall,
  type Replay,
  runIn,
  STAND_IN_BYTES,
  type View,
} from '../machine.js';
import { libraryOf, openLibrary } from './cache.js';
import { behindGate } from './exit-gate.js';
import { adviseHugePages } from './huge-pages.js';
import { type Koffi, loadKoffi } from './koffi.js';

/** It takes the address of its arguments. */
type NativeFunction = (address: number) => void;
/** A library's functions, by their names without the prefix. */
type Library = (name: string) => NativeFunction;

interface EntryPoint {
  readonly address: number;
  readonly signature: readonly string[];
}

const ALIGNMENT_CELLS: number = 16;
const FIRST_HEAP_CELLS: number = 2 ** 21;

const libraries: Map<string, Library> = new Map();

function open(koffi: Koffi, path: string): Library {
  let library = libraries.get(path);
  if (!library) {
    const [loaded, functions] = [openLibrary(koffi, path), new Map<string, NativeFunction>()];
    library = (name) => {
      if (!functions.has(name))
        functions.set(
          name,
          behindGate(() => loaded.func(SYMBOL_PREFIX + name, 'void', ['int64_t'])),
        );
      return functions.get(name) as NativeFunction;
    };
    libraries.set(path, library);
  }
  return library;
}

/** Kernels in shared libraries. They reach arrays outside the heap through indices far beyond its end. */
export class NativeMachine extends Machine {
  readonly backend = 'native' as const;
  readonly lanes: number;
  readonly maker: () => Machine;
  private heapAddress: number = 0;
  private readonly addresses: WeakMap<ArrayBufferLike, number> = new WeakMap();
  private readonly entryPoints: Map<Entry, EntryPoint> = new Map();
  private replay: NativeFunction = () => {};

  private constructor(
    private readonly koffi: Koffi,
    private readonly code: NativeCode,
  ) {
    super();
    this.lanes = code.lanes;
    this.maker = NativeMachine.makerOf(koffi, code);
  }

  private static makerOf(koffi: Koffi, code: NativeCode): () => Machine {
    return () => new NativeMachine(koffi, code);
  }

  static async create(code: NativeCode): Promise<NativeMachine> {
    return new NativeMachine(await loadKoffi(), code);
  }

  protected link(group: KernelGroup): Record<string, Entry> {
    const library = open(this.koffi, libraryOf(this.code, group));
    const kernels = Object.entries(group.kernels);
    const cells = new Float64Array(
      Math.max(kernels.length, ...kernels.map(([, { signature }]) => 1 + signature.length)),
    );
    const address = this.address(cells);
    library('_addresses')(address);
    this.replay = library('_replay');
    const entries = kernels.map(([name, { signature }], number): [string, Entry] => {
      const run = library(name);
      const entry: Entry = (...args) => {
        cells[0] = this.heapAddress;
        for (let i = 0; i < args.length; i++) cells[i + 1] = args[i];
        run(address);
      };
      this.entryPoints.set(entry, { address: cells[number], signature });
      return [name, entry];
    });
    return Object.fromEntries(entries);
  }

  /** The list's layout is that of `scriptSupport` in the emitter. */
  protected replayer(calls: readonly RecordedCall[], standIns: readonly ArrayRef[]): Replay {
    const list = allocatePooled(calls.reduce((cells, { args }) => cells + 3 + args.length, 2));
    // For each array, the list's cells that point into it, and the address that they now assume.
    const pointers = standIns.map((): number[] => []);
    const assumed = standIns.map((standIn) => this.address(standIn));
    list[1] = calls.length;
    let at = 2;
    for (const call of calls) at = this.listCall(call, list, at, pointers);
    const address = this.address(list);
    return (arrays) => {
      for (let n = 0; n < arrays.length; n++) {
        const moved = this.address(arrays[n]) - assumed[n];
        if (moved !== 0) for (const cell of pointers[n]) list[cell] += moved / 8;
        assumed[n] += moved;
      }
      list[0] = this.heapAddress;
      this.replay(address);
    };
  }

  /** Writes a call into a replay's list, notes which of its cells point into each array, and returns its end. */
  private listCall(
    { entry, args }: RecordedCall,
    list: Float64Array,
    at: number,
    pointers: number[][],
  ): number {
    const { address, signature } = this.entryPoints.get(entry) as EntryPoint;
    const first = at + 3;
    list[at] = address;
    list[at + 1] = args.length;
    for (let i = 0; i < args.length; i++) list[first + i] = args[i];
    for (let i = 0; pointers.length > 0 && i < args.length; i++) {
      const array = Math.floor((8 * (args[i] - OUTSIDE_HEAP)) / STAND_IN_BYTES) - 1;
      if (array >= 0 && signature[i] === 'ptr') pointers[array].push(first + i);
    }
    return first + args.length;
  }

  private address(array: ArrayRef): number {
    if ('address' in array) return array.address;
    // Asking for the buffer moves a small array out of the collected heap, so that it stays put.
    const { buffer } = array;
    let address = this.addresses.get(buffer);
    if (address === undefined) {
      address = Number(behindGate(() => this.koffi.address(new Uint8Array(buffer, 0, 1))));
      this.addresses.set(buffer, address);
    }
    return address + array.byteOffset;
  }

  private reach(view: ArrayView, shape: Vec3): View {
    const { array, at, strides } = view;
    const last = at + (shape[0] - 1) * strides[0] + (shape[1] - 1) * strides[1] + (shape[2] - 1) * strides[2];
    // Nothing else stands between a wrong index, or a buffer that was transferred away, and a crash.
    if (shape[0] * shape[1] * shape[2] > 0 && (at < 0 || last >= array.length)) {
      throw new RangeError(`cells ${at} to ${last} lie outside an array of ${array.length}`);
    }
    if (array.length === 0) return view;
    return { at: OUTSIDE_HEAP + this.address(array) / 8 + at, strides };
  }

  override prepare(array: Float64Array): Float64Array {
    if (array.length > 0) adviseHugePages(this.koffi, this.address(array), array.byteLength);
    return array;
  }

  protected grow(cells: number, used: number): void {
    const room = this.prepare(new Float64Array(Math.max(2 * cells, FIRST_HEAP_CELLS) + ALIGNMENT_CELLS));
    const heap = room.subarray(ALIGNMENT_CELLS - ((this.address(room) / 8) % ALIGNMENT_CELLS));
    heap.set(this.heap.subarray(0, used));
    this.heap = heap;
    this.heapAddress = this.address(heap);
  }

  load(target: View, source: ArrayView, shape: Vec3): void {
    this.copy(target, this.reach(source, shape), shape);
  }

  store(target: ArrayView, source: View, shape: Vec3): void {
    this.copy(this.reach(target, shape), source, shape);
  }

  accumulate(target: ArrayView, source: View, shape: Vec3): void {
    this.add(this.reach(target, shape), source, shape);
  }

  move(target: ArrayView, source: ArrayView, shape: Vec3, adds: boolean): void {
    this[adds ? 'accumulate' : 'store'](target, this.reach(source, shape), shape);
  }

  canLend(): boolean {
    return true;
  }

  /** The lender must keep `array` alive for as long as the loan is in use. */
  lend(array: Float64Array): ArrayRef {
    return { address: this.address(array), length: array.length };
  }

  inPlace(array: ArrayRef, at: number, cells: number): number {
    return this.reach(runIn(array, at), [1, 1, cells]).at;
  }
}
