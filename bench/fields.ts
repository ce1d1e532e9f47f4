// What fields, point values and the error estimate cost, as ratios to a solve of the same grid.
//   npm run bench:fields -- [--size 256]
import { parseArgs } from 'node:util';
import { Resolution } from '../dist/evaluate/resolution.js';
import { Solved } from '../dist/evaluate/solved.js';
import { createSolver, type GridLayout } from '../dist/index.js';

const size = Number(parseArgs({ options: { size: { type: 'string', default: '256' } } }).values.size);
const spacing = 2 / (size - 1);
const layout: GridLayout = { shape: [size, size, size], spacing, origin: [-1, -1, -1] };
const samples = size ** 3;

function seconds(work: () => unknown): number {
  const start = performance.now();
  work();
  return (performance.now() - start) / 1000;
}

const best = (runs: number, work: () => unknown): number =>
  Math.min(...Array.from({ length: runs }, () => seconds(work)));

function gaussian(sigma: number): Float64Array {
  const line = Array.from({ length: size }, (_, n) => Math.exp(-0.5 * ((n * spacing - 1) / sigma) ** 2));
  return new Float64Array(samples).map(
    (_, n) => line[Math.floor(n / size ** 2)] * line[Math.floor(n / size) % size] * line[n % size],
  );
}

/** Scattered in the cube [−half, half]³, or on its faces. */
function points(count: number, half: number, onFaces: boolean): Float64Array {
  const turns = [0.8191725134, 0.6710436067, 0.5497004779];
  return new Float64Array(3 * count).map((_, n) => {
    const point = Math.floor(n / 3);
    return (
      half * (onFaces && n % 3 === point % 3 ? (point % 2) * 2 - 1 : 2 * ((point * turns[n % 3]) % 1) - 1)
    );
  });
}

const solver = await createSolver(layout, { threads: 1 });
const out = new Float64Array(samples);
for (const [name, sigma] of [
  ['compact charge', 0.13],
  ['charge up to the edge', 2],
] as const) {
  const values = gaussian(sigma);
  await solver.solve(values, { out });
  const solution = await solver.solve(values, { out });
  const row = (what: string, time: number): void =>
    console.log(
      `  ${what.padEnd(28)}${((1e9 * time) / samples).toFixed(2).padStart(8)} ns a sample${(time / solution.timings.solve).toFixed(3).padStart(9)} solves`,
    );
  console.log(`${name}, ${size}³, ${solution.method}, ${solution.backend}, one thread`);
  row('solve', solution.timings.solve);
  const kernel = { strength: 1, screening: 0 };
  row(
    'added to every solve',
    best(20, () => new Resolution(new Solved({ ...layout, values }, solution.potential, kernel))),
  );
  row(
    'warnings and estimate',
    seconds(() => solution.warnings),
  );
  row('field()', seconds(solution.field));
  row(
    'first point outside',
    seconds(() => solution.potentialAt([9, 9, 9])),
  );
  for (const [where, half, count] of [
    ['inside', 1, 100_000],
    ['10 widths', 10, 100_000],
    ['2 widths', 2, 20_000],
    ['1.01 widths', 1.01, 5000],
  ] as const) {
    const list = points(count, half, half > 1);
    const [potential, field] = [solution.potentialAt, solution.fieldAt].map((method) =>
      ((1e6 * seconds(() => method(list))) / count).toFixed(1),
    );
    console.log(
      `  ${`${count} points, ${where}`.padEnd(28)}${potential.padStart(8)} µs each, field ${field} µs`,
    );
  }
}
await solver.close();
