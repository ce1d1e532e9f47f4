/** What fields, point values and the error estimate cost, as ratios to a solve of the same grid. */
import { type Backend, createSolver, type GridLayout } from 'freepoisson';
import { printTable } from '../speed/runner.js';
import { pointsIn } from './exact.js';

/** The steps of a time loop, of which the best counts. */
const STEPS: number = 6;
const CHARGES: readonly (readonly [name: string, sigma: number])[] = [
  ['Compact charge', 0.13],
  ['Charge up to the edge', 2],
];

function seconds(work: () => unknown): number {
  const start = performance.now();
  work();
  return (performance.now() - start) / 1000;
}

function bell(size: number, sigma: number): Float64Array {
  const line = Array.from({ length: size }, (_, n) =>
    Math.exp(-0.5 * (((2 * n) / (size - 1) - 1) / sigma) ** 2),
  );
  return new Float64Array(size ** 3).map(
    (_, n) => line[Math.floor(n / size ** 2)] * line[Math.floor(n / size) % size] * line[n % size],
  );
}

export async function cost(size: number, backend: Backend, threads: number): Promise<void> {
  const layout: GridLayout = { shape: [size, size, size], spacing: 2 / (size - 1), origin: [-1, -1, -1] };
  const solver = await createSolver(layout, { threads, backend });
  const rows = new Map<string, string[]>();
  const note = (work: string, figure: string): unknown => rows.set(work, [...(rows.get(work) ?? []), figure]);
  for (const [, sigma] of CHARGES) {
    const values = bell(size, sigma);
    let solution = await solver.solve(values);
    const out = solution.potential.values;
    const [x, y, z] = solution.field().map((component) => component.values);
    const times: number[][] = [];
    for (let step = 0; step < STEPS; step++) {
      solution = await solver.solve(values, { out });
      const field = seconds(() => solution.field({ out: [x, y, z] }));
      times.push([solution.timings.solve, field, seconds(() => solution.warnings)]);
    }
    const [solve, field, warnings] = times[0].map((_, n) => Math.min(...times.map((step) => step[n])));
    const inSolves = (time: number): string => `${(time / solve).toFixed(2)} solves`;
    note('A solve', `${(1e3 * solve).toPrecision(3)} ms`);
    note('field({ out })', inSolves(field));
    note('warnings and errorEstimate', inSolves(warnings));
    note('The first point outside', inSolves(seconds(() => solution.potentialAt([9, 9, 9]))));
    for (const [where, widths, count] of [
      ['inside', 1, 1_000_000],
      ['at 10 widths', 10, 100_000],
      ['at 2 widths', 2, 20_000],
      ['at 1.01 widths', 1.01, 5000],
    ] as const) {
      const points = pointsIn(count, widths, widths > 1);
      const each = (1e6 * seconds(() => solution.fieldAt(points))) / count;
      note(
        `fieldAt, ${count.toLocaleString('en')} points ${where}`,
        `${Number(each.toPrecision(2))} µs each`,
      );
    }
  }
  await solver.close();
  printTable(`${size}³, james, ${backend}, threads: ${threads}`, [
    ['Work', ...CHARGES.map(([name]) => name)],
    ...Array.from(rows, ([work, figures]) => [work, ...figures]),
  ]);
}
