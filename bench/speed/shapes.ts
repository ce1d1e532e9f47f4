/** Grids that are small, flat or long, or whose cells are no cubes, by the method that `auto` takes. */
import { type Backend, createSolver, type Vec3 } from 'freepoisson';
import { printTable } from './runner.js';
import type { Choices } from './suites.js';

const CASES: readonly (readonly [shape: Vec3, spacing?: Vec3])[] = [
  [[8, 8, 8]],
  [[32, 32, 32]],
  [[61, 67, 71]],
  [[512, 512, 32]],
  [[1024, 1024, 8]],
  [[1024, 1024, 1]],
  [[16, 16, 8192]],
  [
    [128, 128, 128],
    [1, 1, 100],
  ],
];

/** Each case solves for about this long, and at least three times. */
const SECONDS: number = 0.4;

/** The method, and the best time of a whole call of `solve`. */
async function measure(shape: Vec3, spacing: Vec3, backend: Backend): Promise<[string, number]> {
  const solver = await createSolver({ shape, spacing }, { backend, threads: 1 });
  const values = new Float64Array(shape[0] * shape[1] * shape[2]).map((_, n) => (n % 251) - 125);
  const { method, potential } = await solver.solve(values);
  let best = Infinity;
  for (let solves = 0, spent = 0; solves < 3 || spent < SECONDS; solves++) {
    const start = performance.now();
    await solver.solve(values, { out: potential.values });
    const seconds = (performance.now() - start) / 1000;
    best = Math.min(best, seconds);
    spent += seconds;
  }
  await solver.close();
  return [method, best];
}

export async function shapes({ backends }: Choices): Promise<void> {
  const rows = [['Points', 'Method', ...backends.flatMap((backend) => [`${backend}, ms`, 'ns/point'])]];
  for (const [shape, spacing] of CASES) {
    const row = [shape.join(' × ') + (spacing ? `, cells ${spacing.join(':')}` : ''), ''];
    for (const backend of backends) {
      const [method, seconds] = await measure(shape, spacing ?? [1, 1, 1], backend);
      const perPoint = (1e9 * seconds) / (shape[0] * shape[1] * shape[2]);
      row[1] = method;
      row.push(...[1000 * seconds, perPoint].map((value) => String(+value.toPrecision(2))));
    }
    rows.push(row);
  }
  printTable('One thread, planning excluded', rows);
}
