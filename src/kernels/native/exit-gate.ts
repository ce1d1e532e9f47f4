/**
 * koffi aborts the process if its thread is ended while it loads or binds something, and Node ends all workers at exit.
 * So a worker does that work behind a gate, which its owner closes first.
 */
import { workerData } from 'node:worker_threads';

/** The cells of a gate. The owner sets the first, and the worker the second. */
const [CLOSED, INSIDE] = [0, 1];
/** Far more than loading koffi takes. A worker that has died inside must not hold up the exit for ever. */
const LONGEST_WAIT_MS: number = 5000;

/** What a worker gets as its `workerData`. */
export interface ExitGate {
  readonly exitGate: Int32Array;
}

export const newExitGate = (): ExitGate => ({ exitGate: new Int32Array(new SharedArrayBuffer(8)) });

/** Returns once the worker can safely be ended. */
export function closeGate({ exitGate: gate }: ExitGate): void {
  Atomics.store(gate, CLOSED, 1);
  const deadline = performance.now() + LONGEST_WAIT_MS;
  while (Atomics.load(gate, INSIDE) > 0 && performance.now() < deadline) Atomics.wait(gate, INSIDE, 1, 10);
}

/** Runs `work`, unless this thread is about to be ended: then it waits for that. Sections must not nest. */
export function behindGate<T>(work: () => T): T {
  const gate = (workerData as Partial<ExitGate> | null)?.exitGate;
  if (!(gate instanceof Int32Array)) return work();
  Atomics.store(gate, INSIDE, 1);
  try {
    if (Atomics.load(gate, CLOSED) === 0) return work();
  } finally {
    Atomics.store(gate, INSIDE, 0);
    Atomics.notify(gate, INSIDE);
  }
  for (;;) Atomics.wait(gate, CLOSED, 1);
}
