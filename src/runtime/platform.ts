import type { KernelCode } from '../kernels/machine.js';
import type { Runtime } from './program.js';

/** Memory that several processes may draw on. It has the same name for all of them. */
export interface MemoryPool {
  readonly name: string;
  readonly free: number;
}

/** What `#platform` exports. The package's `imports` pick Node's form or the browser's. */
export interface Platform extends Runtime {
  /** The threads that can run at once. */
  cores(): number;
  /** The bytes that this process may still take, where that is known. */
  freeMemory(): number;
  /** Where that memory comes from. */
  memoryPools?(): MemoryPool[];
  /** Why no worker can start, if none can. */
  workerFault?(): string | undefined;
  /** Lets this many workers load while the caller generates the kernels. */
  warmUp?(workers: number): void;
  kernelCode(backend: KernelCode['backend'] | 'auto'): Promise<KernelCode>;
}
