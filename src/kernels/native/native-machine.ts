import type { Vec3 } from '../../geometry/types.js';
import { OUTSIDE_HEAP, SYMBOL_PREFIX } from '../emit/c.js';
import { type Kernels, LIBRARY } from '../library.js';
import { type ArrayRef, type ArrayView, Machine, runIn, type View } from '../machine.js';
import { adviseHugePages } from './huge-pages.js';
import { type Koffi, loadKoffi } from './koffi.js';

type NativeFunction = (...args: number[]) => void;

const MOST_ARGUMENTS: number = Math.max(...Object.values(LIBRARY).map(({ signature }) => signature.length));
const ALIGNMENT_CELLS: number = 16;
const FIRST_HEAP_CELLS: number = 2 ** 21;

const libraries: Map<string, Map<string, NativeFunction>> = new Map();

function bind(koffi: Koffi, path: string): Map<string, NativeFunction> {
  let functions = libraries.get(path);
  if (!functions) {
    const library = koffi.load(path);
    const entries = Object.keys(LIBRARY).map((name): [string, NativeFunction] => [
      name,
      library.func(SYMBOL_PREFIX + name, 'void', ['int64_t']),
    ]);
    functions = new Map(entries);
    libraries.set(path, functions);
  }
  return functions;
}

/** Kernels in a shared library. They reach arrays outside the heap through indices far beyond its end. */
export class NativeMachine extends Machine {
  readonly backend = 'native' as const;
  kernels: Kernels;
  private heapAddress: number = 0;
  private readonly addresses: WeakMap<Float64Array, number> = new WeakMap();

  private constructor(
    private readonly koffi: Koffi,
    path: string,
    readonly lanes: number,
  ) {
    super();
    const cells = new Float64Array(1 + MOST_ARGUMENTS);
    const address = this.address(cells);
    const entries = [...bind(koffi, path)].map(([name, run]): [string, NativeFunction] => [
      name,
      (...args) => {
        cells[0] = this.heapAddress;
        for (let i = 0; i < args.length; i++) cells[i + 1] = args[i];
        run(address);
      },
    ]);
    this.kernels = Object.fromEntries(entries) as unknown as Kernels;
  }

  static async create(path: string, lanes: number): Promise<NativeMachine> {
    return new NativeMachine(await loadKoffi(), path, lanes);
  }

  private address(array: ArrayRef): number {
    if ('address' in array) return array.address;
    let address = this.addresses.get(array);
    if (address === undefined) {
      // Asking for the buffer moves a small array out of the collected heap, so that it stays put.
      address = Number(this.koffi.address(new Uint8Array(array.buffer, array.byteOffset, 1)));
      this.addresses.set(array, address);
    }
    return address;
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
