import { FreePoissonError } from '../../base/errors.js';

export function invalid(message: string): FreePoissonError {
  return new FreePoissonError('INVALID_FILE', message);
}

export function unsupported(message: string): FreePoissonError {
  return new FreePoissonError('UNSUPPORTED', message);
}

/** Text from a file or a user, made harmless for one line of a header or a terminal. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, ' ');
}

/** A short piece of a file, for a message. */
export function quote(text: string): string {
  const shown = oneLine(text).trim();
  return `"${shown.length > 60 ? `${shown.slice(0, 60)}…` : shown}"`;
}

export function describeBytes(bytes: number): string {
  if (bytes < 2 ** 20) return `${bytes} bytes`;
  const [unit, size] = bytes < 2 ** 30 ? ['MiB', bytes / 2 ** 20] : ['GiB', bytes / 2 ** 30];
  return `${Number(size.toPrecision(4))} ${unit}`;
}

/** Runs `work`, and starts the message of any error of ours with the name of the file at fault. */
export async function inFile<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (cause) {
    if (!(cause instanceof FreePoissonError) || cause.code === 'ABORTED') throw cause;
    throw new FreePoissonError(cause.code, `${oneLine(name)}: ${cause.message}`, { cause });
  }
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new FreePoissonError('ABORTED', 'cancelled', { cause: signal.reason });
}
