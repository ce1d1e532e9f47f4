/** Arrays that a team's workers can reach, in the place of a caller's that they cannot. */
import { copierBetween } from '../base/copy.js';
import type { ArrayRef } from '../kernels/machine.js';
import type { Hooks, Team } from './team.js';

type Arrays = readonly Float64Array[];

/** For arrays of the same lengths at every solve. The stand-ins are made when first needed, and kept. */
export class StandIns {
  private readonly kept: Partial<Record<'source' | 'target', Arrays>> = {};

  constructor(protected readonly team: Team) {}

  /** `arrays` themselves if the workers can reach them all, or else stand-ins, which are not filled here. */
  for(arrays: Arrays, role: 'source' | 'target'): Arrays {
    return arrays.every((array) => this.team.lend(array)) ? arrays : this.endToEnd(arrays, role);
  }

  /** Stand-ins in any case. They lie in one buffer. */
  endToEnd(arrays: Arrays, role: 'source' | 'target'): Arrays {
    const { team, kept } = this;
    if (!kept[role]) {
      const whole = team.allocate(arrays.reduce((sum, { length }) => sum + length, 0));
      let end = 0;
      kept[role] = arrays.map(({ length }) => {
        end += length;
        return whole.subarray(end - length, end);
      });
    }
    return kept[role];
  }

  /** The values of `arrays`, where the workers can reach them. */
  filled(arrays: Arrays): Arrays {
    const reachable = this.for(arrays, 'source');
    this.copy(arrays, reachable);
    return reachable;
  }

  copy(from: Arrays, to: Arrays): void {
    if (from !== to) for (const [i, array] of from.entries()) copierBetween(to[i], array)(0, 0, array.length);
  }

  /**
   * For a solver that can work in place, in `target`. The hooks copy piece by piece, while the workers are busy
   * with other pieces: the first stage's task n needs `neededBy(n)` leading cells, and the last stage's leaves
   * `doneAfter(n)` of them final.
   */
  overlapped(
    source: Float64Array,
    target: Float64Array,
    neededBy: (task: number) => number,
    doneAfter: (task: number) => number = neededBy,
  ): { source: ArrayRef; target: ArrayRef; copyIn: Hooks; copyOut: Hooks } {
    const { team } = this;
    const [work] = this.for([target], 'target');
    const [sourceRef, workRef] = [team.lend(source), team.lend(work) as ArrayRef];
    const copier = (
      from: Float64Array,
      to: Float64Array,
      endOf: (task: number) => number,
    ): Hooks['after'] => {
      const copy = copierBetween(to, from);
      let copied = 0;
      return (task) => {
        const end = Math.min(from.length, endOf(task));
        if (end > copied) copy(copied, copied, end - copied);
        copied = Math.max(copied, end);
      };
    };
    return {
      source: sourceRef ?? workRef,
      target: workRef,
      copyIn: sourceRef ? {} : { before: copier(source, work, neededBy) },
      copyOut: work === target ? {} : { after: copier(work, target, doneAfter) },
    };
  }
}
