// Results go to stdout, and everything else to stderr.

import { type ErrorCode, FreePoissonError } from '../base/errors.js';
import { oneLine } from '../formats/core/errors.js';

const USER_FAULTS: readonly ErrorCode[] = [
  'INVALID_INPUT',
  'INVALID_OPTION',
  'INVALID_FILE',
  'UNSUPPORTED',
  'TOO_LARGE',
];

/** Prints the error as one line, and gives the exit code: 2 for wrong usage or input, else 1. */
export function reportFailure(error: unknown): number {
  process.stderr.write(
    `freepoisson: error: ${oneLine(error instanceof Error ? error.message : `${error}`)}\n`,
  );
  return error instanceof FreePoissonError && USER_FAULTS.includes(error.code) ? 2 : 1;
}

/** For a path that is found to be unusable before any work is done: that is wrong usage, as a full disk is not. */
export function blamePath(error: unknown): never {
  if (!(error instanceof FreePoissonError && error.code === 'IO')) throw error;
  throw new FreePoissonError('INVALID_OPTION', error.message, { cause: error });
}

const printed = new Set<string>();

/** Prints the warnings that have not been printed yet. */
export function printWarnings(warnings: readonly string[] = []): void {
  for (const warning of warnings) {
    if (!printed.has(warning)) process.stderr.write(`warning: ${oneLine(warning)}\n`);
    printed.add(warning);
  }
}

export type SummaryRow = readonly [label: string, text: string | undefined];

/** Two columns. Rows without a text are left out. */
export function printRows(rows: readonly SummaryRow[]): void {
  const lines = rows.flatMap(([label, text]) => (text ? [`${label.padEnd(10)} ${oneLine(text)}\n`] : []));
  process.stdout.write(lines.join(''));
}

export function printJson(value: object): void {
  process.stdout.write(`${JSON.stringify(value)}\n`);
}

/** Ten significant digits, without trailing zeros. */
export function rounded(value: number): string {
  const short = Number(value.toPrecision(10));
  const size = Math.abs(short);
  return size >= 1e10 || (size > 0 && size < 1e-4) ? short.toExponential() : `${short}`;
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}
