import type { ErrorCode } from '../base/errors.js';
import type { KernelCode, Machine } from '../kernels/machine.js';

/** One of a stage's numbered pieces of work. Any thread may run it, and tasks start in order. */
export interface Task {
  readonly index: number;
  /** Waits for an earlier task to end. Sums made in a fixed order have the same bits on any number of threads. */
  after(earlier: number): void;
}

export type Stages = Readonly<Record<string, (task: Task, args: never) => void>>;

/** Work for a team. Every thread builds its own stages from a `Spec`, which must survive `postMessage`. */
export interface Program<Spec = never, S extends Stages = Stages> {
  readonly name: string;
  create(machine: Machine, spec: Spec): S | Promise<S>;
}

/** How a worker gets each program, by its name. */
export type ProgramTable = Readonly<Record<string, () => Promise<Program>>>;

/** What a team tells a worker. */
export type TeamOrder =
  | {
      type: 'start';
      code: KernelCode;
      /** Shared cells: see `TEAM_STATE`. */
      state?: Int32Array;
    }
  | { type: 'install'; id: number; name: string; spec: unknown }
  | {
      type: 'run';
      id: number;
      stage: string;
      args: unknown;
      tasks: Int32Array;
      reportsEachTask: boolean;
      newBytes: number;
      /** How many stages a team with a `state` has sent before this one. */
      serial?: number;
    }
  | { type: 'stop' };

export type Order = TeamOrder & { team: number };

export type Report = { team: number } & (
  | { type: 'progress' }
  | { type: 'error'; code: ErrorCode; message: string; inSetUp: boolean }
);

/** A worker thread, as the thread that started it sees it. */
export interface WorkerHandle {
  post(order: Order): void;
  listen(onReport: (report: Report) => void, onDeath: (reason: string) => void): void;
  /** Whether the worker stops the process from exiting. */
  keepAlive(keep: boolean): void;
  /** Ends the worker, or keeps it for a moment for the next team if it is `sound`. */
  release(sound: boolean): void;
}

export type MachineFactory = (code: KernelCode) => Promise<Machine>;

/** What differs between Node and browsers. */
export interface Runtime {
  createMachine: MachineFactory;
  startWorker(): WorkerHandle;
  /** Resolves after pending events have run. */
  yieldToEvents(): Promise<void>;
}

/**
 * - `closed` is set when the team closes. A worker that has fallen behind then skips its orders.
 * - `stagesSent` counts the orders to run a stage.
 */
export const TEAM_STATE = { closed: 0, stagesSent: 1, cells: 2 } as const;

/**
 * How long a thread polls for another before it sleeps. A core that has slept takes a good part of this to come
 * back, more so in a virtual machine, and a solve has many short stages.
 */
export const POLL_MS: number = 2;
