import { allocateValues } from '../base/allocate.js';
import { FreePoissonError } from '../base/errors.js';
import { LINE_CELLS } from '../kernels/loops/strip.js';
import type { ArrayRef, KernelCode, Machine } from '../kernels/machine.js';
import { noteBackend } from './blocking-team.js';
import { packLongArrays } from './long-arrays.js';
import type { Monitor } from './monitor.js';
import { borrowWorkers, type PooledWorker } from './pool.js';
import {
  POLL_MS,
  type Program,
  type Runtime,
  type Stages,
  type Task,
  TEAM_STATE,
  type TeamOrder,
} from './program.js';
import { TaskQueue } from './task-queue.js';

/** Work around each task that only the calling thread can do, such as running the user's callbacks. */
export interface Hooks {
  /** Called in order. A task starts only after its call. */
  readonly before?: (index: number) => void | Promise<void>;
  /** Called in order, once a task has ended. */
  readonly after?: (index: number) => void | Promise<void>;
  /** The most tasks between `before` and `after`, so that `index % window` can name a buffer. */
  readonly window?: number;
}

/** A program that a team's threads build, each for itself. */
export interface Installed<S extends Stages> {
  /** Runs `count` tasks. Whether it resolves or rejects, no thread is still at work. */
  run<Name extends keyof S & string>(
    stage: Name,
    count: number,
    args: Parameters<S[Name]>[1],
    monitor: Monitor,
    hooks?: Hooks,
  ): Promise<void>;
}

/** How long the calling thread works before it lets timers, signals and the page run. */
const SLICE_MS: number = 25;

let teamsMade: number = 0;

/** The calling thread and workers from the pool, each with a machine that is this team's own. */
export class Team {
  private readonly id: number = teamsMade++;
  private readonly workers: PooledWorker[];
  private readonly sent: WeakSet<ArrayBufferLike> = new WeakSet();
  private programs: number = 0;
  private readonly state: Int32Array | undefined;
  /** Of a task, which ends its stage, and of a worker's set-up, which ends every stage. */
  private error?: FreePoissonError;
  private setUpError?: FreePoissonError;
  private death?: FreePoissonError;
  private wake: () => void = () => {};
  private lastYield: number = performance.now();

  private constructor(
    readonly machine: Machine,
    readonly threads: number,
    private readonly runtime: Runtime,
  ) {
    this.workers = borrowWorkers(runtime, threads - 1);
    this.state = threads > 1 ? new Int32Array(new SharedArrayBuffer(4 * TEAM_STATE.cells)) : undefined;
    for (const worker of this.workers) {
      worker.join(this.id, {
        onReport: (report) => {
          if (report.type === 'error')
            this[report.inSetUp ? 'setUpError' : 'error'] ??= new FreePoissonError(
              report.code,
              report.message,
            );
          this.wake();
        },
        onDeath: (reason) => {
          this.death ??= new FreePoissonError('FAILED', `a worker thread ended: ${reason}`);
          this.wake();
        },
      });
    }
  }

  static async create(code: KernelCode, threads: number, runtime: Runtime): Promise<Team> {
    const team = new Team(await runtime.createMachine(code), threads, runtime);
    noteBackend(code, team.machine);
    team.broadcast({ type: 'start', code, state: team.state });
    return team;
  }

  /** An array that may be part of a program's spec. It starts on a cache line, inside a longer buffer. */
  allocate(count: number): Float64Array {
    const room = this.machine.prepare(allocateValues(count + LINE_CELLS, this.threads > 1));
    const start = this.machine.toAligned(room);
    return room.subarray(start, start + count);
  }

  /** An array for the user: ordinary memory unless the workers could not reach that. */
  allocateResult(count: number): Float64Array {
    return this.machine.prepare(allocateValues(count, this.threads > 1 && this.machine.backend === 'wasm'));
  }

  /** `array` as an argument of a stage, or nothing if the workers cannot reach it. */
  lend(array: Float64Array): ArrayRef | undefined {
    if (this.threads === 1) return array;
    return this.machine.canLend(array) ? this.machine.lend(array) : undefined;
  }

