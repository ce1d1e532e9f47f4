import { platform } from '#platform';
import type { Monitor } from './monitor.js';

/** How long the calling thread works before it lets timers, signals and the page run. */
const SLICE_MS: number = 25;

/** Runs work of the calling thread alone, with progress and cancellation. It yields the share that is done. */
export async function paced(work: Iterable<number>, monitor: Monitor): Promise<void> {
  const started = performance.now();
  let lastYield = started;
  monitor.report(0);
  for (const done of work) {
    if (performance.now() - lastYield < SLICE_MS) continue;
    await platform.yieldToEvents();
    lastYield = performance.now();
    monitor.report(done);
  }
  monitor.addTime((performance.now() - started) / 1000);
}
