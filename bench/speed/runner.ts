import { execFile, execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Backend, Method } from 'freepoisson';

export interface Case {
  readonly size: number;
  readonly repeats: number;
  readonly threads: number;
  readonly method: Method;
  readonly backend: Backend;
}

export interface Measurement {
  /** The best of the solves. */
  readonly seconds: number;
  readonly error: number;
  readonly peakMiB: number;
  readonly planSeconds?: number;
  readonly stages?: Readonly<Record<string, number>>;
}

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
const BASELINE: string = pathOf('../hockney');

export function buildBaseline(): void {
  const flags = [
    '-O3',
    '-march=native',
    '-fopenmp',
    pathOf('../../bench/hockney.c'),
    '-lfftw3',
    '-lm',
    '-o',
    BASELINE,
  ];
  try {
    execFileSync(process.env.CC ?? 'cc', flags, { stdio: ['ignore', 'ignore', 'inherit'] });
  } catch {
    console.error('The baseline needs a C compiler and FFTW (Debian: apt-get install gcc libfftw3-dev).');
    process.exit(1);
  }
}

export function runBaseline(size: number, threads: number, repeats: number): Measurement {
  const env = { ...process.env, OMP_NUM_THREADS: String(threads) };
  return JSON.parse(execFileSync(BASELINE, [String(size), String(repeats)], { env, encoding: 'utf8' }));
}

const argumentsFor = (problem: Case): string[] => [pathOf('measure.js'), JSON.stringify(problem)];

export function runCase(problem: Case): Measurement {
  return JSON.parse(execFileSync(process.execPath, argumentsFor(problem), { encoding: 'utf8' }));
}

/** `runCase`, beside other work. */
export async function startCase(problem: Case): Promise<Measurement> {
  return JSON.parse((await promisify(execFile)(process.execPath, argumentsFor(problem))).stdout);
}

/** Runs the jobs in turn, `rounds` times over, so that a slow spell of the machine hits them all alike. */
export function bestOfRounds(jobs: readonly (() => Measurement)[], rounds: number): Measurement[] {
  const best = jobs.map((job) => job());
  for (let round = 1; round < rounds; round++) {
    for (const [i, job] of jobs.entries()) {
      const next = job();
      if (next.seconds < best[i].seconds) best[i] = next;
    }
  }
  return best;
}

/** Prints a Markdown table with aligned columns. */
export function printTable(title: string, rows: readonly (readonly string[])[]): void {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, i) => (i ? cell.padStart(widths[i]) : cell.padEnd(widths[i]))).join(' | ')} |`;
  const rule = `|${widths.map((width, i) => '-'.repeat(width + 1) + (i ? ':' : '-')).join('|')}|`;
  console.log([`\n${title}\n`, line(rows[0]), rule, ...rows.slice(1).map(line)].join('\n'));
}
