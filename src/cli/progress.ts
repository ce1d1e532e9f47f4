import type { Params, SingleBar } from 'cli-progress';

/** Says what is going on, and how much of it is done if that is known. */
export type ShowProgress = (label: string, fraction?: number) => void;

/** Work that ends sooner than this shows no bar. */
const DELAY_MS = 400;
const WIDTH = 30;

function drawBar(
  _options: unknown,
  { progress }: Params,
  payload: { label: string; isKnown: boolean },
): string {
  if (!payload.isKnown) return payload.label;
  const bar = '█'.repeat(Math.round(WIDTH * progress)).padEnd(WIDTH, '░');
  return `${bar} ${`${Math.floor(100 * progress)}`.padStart(3)}% ${payload.label}`;
}

/** Runs `work` with a progress bar on stderr, if that is a terminal. The bar is gone afterwards. */
export async function withProgress<Result>(work: (show: ShowProgress) => Promise<Result>): Promise<Result> {
  if (!process.stderr.isTTY) return work(() => {});
  const { default: bars } = await import('cli-progress');
  const start = performance.now();
  let bar: SingleBar | undefined;
  try {
    return await work((label, fraction) => {
      const payload = { label, isKnown: fraction !== undefined };
      if (bar) bar.update(fraction ?? 0, payload);
      else if (performance.now() - start > DELAY_MS) {
        // The terminal's modes are left alone, so that Ctrl-C has nothing to restore.
        bar = new bars.SingleBar({
          format: drawBar,
          clearOnComplete: true,
          hideCursor: false,
          linewrap: true,
        });
        bar.start(1, fraction ?? 0, payload);
      }
    });
  } finally {
    bar?.stop();
  }
}
