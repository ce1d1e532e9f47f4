/**
 * The gain from a second thread, beside the most that the machine allows: that of two separate processes at once.
 * On a shared host one core is often slower than the other, so this suite takes medians, and not the best solve.
 */
import { type Case, printTable, runCase, startCase } from './runner.js';
import { type Choices, repeatsFor } from './suites.js';

/** Solves a second with one thread, with two, and with two processes of one thread. */
async function rates(problem: Case): Promise<number[]> {
  const one = runCase(problem);
  const two = runCase({ ...problem, threads: 2, repeats: 2 * problem.repeats });
  const pair = await Promise.all([startCase(problem), startCase(problem)]);
  return [[one], [two], pair].map((runs) =>
    runs.reduce((sum, { medianSeconds }) => sum + 1 / medianSeconds, 0),
  );
}

export async function threads({ size = 256, rounds, methods, backends }: Choices): Promise<void> {
  const rows = [['Solver', 'Two threads, faster by', 'Two processes', 'Threads over processes']];
  for (const backend of backends) {
    for (const method of methods) {
      let sums = [0, 0, 0];
      for (let round = 0; round < rounds; round++) {
        const next = await rates({ size, method, backend, threads: 1, repeats: repeatsFor(size) });
        sums = sums.map((sum, i) => sum + next[i]);
      }
      const [one, two, pair] = sums;
      rows.push([
        `${method}, ${backend}`,
        ...[two / one, pair / one, two / pair].map((gain) => gain.toFixed(2)),
      ]);
    }
  }
  printTable(`${size}³ points, the mean over ${rounds} rounds of the median solve`, rows);
}
