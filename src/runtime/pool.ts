/** The process's worker threads. Teams borrow them, so any number of solvers share one set. */
import type { Order, Report, Runtime, WorkerHandle } from './program.js';

/** A team, as a worker's reports reach it. */
export interface Borrower {
  onReport(report: Report): void;
  onDeath(reason: string): void;
}

export class PooledWorker {
  private readonly borrowers: Map<number, Borrower> = new Map();
  private waiters: number = 0;
  private isSound: boolean = true;

  constructor(
    private readonly handle: WorkerHandle,
    private readonly pool: Set<PooledWorker>,
  ) {
    handle.listen(
      (report) => this.borrowers.get(report.team)?.onReport(report),
      (reason) => {
        this.isSound = false;
        pool.delete(this);
        for (const borrower of this.borrowers.values()) borrower.onDeath(reason);
      },
    );
  }

  join(team: number, borrower: Borrower): void {
    this.borrowers.set(team, borrower);
  }

  post(order: Order): void {
    this.handle.post(order);
  }

  /** Workers hold the process open only while some team waits for them, so a program may forget to close. */
  setAwaited(isAwaited: boolean): void {
    this.waiters += isAwaited ? 1 : -1;
    this.handle.keepAlive(this.waiters > 0);
  }

  /** A worker that may be stuck is lent to no further team. It ends when the last one has left. */
  leave(team: number, isSound: boolean): void {
    this.borrowers.delete(team);
    this.post({ type: 'stop', team });
    this.isSound &&= isSound;
    if (!this.isSound || this.borrowers.size === 0) this.pool.delete(this);
    if (this.borrowers.size === 0) this.handle.release(this.isSound);
  }
}

const pools: WeakMap<Runtime, Set<PooledWorker>> = new WeakMap();

function poolOf(runtime: Runtime): Set<PooledWorker> {
  const pool = pools.get(runtime) ?? new Set();
  pools.set(runtime, pool);
  return pool;
}

/** How many workers would have to be started for a team that needs `count`. */
export function missingWorkers(runtime: Runtime, count: number): number {
  return Math.max(0, count - poolOf(runtime).size);
}

/** The oldest `count` workers, with as many new ones as that takes. */
export function borrowWorkers(runtime: Runtime, count: number): PooledWorker[] {
  const pool = poolOf(runtime);
  while (pool.size < count) pool.add(new PooledWorker(runtime.startWorker(), pool));
  return [...pool].slice(0, count);
}
