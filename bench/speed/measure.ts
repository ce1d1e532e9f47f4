/** One measurement, as a process of its own so that its peak memory is its own. Takes and prints JSON. */
import { createSolver } from 'freepoisson';
import { fillDensity, relativeError } from './gaussian.js';
import type { Case, OwnMeasurement } from './runner.js';

const { size, repeats, ...options }: Case = JSON.parse(process.argv[2]);
// Ordinary arrays, as most callers have. The potential's array is the first solve's, used again.
const values = new Float64Array(size ** 3);
fillDensity(values, size);
const solver = await createSolver({ shape: [size, size, size], spacing: 1 / size }, options);
const first = await solver.solve(values);
const out = first.potential.values;
let best = first.timings;
const times: number[] = [];
for (let repeat = 0; repeat < repeats; repeat++) {
  const { timings } = await solver.solve(values, { out });
  times.push(timings.solve);
  if (timings.solve < best.solve) best = timings;
}
const peakMiB = process.resourceUsage().maxRSS / 1024;
await solver.close();
// The earlier half runs while V8 still compiles.
const warm = times.slice(times.length >> 1).sort((a, b) => a - b);
const measurement: OwnMeasurement = {
  medianSeconds: warm[warm.length >> 1],
  seconds: best.solve,
  error: relativeError(out, size),
  peakMiB,
  planSeconds: best.plan,
  firstSeconds: first.timings.solve,
  stages: best.stages,
};
console.log(JSON.stringify(measurement));
