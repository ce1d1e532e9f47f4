/** The stages of a particle sum, which threads share. `sums.ts` gives their order. */

import { RECORD, SUM_CELLS } from '../../kernels/loops/records.js';
import type { Machine } from '../../kernels/machine.js';
import type { Program, Task } from '../../runtime/program.js';
import { type Ascent, type Descent, FarField } from './far-field.js';
import { fetchTriples, SORT_STAGES, type SortArgs } from './key-sort.js';
import { locate, type MeshArgs, MeshTransfer } from './mesh-transfer.js';
import { NearField } from './near-field.js';
import { type PairArgs, PairSums, wholeKernel } from './pair-sums.js';
import { Scratch } from './scratch.js';
import type { Tree } from './tree.js';
import { MOVED_AT_ONCE, type Points, type Records } from './types.js';

/** φ and −∇φ in the caller's order and units. */
export interface Sums {
  readonly potential: Float64Array;
  readonly field: Float64Array;
}

export interface SumArgs extends MeshArgs, SortArgs {
  /** Particle n gets the id `firstId` + n. */
  arrange: Omit<Points, 'lo' | 'hi'> & { order: Int32Array; firstId: number; records: Records };
  direct: PairArgs & { perTask: number };
  ascend: Ascent;
  near: PairArgs & { tree: Tree; tasks: Int32Array };
  descend: Descent;
  deliver: Sums & { sums: Float64Array; order?: Int32Array; strength: number };
}

export type SumStages = { [Name in keyof SumArgs]: (task: Task, args: SumArgs[Name]) => void };

function arrange({ index }: Task, args: SumArgs['arrange']): void {
  const { positions, charges, reach, ids, order, firstId, records } = args;
  const { values, stride } = records;
  const start = index * MOVED_AT_ONCE;
  const end = Math.min(values.length / stride, start + MOVED_AT_ONCE);
  fetchTriples(positions, order, start, end - start, values, stride * start, stride);
  for (let n = start; n < end; n++) values[stride * n + RECORD.charge] = charges ? charges[order[n]] : 0;
  if (stride === RECORD.plain) return;
  for (let n = start, to = stride * n; n < end; n++, to += stride) {
    const from = order[n];
    values[to + RECORD.reach] = typeof reach === 'number' ? reach : reach[from];
    values[to + RECORD.id] = ids === 'index' ? firstId + from : ids === 'none' ? -1 : ids[from];
  }
}

function deliver({ index }: Task, { sums, order, strength, potential, field }: SumArgs['deliver']): void {
  const end = Math.min(sums.length / SUM_CELLS, (index + 1) * MOVED_AT_ONCE);
  for (let n = index * MOVED_AT_ONCE, from = SUM_CELLS * n; n < end; n++, from += SUM_CELLS) {
    const to = order ? order[n] : n;
    // Adding zero turns −0 into 0.
    potential[to] = strength * sums[from] + 0;
    field[3 * to] = strength * sums[from + 1] + 0;
    field[3 * to + 1] = strength * sums[from + 2] + 0;
    field[3 * to + 2] = strength * sums[from + 3] + 0;
  }
}

/** What a thread builds once for a stage's arguments, and not for each task. */
function perStage<Args extends object, Built>(build: (args: Args) => Built): (args: Args) => Built {
  const built = new WeakMap<Args, Built>();
  return (args) => {
    if (!built.has(args)) built.set(args, build(args));
    return built.get(args) as Built;
  };
}

const NO_SHIFT: Float64Array = new Float64Array(3);

function createStages(machine: Machine): SumStages {
  const scratch = new Scratch(machine);
  const pairSums = perStage((args: PairArgs) => new PairSums(machine, args));
  const nearField = perStage((args: SumArgs['near']) => new NearField(pairSums(args), args.tree));
  const farField = perStage((args: Ascent) => new FarField(scratch, args));
  const mesh = new MeshTransfer(scratch);
  return {
    ...SORT_STAGES,
    arrange,
    deliver,
    locate,
    deposit: (task, args) => mesh.deposit(task, args),
    gather: (task, args) => mesh.gather(task, args),
    direct({ index }, args) {
      const { sources, sums, screening, perTask } = args;
      const [pairs, start] = [pairSums(args), index * perTask];
      pairs.addTargets(0, start, Math.min(perTask, sums.length / SUM_CELLS - start));
      pairs.useKernel(wholeKernel(screening));
      pairs.addSources(1, 0, sources.values.length / sources.stride, NO_SHIFT);
      pairs.finish(index);
    },
    near({ index }, args) {
      nearField(args).sum(args.tasks[2 * index], args.tasks[2 * index + 1]);
      pairSums(args).finish(index);
    },
    ascend: (task, args) => farField(args).ascend(task),
    descend: (task, args) => farField(args).descend(task, args),
  };
}

export const stagesOn = (machine: Machine): SumStages =>
  machine.once('particle sums', () => createStages(machine));

export const PARTICLE_SUMS: Program<undefined, SumStages> = { name: 'particle sums', create: stagesOn };
