/** One measurement, as a process of its own so that its peak memory is its own. Takes and prints JSON. */
import { createSolver, type ParticleOptions } from 'freepoisson';
import { makeSet, type SetName } from './sets.js';

export interface ParticleCase extends ParticleOptions {
  readonly set: SetName;
  readonly count: number;
}

/** For each particle. */
export interface ParticleCost {
  /** The best warm solve with its field. */
  readonly nanoseconds: number;
  /** The growth of the process up to the end of the first solve, with the caller's particles and results. */
  readonly bytes: number;
}

const { set, count, ...given }: ParticleCase = JSON.parse(process.argv[2]);
const options = { backend: 'native', threads: 1, equation: 'coulomb', ...given } as const;
// What does not grow with the count comes first: the code, its kernels and their scratch.
const few = makeSet(set, 30_000);
const solver = await createSolver(few, options);
await solver.solve(few);
const before = process.memoryUsage.rss();
const particles = makeSet(set, count);
const field = new Float64Array(3 * count);
let [best, bytes] = [Infinity, 0];
for (let repeat = 0; repeat < Math.max(2, Math.min(12, 4e6 / count)); repeat++) {
  const start = performance.now();
  (await solver.solve(particles)).field({ out: field });
  best = Math.min(best, performance.now() - start);
  bytes ||= 1024 * process.resourceUsage().maxRSS - before;
}
await solver.close();
const cost: ParticleCost = { nanoseconds: (1e6 * best) / count, bytes: bytes / count };
console.log(JSON.stringify(cost));
