import type { KernelCode, Machine } from '../kernels/machine.js';
import { WasmMachine } from '../kernels/wasm-machine.js';

/** Apart from the platform, since a worker's bundle must not contain the code that starts workers. */
export function createBrowserMachine(code: KernelCode): Promise<Machine> {
  return WasmMachine.create((code as KernelCode & { backend: 'wasm' }).module);
}
