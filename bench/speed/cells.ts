/** A cell-centred hierarchy against uniform MLC, point for point. */
import { type Backend, createSolver } from 'freepoisson';
import { cellHierarchy } from './hierarchy.js';
import { printTable, runCase } from './runner.js';
import type { Choices } from './suites.js';

async function hierarchySeconds(
  size: number,
  levels: number,
  backend: Backend,
  repeats: number,
): Promise<number> {
  const source = cellHierarchy(size, levels);
  const values = source.levels.map((boxes) => boxes.map((box) => box.values));
  const solver = await createSolver(source, { backend, threads: 1 });
  const out = (await solver.solve(values)).potential.levels.map((boxes) => boxes.map((box) => box.values));
  let best = Infinity;
  for (let repeat = 0; repeat < repeats; repeat++)
    best = Math.min(best, (await solver.solve(values, { out })).timings.solve);
  await solver.close();
  return best;
}

export async function cells({ size = 256, rounds, backends }: Choices): Promise<void> {
  const rows = [['Back end', 'Levels', 'ns/point', 'Over uniform MLC']];
  for (const backend of backends) {
    const uniform = runCase({ size, backend, method: 'mlc', threads: 1, repeats: 4 * rounds }).seconds;
    for (const levels of [2, 3]) {
      const each = (await hierarchySeconds(size, levels, backend, 2 * rounds)) / levels;
      rows.push([
        backend,
        String(levels),
        ((1e9 * each) / size ** 3).toFixed(1),
        (each / uniform).toFixed(2),
      ]);
    }
  }
  printTable(`Cell averages in boxes of 32³, with ${size}³ on each level and ratio 2, on one thread`, rows);
}
