import { FreePoissonError } from '../base/errors.js';

interface Listener {
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: { stage: string; fraction: number }) => void;
}

/** Since a reading of `performance.now()`. */
export const secondsSince = (start: number): number => (performance.now() - start) / 1000;

/** Progress, cancellation and stage times for a solve, or for a part of one. */
export class Monitor {
  private spent: number = 0;

  constructor(
    private readonly listener: Listener = {},
    /** Seconds by stage, for the whole solve. */
    readonly seconds: Record<string, number> = {},
    private readonly stage?: string,
    private readonly start: number = 0,
    private readonly width: number = 1,
  ) {}

  /** The next `share` of this work. Parts of a named stage count towards that stage. */
  part(share: number, stage?: string): Monitor {
    const start = this.start + this.spent * this.width;
    this.spent += share;
    return new Monitor(this.listener, this.seconds, this.stage ?? stage, start, share * this.width);
  }

  /** The same work, left out of the stage times. */
  untimed(): Monitor {
    return new Monitor(this.listener, {}, this.stage, this.start, this.width);
  }

  /** The same work, with a function that is called at every report and may throw to end it. */
  watched(check: () => void): Monitor {
    const { signal, onProgress } = this.listener;
    const listener: Listener = {
      signal,
      onProgress(progress) {
        onProgress?.(progress);
        check();
      },
    };
    const start = this.start + this.spent * this.width;
    return new Monitor(listener, this.seconds, this.stage, start, this.width);
  }

  /** Reports the end. It is too late to cancel. */
  finish(): void {
    this.listener.onProgress?.({ stage: 'done', fraction: 1 });
  }

  throwIfAborted(): void {
    const { signal } = this.listener;
    if (signal?.aborted)
      throw new FreePoissonError('ABORTED', 'the solve was cancelled', { cause: signal.reason });
  }

  /** Reports that `done`, from 0 to 1, of this work is over. */
  report(done: number): void {
    // Rounded, so that the end of one part never lies past the start of the next.
    const fraction = Math.min(1, Math.round(1e6 * (this.start + done * this.width) + 0.123) / 1e6);
    this.listener.onProgress?.({ stage: this.stage ?? 'solve', fraction });
    this.throwIfAborted();
  }

  addTime(seconds: number): void {
    const stage = this.stage ?? 'solve';
    this.seconds[stage] = (this.seconds[stage] ?? 0) + seconds;
  }
}
