/** One measurement, as a process of its own so that its peak memory is its own. Takes and prints JSON. */
import { createSolver } from 'freepoisson';
import { fillDensity, relativeError } from './gaussian.js';
import type { Case, Measurement } from './runner.js';

const { size, repeats, ...options }: Case = JSON.parse(process.argv[2]);
// Ordinary arrays, as most callers have. The potential's array is the first solve's, used again.
const values = new Float64Array(size ** 3);
fillDensity(values, size);
const solver = await createSolver({ shape: [size, size, size], spacing: 1 / size }, options);
const first = await solver.solve(values);
const out = first.potential.values;
let best = first.timings;
for (let repeat = 0; repeat < repeats; repeat++) {
  const { timings } = await solver.solve(values, { out });
  if (timings.solve < best.solve) best = timings;
}
const peakMiB = process.resourceUsage().maxRSS / 1024;
await solver.close();
const measurement: Measurement = {
  seconds: best.solve,
  error: relativeError(out, size),
  peakMiB,
  planSeconds: best.plan,
  stages: best.stages,
};
console.log(JSON.stringify(measurement));
