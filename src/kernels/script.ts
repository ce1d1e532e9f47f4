/**
 * Sequences of kernel calls that are recorded once and then replayed. That leaves V8 nothing to optimise, so its
 * compiler does not take a core from the threads during the first solves.
 */
import type { ArrayRef, Machine, Replay } from './machine.js';

/**
 * Returns `work`, recorded at its first call with each `variant`. It must make the same calls every time, and touch
 * memory only through the machine's methods and kernels. `arrays` may be others at each call: `work` gets stand-ins.
 *
 * `tasks` says that the variants are a stage's tasks, from 0. A thread gets others in each solve, so when one comes
 * for the second time it records all the rest, and later solves meet nothing new.
 */
export function scripted(
  machine: Machine,
  work: (variant: number, arrays: readonly ArrayRef[]) => void,
  tasks: number = 0,
): (variant?: number, arrays?: readonly ArrayRef[]) => void {
  let scripts: Replay[] = [];
  /** A recording holds only for arrays of the same lengths and alignment. */
  let recordedFor = '';
  let recorded = 0;
  const record = (variant: number, arrays: readonly ArrayRef[]): void => {
    scripts[variant] = machine.record((standIns) => work(variant, standIns), arrays);
    recorded++;
  };
  return (variant = 0, arrays = NO_ARRAYS) => {
    if (arrays.length > 0) {
      const forms = arrays.map((array) => `${array.length} ${machine.toAligned(array)}`).join();
      if (forms !== recordedFor) [scripts, recorded, recordedFor] = [[], 0, forms];
    }
    if (!scripts[variant]) record(variant, arrays);
    else
      for (let task = 0; task < tasks && recorded < tasks; task++) if (!scripts[task]) record(task, arrays);
    scripts[variant](arrays);
  };
}

const NO_ARRAYS: readonly ArrayRef[] = [];
