import { prebuiltWasm } from '#prebuilt';
import { isShared } from '../base/allocate.js';
import { MEMCPY_COUNT } from '../base/copy.js';
import { FreePoissonError } from '../base/errors.js';
import type { Vec3 } from '../geometry/types.js';
import { addBetween, copyBetween } from './array-blocks.js';
import { emitWasm, hasFusedMultiplyAdd, WASM_LANES } from './emit/wasm.js';
import type { KernelGroup } from './group.js';
import { traceLibrary } from './language.js';
import {
  type ArrayRef,
  type ArrayView,
  type Entry,
  Machine,
  type RecordedCall,
  type Replay,
  rowsAt,
  STAND_IN_BYTES,
  shifted,
  type View,
} from './machine.js';

const PAGE_CELLS: number = 65536 / 8;
/** The cells that `accumulate` takes through the heap at a time. */
const SUM_CELLS: number = 2 ** 13;

const modules: Map<KernelGroup, WebAssembly.Module> = new Map();
let isFused: boolean | undefined;

/** Once in a thread. V8 shares the machine code among threads that compile the same bytes. */
function compile(group: KernelGroup): WebAssembly.Module {
  isFused ??= hasFusedMultiplyAdd();
  const bytes =
    prebuiltWasm(group.name, isFused) ?? emitWasm(traceLibrary(group.kernels, WASM_LANES), isFused);
  try {
    return new WebAssembly.Module(bytes);
  } catch (cause) {
    throw new FreePoissonError('UNAVAILABLE', `this runtime cannot run WebAssembly SIMD: ${cause}`, {
      cause,
    });
  }
}

const newWasmMachine = (): Machine => new WasmMachine();

export class WasmMachine extends Machine {
  readonly backend = 'wasm' as const;
  readonly lanes: number = WASM_LANES;
  readonly maker: () => Machine = newWasmMachine;
  private readonly memory: WebAssembly.Memory = new WebAssembly.Memory({ initial: 1 });
  private readonly sumRoom: number = this.allocate(SUM_CELLS);
  /** The arrays of the replay that is under way. */
  private replayed: readonly ArrayRef[] = [];

  protected link(group: KernelGroup): Record<string, Entry> {
    const module = modules.get(group) ?? compile(group);
    modules.set(group, module);
    return new WebAssembly.Instance(module, { heap: { memory: this.memory } }).exports as Record<
      string,
      Entry
    >;
  }

  protected replayer(calls: readonly RecordedCall[]): Replay {
    // V8 passes a whole number fastest if it has never been kept as a double.
    const bound = calls.map(({ entry, args }) =>
      entry.bind(undefined, ...args.map((value) => (Object.is(value | 0, value) ? value | 0 : value))),
    );
    return (arrays) => {
      this.replayed = arrays;
      try {
        for (let i = 0; i < bound.length; i++) bound[i]();
      } finally {
        this.replayed = [];
      }
    };
  }

  private arrayOf({ array }: ArrayView): Float64Array {
    return ('address' in array ? this.replayed[array.address / STAND_IN_BYTES - 1] : array) as Float64Array;
  }

  protected grow(cells: number): void {
    const pages = this.memory.buffer.byteLength / 65536;
    // Each growth is slow, and pages that are never touched cost nothing.
    const wanted = Math.ceil(cells / PAGE_CELLS);
    this.memory.grow(Math.max(wanted, Math.min(2 * wanted, wanted + 1024, 65536)) - pages);
    this.heap = new Float64Array(this.memory.buffer);
  }

  load(target: View, source: ArrayView, shape: Vec3): void {
    this.inJavaScript(() => copyBetween(this.heap, target, this.arrayOf(source), source, shape));
  }

  store(target: ArrayView, source: View, shape: Vec3): void {
    this.inJavaScript(() => copyBetween(this.arrayOf(target), target, this.heap, source, shape));
  }

  accumulate(target: ArrayView, source: View, shape: Vec3): void {
    const isOneRun =
      shape[0] === 1 && target.strides[2] === 1 && (shape[1] === 1 || target.strides[1] === shape[2]);
    if (isOneRun && shape[1] * shape[2] >= MEMCPY_COUNT)
      this.addThroughHeap(target, source, shape[1], shape[2]);
    else this.inJavaScript(() => addBetween(this.arrayOf(target), target, this.heap, source, shape));
  }

  /** Two copies by the runtime and a kernel take a third of the time of a loop in JavaScript. */
  private addThroughHeap(target: ArrayView, source: View, rows: number, columns: number): void {
    const width = Math.min(columns, SUM_CELLS);
    const height = Math.floor(SUM_CELLS / width);
    for (let row = 0; row < rows; row += height) {
      for (let column = 0; column < columns; column += width) {
        const size: Vec3 = [1, Math.min(height, rows - row), Math.min(width, columns - column)];
        const run: Vec3 = [1, 1, size[1] * size[2]];
        const stored = shifted(target, [0, row, column]);
        const room = rowsAt(this.sumRoom, size[2]);
        this.load(room, stored, run);
        this.add(room, shifted(source, [0, row, column]), size);
        this.store(stored, room, run);
      }
    }
  }

  move(target: ArrayView, source: ArrayView, shape: Vec3, adds: boolean): void {
    const move = adds ? addBetween : copyBetween;
    this.inJavaScript(() => move(this.arrayOf(target), target, this.arrayOf(source), source, shape));
  }

  override warm({ at, strides }: View, rows: number, columns: number): void {
    this.kernels.touchRows(at, strides[1], rows, columns, this.sumRoom);
  }

  canLend(array: Float64Array): boolean {
    return isShared(array);
  }

  lend(array: Float64Array): ArrayRef {
    return array;
  }

  inPlace(): undefined {
    return undefined;
  }
}
