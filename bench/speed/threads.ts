/**
 * The gain from a second thread in the second to fourth solves of a process, beside the most that the machine
 * allows: that of two separate processes at once.
 */
import { type Case, printTable, runCase, startCase } from './runner.js';
import type { Choices } from './suites.js';

/** Solves a second with one thread, with two, and with two processes of one thread. */
async function rates(problem: Case): Promise<number[]> {
  const one = runCase(problem);
  const two = runCase({ ...problem, threads: 2 });
  const pair = await Promise.all([startCase(problem), startCase(problem)]);
  return [[one], [two], pair].map((runs) => runs.reduce((sum, { seconds }) => sum + 1 / seconds, 0));
}

export async function threads({ size = 256, rounds, methods, backends }: Choices): Promise<void> {
  const rows = [['Solver', 'Two threads, faster by', 'Two processes', 'Threads over processes']];
  for (const backend of backends) {
    for (const method of methods) {
      let best = [0, 0, 0];
      for (let round = 0; round < rounds; round++) {
        const next = await rates({ size, method, backend, threads: 1, repeats: 3 });
        best = best.map((rate, i) => Math.max(rate, next[i]));
      }
      const [one, two, pair] = best;
      rows.push([
        `${method}, ${backend}`,
        ...[two / one, pair / one, two / pair].map((gain) => gain.toFixed(2)),
      ]);
    }
  }
  printTable(`${size}³ points, the best of the second to fourth solves, over ${rounds} rounds`, rows);
}
