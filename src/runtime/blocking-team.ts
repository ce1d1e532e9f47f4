/** Threads for a call that must return its result, such as `field()`, and so cannot wait for a worker's report. */
import { FreePoissonError } from '../base/errors.js';
import type { KernelCode, Machine } from '../kernels/machine.js';
import { WasmMachine } from '../kernels/wasm-machine.js';
import { packLongArrays } from './long-arrays.js';
import { borrowWorkers, type PooledWorker } from './pool.js';
import type { Runtime, Stages, Task, TeamOrder } from './program.js';
import { TaskQueue } from './task-queue.js';

/** A back end that is ready, so that machines can be made for it at once. */
export interface LoadedBackend {
  readonly code: KernelCode;
  newMachine(): Machine;
}

const loaded: Map<KernelCode['backend'], LoadedBackend> = new Map();

export function noteBackend(code: KernelCode, { maker }: Machine): void {
  loaded.set(code.backend, { code, newMachine: maker });
}

/** The back end of this name if a solve has loaded it, and otherwise WebAssembly, which needs no loading. */
export function loadedBackend(name: KernelCode['backend']): LoadedBackend {
  return loaded.get(name) ?? { code: { backend: 'wasm' }, newMachine: () => new WasmMachine() };
}

/** No task takes this long, unless its thread has died. */
const PATIENCE_MS: number = 60_000;

/** These teams count down, and `Team`s count up, so that workers tell them apart. */
let lastId: number = 0;

/**
 * The calling thread works through every stage itself, and workers from the pool take tasks from it once they are
 * ready. So it waits only for tasks that have begun, never for a worker that is starting or busy with a solve.
 * Tasks must be safe to repeat.
 */
export class BlockingTeam<S extends Stages> {
  private readonly id: number = --lastId;
  private readonly workers: PooledWorker[];
  private isSound: boolean = true;

  /** `stages` are the calling thread's own. Workers build theirs from the program's name and spec. */
  constructor(
    runtime: Runtime,
    code: KernelCode,
    threads: number,
    program: { readonly name: string; readonly spec: unknown },
    private readonly stages: S,
  ) {
    this.workers = borrowWorkers(runtime, threads - 1);
    for (const worker of this.workers) worker.join(this.id, { onReport: () => {}, onDeath: () => {} });
    this.broadcast({ type: 'start', code });
    this.broadcast({ type: 'install', id: 0, ...program });
  }

  run<Name extends keyof S & string>(stage: Name, count: number, args: Parameters<S[Name]>[1]): void {
    const work = (task: Task): void => this.stages[stage](task, args as never);
    if (count > 1 && this.workers.length > 0 && this.isSound) {
      this.isSound = this.share(stage, count, args, work);
      if (this.isSound) return;
    }
    // A worker's error cannot be heard before this call returns. Here the work succeeds, or throws it afresh.
    for (let index = 0; index < count; index++) work({ index, after: () => {} });
  }

  /** Returns whether every task succeeded. */
  private share(stage: string, count: number, args: unknown, work: (task: Task) => void): boolean {
    const tasks = TaskQueue.create(count, true);
    tasks.release(count);
    const order = { id: 0, stage, args, tasks: tasks.cells, reportsEachTask: false, newBytes: 0 };
    this.broadcast({ type: 'run', ...order });
    try {
      for (let index = tasks.claim(); index !== undefined; index = tasks.claim()) tasks.perform(index, work);
      this.awaitEnd(tasks, count, () => tasks.stopped);
      return !tasks.stopped;
    } finally {
      this.awaitEnd(tasks, tasks.close(), () => false);
    }
  }

  close(): void {
    for (const worker of this.workers.splice(0)) worker.leave(this.id, this.isSound);
  }

  private awaitEnd(tasks: TaskQueue, count: number, givesUp: () => boolean): void {
    const deadline = performance.now() + PATIENCE_MS;
    for (let index = 0; index < count; index++) {
      while (!tasks.hasEnded(index)) {
        if (givesUp()) return;
        this.isSound &&= performance.now() < deadline;
        if (!this.isSound) throw new FreePoissonError('FAILED', 'a worker thread hangs');
        tasks.pauseFor(index);
      }
    }
  }

  private broadcast(order: TeamOrder): void {
    if (this.workers.length === 0) return;
    const packed = packLongArrays({ ...order, team: this.id });
    for (const worker of this.workers) worker.post(packed);
  }
}
