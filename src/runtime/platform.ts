import type { KernelCode } from '../kernels/machine.js';
import type { Runtime } from './program.js';

/** What `#platform` exports. The package's `imports` pick Node's form or the browser's. */
export interface Platform extends Runtime {
  /** The threads that can run at once. */
  cores(): number;
  /** The bytes that this process may still take, where that is known. */
  freeMemory(): number;
  /** Lets this many workers load while the caller generates the kernels. */
  warmUp?(workers: number): void;
  kernelCode(backend: KernelCode['backend'] | 'auto'): Promise<KernelCode>;
}
