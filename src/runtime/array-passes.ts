/** Plain passes over whole arrays, shared among a team's threads so that they do not hold up a solve. */
import { allocateValues } from '../base/allocate.js';
import { type ArrayRef, type Machine, rowsAt } from '../kernels/machine.js';
import type { Monitor } from './monitor.js';
import type { Program, Task } from './program.js';
import type { Installed, Team } from './team.js';

/** The cells of one task, and of one run through the heap. */
const [TASK_CELLS, RUN_CELLS] = [2 ** 17, 2 ** 13];

interface ArrayPassArgs {
  readonly arrays: readonly ArrayRef[];
  /** For each task, its array and its first cell. */
  readonly tasks: readonly (readonly [array: number, start: number])[];
  /** One cell, which `inspect` may set. */
  readonly nonFinite: Float64Array;
}

type PassStages = Record<'clear' | 'inspect', (task: Task, args: ArrayPassArgs) => void>;

function createStages(machine: Machine): PassStages {
  const scratch = machine.allocate(RUN_CELLS);
  const byRuns =
    (
      work: (array: ArrayRef, at: number, cells: number, nonFinite: Float64Array) => void,
    ): PassStages['clear'] =>
    ({ index }, { arrays, tasks, nonFinite }) => {
      const [number, start] = tasks[index];
      const end = Math.min(arrays[number].length, start + TASK_CELLS);
      for (let at = start; at < end; at += RUN_CELLS)
        work(arrays[number], at, Math.min(RUN_CELLS, end - at), nonFinite);
    };
  return {
    clear: byRuns((array, at, cells) =>
      machine.writeRun(array, at, cells, scratch, (place) => machine.zero(rowsAt(place, 0), [1, 1, cells])),
    ),
    inspect: byRuns((array, at, cells, nonFinite) => {
      const run = rowsAt(machine.readable(array, at, cells, scratch), 0);
      if (!Number.isFinite(machine.measure(run, [1, 1, cells]).sum)) nonFinite[0] = 1;
    }),
  };
}

export const ARRAY_PASSES: Program<undefined, PassStages> = {
  name: 'array passes',
  create: createStages,
};

const installed: WeakMap<Team, Promise<Installed<PassStages>>> = new WeakMap();

/** The arrays must be within reach of the team's threads. Returns whether any task met a sum that is not finite. */
async function run(
  team: Team,
  stage: keyof PassStages,
  arrays: readonly Float64Array[],
  monitor: Monitor,
): Promise<boolean> {
  const tasks: [number, number][] = [];
  for (const [number, { length }] of arrays.entries())
    for (let start = 0; start < length; start += TASK_CELLS) tasks.push([number, start]);
  if (tasks.length === 0) return false;
  const stages = installed.get(team) ?? team.install(ARRAY_PASSES, undefined);
  installed.set(team, stages);
  const nonFinite = allocateValues(1, team.threads > 1);
  const args = { arrays: arrays.map((array) => team.lend(array) as ArrayRef), tasks, nonFinite };
  await (await stages).run(stage, tasks.length, args, monitor.part(0).untimed());
  return nonFinite[0] !== 0;
}

export async function clearArrays(
  team: Team,
  arrays: readonly Float64Array[],
  monitor: Monitor,
): Promise<void> {
  await run(team, 'clear', arrays, monitor);
}

/** False if a value is not finite, and also if finite ones overflow in a sum. */
export async function seemFinite(
  team: Team,
  arrays: readonly Float64Array[],
  monitor: Monitor,
): Promise<boolean> {
  return !(await run(team, 'inspect', arrays, monitor));
}
