/** node build/scaling/base.js [BACKEND]: what the limit on the base costs one process, and what it saves many. */
import { createSolver, type Options } from 'freepoisson';
import { markdown } from '../paper/print.js';

const backend = process.argv[2] as Options['backend'];
const rows: string[][] = [];
for (const side of [192, 320]) {
  // A hierarchy of one box is all base, unless the limit cuts it into patches.
  const layout = { centering: 'node', levels: [[{ shape: [side, side, side], spacing: 1 }]] } as const;
  const [values, out] = [0, 1].map(() => [[new Float64Array(side ** 3).fill(1)]]);
  const [whole, cut] = [[], []] as { solve: number; coarse: number }[][];
  for (const [method, runs] of [
    ['auto', whole],
    ['mlc', cut],
  ] as const) {
    const solver = await createSolver(layout, { method, backend, threads: 1 });
    for (let run = 0; run < 3; run++) {
      const { timings } = await solver.solve(values, { out });
      runs.push({ solve: timings.solve, coarse: timings.stages.root });
    }
    await solver.close();
  }
  const best = (runs: typeof whole, part: 'solve' | 'coarse'): string =>
    (1000 * Math.min(...runs.map((run) => run[part]))).toFixed(0);
  rows.push([`${side}³`, best(whole, 'solve'), best(cut, 'solve'), best(cut, 'coarse')]);
}
console.log(markdown(['coarsest level', 'whole ms', 'in patches ms', 'left for rank 0 ms'], rows));
