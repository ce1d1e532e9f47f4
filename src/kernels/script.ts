/**
 * Sequences of kernel calls that are recorded once and then replayed. That leaves V8 nothing to optimise, so its
 * compiler does not take a core from the threads during the first solves.
 */
import type { ArrayRef, Machine, Replay } from './machine.js';

/**
 * Returns `work`, recorded at its first call with each `variant`. It must make the same calls every time, and touch
 * memory only through the machine's methods and kernels. `arrays` may be others at each call: `work` gets stand-ins.
 */
export function scripted(
  machine: Machine,
  work: (variant: number, arrays: readonly ArrayRef[]) => void,
): (variant?: number, arrays?: readonly ArrayRef[]) => void {
  let scripts: Replay[] = [];
  /** A recording holds only for arrays of the same lengths and alignment. */
  let recordedFor = '';
  return (variant = 0, arrays = NO_ARRAYS) => {
    if (arrays.length > 0) {
      const forms = arrays.map((array) => `${array.length} ${machine.toAligned(array)}`).join();
      if (forms !== recordedFor) [scripts, recordedFor] = [[], forms];
    }
    scripts[variant] ??= machine.record((standIns) => work(variant, standIns), arrays);
    scripts[variant](arrays);
  };
}

const NO_ARRAYS: readonly ArrayRef[] = [];
