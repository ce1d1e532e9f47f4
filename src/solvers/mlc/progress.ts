import { volumeOf } from '../../geometry/box.js';
import { pointCount } from '../../geometry/vectors.js';
import { total } from '../../numerics/reductions.js';
import type { MlcStep } from './parts.js';
import type { MlcPlan } from './plan.js';
import type { LocalLevel } from './slots.js';

/** The time for each node, relative to a patch's two solves together, for the progress bar. */
const COST = { initial: 0.6, final: 0.4, base: 0.6, baseStep: 0.1 } as const;

/** The fractions of the progress bar that the coarse solve, and each step on each level, take. */
export interface ProgressFractions extends Readonly<Record<MlcStep, readonly number[]>> {
  readonly base: number;
}

export function progressFractions(plan: MlcPlan, levels: readonly LocalLevel[]): ProgressFractions {
  const costsOf = (step: MlcStep): number[] =>
    levels.map(({ sources, targets }, level) => {
      const patches = (step === 'initial' ? sources : targets).length;
      return patches * pointCount(plan.levels[level].tiling.size) * COST[level === 0 ? 'baseStep' : step];
    });
  const [initial, final, base] = [costsOf('initial'), costsOf('final'), COST.base * volumeOf(plan.base)];
  const whole = total([...initial, ...final, base]);
  return {
    initial: initial.map((cost) => cost / whole),
    final: final.map((cost) => cost / whole),
    base: base / whole,
  };
}
