/** The tasks on patches, as a team's threads run them. */
import type { ArrayRef, Machine } from '../../kernels/machine.js';
import { type BoxArrays, boxArraysOf } from '../../runtime/box-arrays.js';
import type { Program, Task } from '../../runtime/program.js';
import { DensityTasks } from './density-tasks.js';
import { PotentialTasks } from './potential-tasks.js';
import { ARRAYS, type HierarchySpec, type SolveConstants } from './spec.js';
import { TruncationTasks } from './truncation.js';
import { PatchWorkspace } from './workspace.js';

export type TaskName = keyof DensityTasks | keyof PotentialTasks | keyof TruncationTasks;

/** One task on each of some of this rank's patches of a level. They are the tasks of their batch from `first` on. */
export interface LevelStep {
  readonly name: TaskName;
  readonly level: number;
  readonly patches: readonly number[];
  readonly first: number;
  /** So many of the batch's tasks must have ended before these start. */
  readonly after: number;
}

/** Steps that run one after the other, with no word from the calling thread between them. */
export interface Batch extends SolveConstants {
  readonly steps: readonly LevelStep[];
  readonly density: BoxArrays;
  readonly potential: BoxArrays;
}

export type HierarchyStages = { readonly batch: (task: Task, batch: Batch) => void };

function create(machine: Machine, spec: HierarchySpec): HierarchyStages {
  const own = spec.arrays.map((array) => (array.length > 0 ? machine.lend(array) : array));
  let boxes: (number: number) => ArrayRef;
  const work = new PatchWorkspace(machine, spec, (array) =>
    array < ARRAYS.boxes ? own[array] : boxes(array - ARRAYS.boxes),
  );
  const [density, potential] = [new DensityTasks(work), new PotentialTasks(work)];
  const truncation = new TruncationTasks(work);
  let [current, awaited]: [Batch | undefined, number] = [undefined, 0];
  return {
    batch({ index, after }, batch) {
      if (batch !== current) [current, awaited] = [batch, 0];
      const step = batch.steps.findLast(({ first }) => first <= index) as LevelStep;
      const { name, level } = step;
      const n = step.patches[index - step.first];
      while (awaited < step.after) after(awaited++);
      boxes = boxArraysOf(name === 'finish' ? batch.potential : batch.density);
      if (name in density) density[name as keyof DensityTasks](level, n);
      else if (name === 'removeTruncation') truncation[name](level, n, batch);
      else potential[name as keyof PotentialTasks](level, n, batch);
    },
  };
}

export const HIERARCHY_PROGRAM: Program<HierarchySpec, HierarchyStages> = { name: 'hierarchy', create };
