/** A cell-centred hierarchy against uniform MLC, point for point. */
import { type Backend, createSolver } from 'freepoisson';
import { fillDensity } from './gaussian.js';
import { cellHierarchy } from './hierarchy.js';
import { printTable } from './runner.js';
import type { Choices } from './suites.js';

/**
 * The best seconds for `levels`·`size`³ points, of the hierarchy and of uniform grids. The two take turns, so that
 * a slow spell of the machine hits both alike.
 */
async function compare(size: number, levels: number, backend: Backend, turns: number): Promise<number[]> {
  const options = { backend, threads: 1 };
  const source = cellHierarchy(size, levels);
  const values = source.levels.map((boxes) => boxes.map((box) => box.values));
  const nested = await createSolver(source, options);
  const out = (await nested.solve(values)).potential.levels.map((boxes) => boxes.map((box) => box.values));
  const uniform = await createSolver(
    { shape: [size, size, size], spacing: 1 / size },
    { ...options, method: 'mlc' },
  );
  const density = new Float64Array(size ** 3);
  fillDensity(density, size);
  const potential = (await uniform.solve(density)).potential.values;
  let best = [Infinity, Infinity];
  for (let turn = 0; turn < turns; turn++) {
    const seconds = [(await nested.solve(values, { out })).timings.solve, 0];
    for (let grid = 0; grid < levels; grid++)
      seconds[1] += (await uniform.solve(density, { out: potential })).timings.solve;
    best = best.map((least, i) => Math.min(least, seconds[i]));
  }
  await Promise.all([nested.close(), uniform.close()]);
  return best;
}

export async function cells({ size = 256, rounds, backends }: Choices): Promise<void> {
  const rows = [['Back end', 'Levels', 'ns/point', 'Uniform MLC', 'Ratio']];
  for (const backend of backends) {
    for (const levels of [2, 3]) {
      const [nested, uniform] = await compare(size, levels, backend, 4 * rounds);
      const costs = [nested, uniform].map((seconds) => ((1e9 * seconds) / levels / size ** 3).toFixed(1));
      rows.push([backend, String(levels), ...costs, (nested / uniform).toFixed(2)]);
    }
  }
  printTable(`Cell averages in boxes of 32³, with ${size}³ on each level and ratio 2, on one thread`, rows);
}
