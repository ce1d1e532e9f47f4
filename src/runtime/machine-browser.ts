import type { Machine } from '../kernels/machine.js';
import { WasmMachine } from '../kernels/wasm-machine.js';

/** Apart from the platform, since a worker's bundle must not contain the code that starts workers. */
export async function createBrowserMachine(): Promise<Machine> {
  return new WasmMachine();
}
