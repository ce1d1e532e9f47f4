import { FreePoissonError } from '../base/errors.js';
import type { Task } from './program.js';

const [NEXT, ENDED, RELEASED, STOPPED, FLAGS] = [0, 1, 2, 3, 4];

let canSleep: boolean = true;

/** The state of one stage's tasks, in memory that all threads share. */
export class TaskQueue {
  readonly count: number;

  constructor(readonly cells: Int32Array) {
    this.count = cells.length - FLAGS;
  }

  static create(count: number, shared: boolean): TaskQueue {
    const bytes = 4 * (FLAGS + count);
    return new TaskQueue(new Int32Array(shared ? new SharedArrayBuffer(bytes) : new ArrayBuffer(bytes)));
  }

  get ended(): number {
    return Atomics.load(this.cells, ENDED);
  }

  get stopped(): boolean {
    return Atomics.load(this.cells, STOPPED) === 1;
  }

  hasEnded(index: number): boolean {
    return Atomics.load(this.cells, FLAGS + index) === 1;
  }

  /** Lets the first `count` tasks start. */
  release(count: number): void {
    Atomics.store(this.cells, RELEASED, count);
    Atomics.notify(this.cells, RELEASED);
  }

  /** Starts no more tasks, and returns how many were started. */
  close(): number {
    Atomics.store(this.cells, STOPPED, 1);
    return Atomics.exchange(this.cells, NEXT, this.count);
  }

  /** Takes the next task if it has been released. */
  claim(): number | undefined {
    for (;;) {
      const next = Atomics.load(this.cells, NEXT);
      if (next >= Atomics.load(this.cells, RELEASED) || this.stopped) return undefined;
      if (Atomics.compareExchange(this.cells, NEXT, next, next + 1) === next) return next;
    }
  }

  /** Takes the next task, waiting for its release, or returns nothing when none is left. */
  claimOrWait(): number | undefined {
    for (;;) {
      const released = Atomics.load(this.cells, RELEASED);
      const index = this.claim();
      if (index !== undefined || released >= this.count || this.stopped) return index;
      this.sleep(RELEASED, released);
    }
  }

  /** Runs a claimed task. One that fails stops the stage. */
  perform(index: number, work: (task: Task) => void): void {
    const after = (earlier: number): void => {
      const deadline = performance.now() + 60_000;
      while (!this.hasEnded(earlier)) {
        // A stopped stage's tasks still end, unless their thread has died.
        if (this.stopped && performance.now() > deadline)
          throw new FreePoissonError('FAILED', 'a worker thread hangs');
        this.pauseFor(earlier);
      }
    };
    try {
      work({ index, after });
    } catch (error) {
      Atomics.store(this.cells, STOPPED, 1);
      throw error;
    } finally {
      Atomics.store(this.cells, FLAGS + index, 1);
      Atomics.add(this.cells, ENDED, 1);
      Atomics.notify(this.cells, FLAGS + index);
    }
  }

  /** Returns when a task has ended, or after a moment. */
  pauseFor(index: number): void {
    this.sleep(FLAGS + index, 0);
  }

  private sleep(cell: number, unchanged: number): void {
    try {
      if (canSleep) Atomics.wait(this.cells, cell, unchanged, 20);
    } catch {
      // A page's main thread may not block, so its callers spin.
      canSleep = false;
    }
  }
}
