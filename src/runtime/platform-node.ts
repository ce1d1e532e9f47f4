import { existsSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { closeGate, type ExitGate, newExitGate } from '../kernels/native/exit-gate.js';
import { WasmMachine } from '../kernels/wasm-machine.js';
import { memoryPools, usableCores } from './machine-limits.js';
import type { Platform } from './platform.js';
import type { Report, WorkerHandle } from './program.js';

/** Starting a thread takes longer than a small solve, so a loop of solves hands its workers on. */
const IDLE_MS: number = 1000;
const idle: Map<Worker, NodeJS.Timeout> = new Map();
/** Of the workers that are alive. */
const gates: Map<Worker, ExitGate> = new Map();

function closeGates(): void {
  for (const gate of gates.values()) closeGate(gate);
}

const workerScript = (): URL => new URL('../api/worker-node.js', import.meta.url);

let hasWorkerScript: boolean | undefined;

function workerFault(): string | undefined {
  // In a CommonJS bundle there is no URL at all.
  hasWorkerScript ??= URL.canParse(import.meta.url) && existsSync(workerScript());
  if (hasWorkerScript) return undefined;
  return "the workers' script is missing, as it is in a bundle: for threads, mark freepoisson as external";
}

function newWorker(): Worker {
  const gate = newExitGate();
  // The parent's flags, such as --input-type or a loader, need not suit a worker.
  const worker = new Worker(workerScript(), { execArgv: [], workerData: gate });
  if (gates.size === 0) process.on('exit', closeGates);
  gates.set(worker, gate);
  return worker
    .on('error', () => {})
    .on('exit', () => {
      idle.delete(worker);
      gates.delete(worker);
      if (gates.size === 0) process.off('exit', closeGates);
    });
}

function end(worker: Worker): void {
  idle.delete(worker);
  const gate = gates.get(worker);
  if (gate) closeGate(gate);
  void worker.terminate();
}

function keepIdle(worker: Worker): void {
  worker.unref();
  idle.set(worker, setTimeout(end, IDLE_MS, worker).unref());
}

function takeWorker(): Worker {
  for (const [worker, timer] of idle) {
    clearTimeout(timer);
    idle.delete(worker);
    return worker;
  }
  return newWorker();
}

function startWorker(): WorkerHandle {
  const worker = takeWorker();
  let stopListening = (): void => {};
  return {
    post: (order) => worker.postMessage(order),
    listen(onReport, onDeath) {
      const onMessage = (report: Report): void => onReport(report);
      const onError = (error: Error): void => onDeath(error.message);
      const onExit = (status: number): void => onDeath(`exit status ${status}`);
      worker.on('message', onMessage).on('error', onError).on('exit', onExit).unref();
      stopListening = () => void worker.off('message', onMessage).off('error', onError).off('exit', onExit);
    },
    keepAlive: (keep) => (keep ? worker.ref() : worker.unref()),
    release(sound) {
      stopListening();
      if (sound) keepIdle(worker);
      else end(worker);
    },
  };
}

export const platform: Platform = {
  startWorker,
  warmUp(workers) {
    while (idle.size < workers) keepIdle(newWorker());
  },
  cores: () => usableCores(),
  yieldToEvents: () => new Promise((resolve) => setImmediate(resolve)),
  freeMemory: () => Math.min(...memoryPools().map(({ free }) => free)),
  memoryPools,
  workerFault,
  async kernelCode(backend) {
    if (backend === 'wasm') return { backend };
    const { buildNative, cachedNative } = await import('../kernels/native/cache.js');
    return backend === 'native' ? buildNative() : ((await cachedNative()) ?? { backend: 'wasm' });
  },
  async createMachine(code) {
    if (code.backend === 'wasm') return new WasmMachine();
    const { NativeMachine } = await import('../kernels/native/native-machine.js');
    return NativeMachine.create(code);
  },
};
