/** One workload, as a process of its own so that its peak memory is its own. Takes and prints JSON. */
import { type Backend, createSolver, type Hierarchy } from 'freepoisson';
import { connect } from 'freepoisson/mpi';
import { LAYOUTS, type WorkloadName } from './layouts.js';
import { densityOn, randomSource, relativeError } from './workloads.js';

export interface HierarchyCase {
  readonly name: WorkloadName;
  readonly backend: Backend;
  readonly threads?: number;
  readonly seed?: number;
  readonly deeper?: number;
  readonly centering?: 'cell' | 'node';
  /** Multiplies each value by a random number from 0 to 2, so that no patch is smooth. */
  readonly isRough?: boolean;
  /** Set under an MPI launcher. Each rank takes a run of each level's boxes. */
  readonly onRanks?: boolean;
  /** Leaves out all but the time of a solve. */
  readonly isBrief?: boolean;
}

/** Times are in seconds, and the best of several. */
export interface HierarchyMeasurement {
  readonly cells: number;
  readonly seconds: number;
  readonly peakBytes: number;
  readonly planSeconds?: number;
  /** Of the first `field()` on a new plan, and of later ones. */
  readonly firstFieldSeconds?: number;
  readonly fieldSeconds?: number;
  readonly error?: number;
}

/** Threads and ranks each compile their JavaScript during the first dozen solves, on the cores that are being timed. */
const [SOLVES, PARALLEL_SOLVES] = [6, 24];

async function bestOf(times: number, work: () => unknown): Promise<number> {
  let best = Infinity;
  for (let turn = 0; turn < times; turn++) {
    const start = performance.now();
    await work();
    best = Math.min(best, (performance.now() - start) / 1e3);
  }
  return best;
}

const valuesOf = ({ levels }: Hierarchy): Float64Array[][] =>
  levels.map((boxes) => boxes.map(({ values }) => values));

const given: HierarchyCase = JSON.parse(process.argv[2]);
const { name, backend, threads = 1, seed = 1, deeper = 0, centering = 'cell' } = given;
const communicator = given.onRanks ? await connect() : undefined;
const { rank = 0, size = 1 } = communicator ?? {};
const next = randomSource(seed);
const layout = LAYOUTS[name](next, deeper);
const cells = layout.cubes.flat().reduce((sum, { side }) => sum + side ** 3, 0);
const cubes = layout.cubes.map((list) =>
  list.filter((_, i) => Math.floor((i * size) / list.length) === rank),
);
const source = densityOn({ ...layout, cubes }, centering);
const density = valuesOf(source);
if (given.isRough)
  for (const values of density.flat()) for (const i of values.keys()) values[i] *= 2 * next();

const options = { equation: 'coulomb', backend, threads, communicator } as const;
const solver = await createSolver(source, options);
const out = valuesOf((await solver.solve(density)).potential);
const seconds = await bestOf(threads * size > 1 ? PARALLEL_SOLVES : SOLVES * (cells < 1e6 ? 4 : 1), () =>
  solver.solve(density, { out }),
);
let measurement: HierarchyMeasurement = { cells, seconds, peakBytes: 1024 * process.resourceUsage().maxRSS };
if (!given.isBrief) {
  let fieldSeconds = Infinity;
  for (let turn = 0; turn < 3; turn++) {
    const solution = await solver.solve(density, { out });
    fieldSeconds = Math.min(fieldSeconds, await bestOf(1, () => solution.field()));
  }
  const planSeconds = await bestOf(3, async () => (await createSolver(source, options)).close());
  let firstFieldSeconds = Infinity;
  for (let turn = 1; turn <= 3; turn++) {
    // The same boxes would replay the last plan of the field, so each regrid drops one more of the finest.
    const regridded = <T>(levels: readonly (readonly T[])[]): T[][] =>
      levels.map((boxes, depth) => boxes.slice(depth === levels.length - 1 ? turn : 0));
    const fresh = await createSolver({ ...source, levels: regridded(source.levels) }, options);
    const solution = await fresh.solve(regridded(density), { out: regridded(out) });
    firstFieldSeconds = Math.min(firstFieldSeconds, await bestOf(1, () => solution.field()));
    await fresh.close();
  }
  const error = given.isRough
    ? undefined
    : relativeError((await solver.solve(density, { out })).potential, layout);
  measurement = { ...measurement, planSeconds, firstFieldSeconds, fieldSeconds, error };
}
await solver.close();
await communicator?.close();
if (rank === 0) console.log(JSON.stringify(measurement));
