import { isShared } from '../base/allocate.js';
import { FreePoissonError } from '../base/errors.js';
import type { Vec3 } from '../geometry/types.js';
import { addBetween, copyBetween } from './array-blocks.js';
import { emitWasm, hasFusedMultiplyAdd, WASM_LANES } from './emit/wasm.js';
import { traceLibrary } from './language.js';
import { type Kernels, LIBRARY } from './library.js';
import { type ArrayRef, type ArrayView, type KernelCode, Machine, type View } from './machine.js';

const PAGE_CELLS: number = 65536 / 8;

let compiled: Promise<KernelCode> | undefined;

/** Generates and compiles the kernels, once in a process. */
export function compileWasm(): Promise<KernelCode> {
  const compile = async (): Promise<KernelCode> => {
    try {
      const bytes = emitWasm(traceLibrary(LIBRARY, WASM_LANES), hasFusedMultiplyAdd());
      return { backend: 'wasm', module: await WebAssembly.compile(bytes) };
    } catch (cause) {
      throw new FreePoissonError('UNAVAILABLE', `this runtime cannot run WebAssembly SIMD: ${cause}`, {
        cause,
      });
    }
  };
  compiled ??= compile();
  return compiled;
}

export class WasmMachine extends Machine {
  readonly backend = 'wasm' as const;
  readonly lanes: number = WASM_LANES;
  kernels: Kernels;
  private readonly memory: WebAssembly.Memory;

  private constructor({ exports }: WebAssembly.Instance) {
    super();
    this.kernels = exports as unknown as Kernels;
    this.memory = exports.memory as WebAssembly.Memory;
  }

  static async create(module: WebAssembly.Module): Promise<WasmMachine> {
    return new WasmMachine(await WebAssembly.instantiate(module));
  }

  protected grow(cells: number): void {
    const pages = this.memory.buffer.byteLength / 65536;
    // Each growth is slow, and pages that are never touched cost nothing.
    const wanted = Math.ceil(cells / PAGE_CELLS);
    this.memory.grow(Math.max(wanted, Math.min(2 * wanted, wanted + 1024, 65536)) - pages);
    this.heap = new Float64Array(this.memory.buffer);
  }

  load(target: View, source: ArrayView, shape: Vec3): void {
    copyBetween(this.heap, target, source.array as Float64Array, source, shape);
  }

  store(target: ArrayView, source: View, shape: Vec3): void {
    copyBetween(target.array as Float64Array, target, this.heap, source, shape);
  }

  accumulate(target: ArrayView, source: View, shape: Vec3): void {
    addBetween(target.array as Float64Array, target, this.heap, source, shape);
  }

  move(target: ArrayView, source: ArrayView, shape: Vec3, adds: boolean): void {
    (adds ? addBetween : copyBetween)(
      target.array as Float64Array,
      target,
      source.array as Float64Array,
      source,
      shape,
    );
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
