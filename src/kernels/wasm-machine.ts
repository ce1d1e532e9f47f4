import { isShared } from '../grid/allocate.js';
import { copierBetween } from '../grid/copy.js';
import { FreePoissonError } from '../grid/errors.js';
import type { Vec3 } from '../grid/types.js';
import { emitWasm, hasFusedMultiplyAdd, WASM_LANES } from './emit/wasm.js';
import { traceLibrary } from './language.js';
import { type Kernels, LIBRARY } from './library.js';
import { type ArrayView, type KernelCode, type Lent, Machine, type View } from './machine.js';

const PAGE_CELLS: number = 65536 / 8;

/** From this length on, a row is copied faster by the runtime than by a loop. */
const LONG_ROW: number = 24;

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

function copy(to: Float64Array, target: View, from: Float64Array, source: View, shape: Vec3): void {
  const [t0, t1, t2] = target.strides;
  const [s0, s1, s2] = source.strides;
  const columns = shape[2];
  const copyRun = t2 === 1 && s2 === 1 && columns >= LONG_ROW ? copierBetween(to, from) : undefined;
  for (let i = 0; i < shape[0]; i++) {
    for (let j = 0; j < shape[1]; j++) {
      const t = target.at + i * t0 + j * t1;
      const s = source.at + i * s0 + j * s1;
      if (copyRun) copyRun(t, s, columns);
      else for (let k = 0; k < columns; k++) to[t + k * t2] = from[s + k * s2];
    }
  }
}

export class WasmMachine extends Machine {
  readonly backend = 'wasm' as const;
  readonly lanes: number = WASM_LANES;
  readonly kernels: Kernels;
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
    copy(this.heap, target, source.array as Float64Array, source, shape);
  }

  store(target: ArrayView, source: View, shape: Vec3): void {
    copy(target.array as Float64Array, target, this.heap, source, shape);
  }

  accumulate(target: ArrayView, source: View, shape: Vec3): void {
    const [to, from] = [target.array as Float64Array, this.heap];
    const [t0, t1, t2] = target.strides;
    const [s0, s1, s2] = source.strides;
    const columns = shape[2];
    for (let i = 0; i < shape[0]; i++) {
      for (let j = 0; j < shape[1]; j++) {
        let t = target.at + i * t0 + j * t1;
        let s = source.at + i * s0 + j * s1;
        for (let k = 0; k < columns; k++, t += t2, s += s2) to[t] += from[s];
      }
    }
  }

  canLend(array: Float64Array): boolean {
    return isShared(array);
  }

  lend(array: Float64Array): Lent {
    return array;
  }

  readable(array: Lent, at: number, cells: number, scratch: number): number {
    copierBetween(this.heap, array as Float64Array)(scratch, at, cells);
    return scratch;
  }
}