  /**
   * Builds a program on the calling thread. It does not wait for the workers, which may still be starting, or be
   * in another team's stage: each takes tasks once it is ready.
   */
  async install<Spec, S extends Stages>(program: Program<Spec, S>, spec: Spec): Promise<Installed<S>> {
    const id = this.programs++;
    this.broadcast({ type: 'install', id, name: program.name, spec });
    const stages = await program.create(this.machine, spec);
    return {
      run: async (stage, count, args, monitor, hooks = {}) => {
        const started = performance.now();
        const tasks = TaskQueue.create(count, this.threads > 1);
        if (!hooks.before && !hooks.window) tasks.release(count);
        if (count > 1 && this.state) {
          this.broadcast({
            type: 'run',
            id,
            stage,
            args,
            tasks: tasks.cells,
            reportsEachTask: !!hooks.after,
            newBytes: this.newBytesIn(args),
            serial: Atomics.load(this.state, TEAM_STATE.stagesSent),
          });
          Atomics.add(this.state, TEAM_STATE.stagesSent, 1);
        }
        try {
          await this.lead(tasks, (task) => stages[stage](task, args as never), monitor, hooks);
        } finally {
          const begun = tasks.close();
          while (tasks.ended < begun && !this.death) await this.nextReport();
          this.error = undefined;
          monitor.addTime((performance.now() - started) / 1000);
        }
      },
    };
  }

  close(): void {
    if (this.state) Atomics.store(this.state, TEAM_STATE.closed, 1);
    const sound = !this.death && !this.error && !this.setUpError;
    for (const worker of this.workers.splice(0)) worker.leave(this.id, sound);
  }

  /** The calling thread's part in a stage: the hooks first, so that no worker starves, and then tasks. */
  private async lead(
    tasks: TaskQueue,
    work: (task: Task) => void,
    monitor: Monitor,
    hooks: Hooks,
  ): Promise<void> {
    const { count } = tasks;
    const { before, after, window = count } = hooks;
    let released = before || hooks.window ? 0 : count;
    let finished = 0;
    monitor.report(0);
    while (finished < count) {
      if (this.setUpError) throw this.setUpError;
      if (tasks.stopped || this.death) throw await this.failure();
      if (tasks.hasEnded(finished)) {
        // A task that failed has ended too, but it stops the tasks first.
        if (tasks.stopped) continue;
        if (after) await after(finished);
        finished++;
      } else if (released < Math.min(count, finished + window)) {
        if (before) await before(released);
        tasks.release(++released);
      } else {
        const index = tasks.claim();
        if (index === undefined) await this.awaitTask(tasks, finished);
        else tasks.perform(index, work);
      }
      if (performance.now() - this.lastYield > SLICE_MS) {
        await this.runtime.yieldToEvents();
        this.lastYield = performance.now();
        monitor.report(tasks.ended / count);
      }
    }
  }

  private async awaitTask(tasks: TaskQueue, index: number): Promise<void> {
    const deadline = performance.now() + POLL_MS;
    while (performance.now() < deadline) if (tasks.hasEnded(index)) return;
    if (!tasks.stopped) await this.nextReport();
  }

  private async failure(): Promise<FreePoissonError> {
    while (!this.death && !this.error) await this.nextReport();
    return (this.death ?? this.error) as FreePoissonError;
  }

  /** The shared memory that workers see for the first time. Counting it at every stage would keep them collecting. */
  private newBytesIn(args: unknown): number {
    let bytes = 0;
    for (const value of Object.values(args ?? {})) {
      if (!(value instanceof Float64Array) || this.sent.has(value.buffer)) continue;
      this.sent.add(value.buffer);
      bytes += value.buffer.byteLength;
    }
    return bytes;
  }

  private broadcast(order: TeamOrder): void {
    if (this.workers.length === 0) return;
    const packed = packLongArrays({ ...order, team: this.id });
    for (const worker of this.workers) worker.post(packed);
  }

  private async nextReport(): Promise<void> {
    const workers = [...this.workers];
    for (const worker of workers) worker.setAwaited(true);
    await new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    for (const worker of workers) worker.setAwaited(false);
  }
}
