// Outputs are built in a hidden folder beside their place, and renamed into it when all are complete.
import { existsSync, mkdtempSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const unfinished = new Set<Staging>();

function discardAll(): void {
  for (const staging of unfinished) staging.discard();
}

function onSignal(signal: NodeJS.Signals): void {
  // A program with a handler of its own decides for itself whether to go on. If it exits, we clean up then.
  if (process.listenerCount(signal) > 1) return;
  discardAll();
  process.kill(process.pid, signal);
}

function listen(method: 'on' | 'off'): void {
  process[method]('exit', discardAll);
  for (const signal of SIGNALS) process[method](signal, onSignal);
}

/** One file or folder on its way to `target`. It is removed if the process is interrupted or exits. */
export class Staging {
  readonly target: string;
  /** Where to build it. */
  readonly path: string;
  private readonly folder: string;

  constructor(target: string) {
    if (unfinished.size === 0) listen('on');
    try {
      this.folder = mkdtempSync(join(dirname(target), '.freepoisson-'));
      unfinished.add(this);
    } finally {
      if (unfinished.size === 0) listen('off');
    }
    this.target = target;
    this.path = join(this.folder, 'new');
  }

  discard(): void {
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
    if (unfinished.delete(this) && unfinished.size === 0) listen('off');
  }

  /** Puts all in place, or none. It is synchronous, so that no signal handler runs half way. */
  static commit(all: readonly Staging[]): void {
    const done: [from: string, to: string][] = [];
    const move = (from: string, to: string): void => {
      renameSync(from, to);
      done.push([from, to]);
    };
    try {
      for (const staging of all) {
        // A rename replaces a file in one step. Only a folder, or a file that may have to come back, moves aside.
        const keepOlder = statSync(staging.path).isDirectory() || staging !== all.at(-1);
        if (keepOlder && existsSync(staging.target)) move(staging.target, join(staging.folder, 'older'));
        move(staging.path, staging.target);
      }
    } catch (error) {
      for (const [from, to] of done.reverse()) renameSync(to, from);
      throw error;
    }
  }
}
