/**
 * MLC in equal patches, on boxes of nodes: a large stream, the paper's hierarchies, and the blocks of a grid that ranks
 * share. These patches keep only their faces, which a stream needs, but pay for it with a wide window around each
 * level. Hierarchies in memory therefore have a solver of their own in `hierarchies.ts`, unless `nodes.ts` finds
 * their boxes so large that the window costs little.
 */
import { DENSITY_REACH, type LevelRegions, levelRegions, withRoomForSums } from '../amr/regions.js';
import type { ArrayRef } from '../kernels/machine.js';
import { compactScheme } from '../numerics/stencils.js';
import type { BoxValues } from '../problem/box-values.js';
import { ownBoxes, type Problem } from '../problem/problem.js';
import type { Settings } from '../problem/settings.js';
import { BOXES_MLC, type BoxesArgs } from '../solvers/boxes/data.js';
import { RemoteBoxes, residencyOf } from '../solvers/boxes/remote-boxes.js';
import { divide, mlcBytes } from '../solvers/mlc/division.js';
import { localPlan } from '../solvers/mlc/local-plan.js';
import { type MlcPlan, type PlanOptions, planMlc } from '../solvers/mlc/plan.js';
import { MlcSolver } from '../solvers/mlc/solver.js';
import type { Design, Engine } from './method.js';

/** One process solves a coarsest level of up to this size faster whole than in patches. */
export const LARGEST_WHOLE_GRID: number = 1.6e8;

/** `method: 'mlc'` makes the plan that suits any number of ranks, and `'auto'` the fastest for one process. */
export function planOptions({ tolerance, method }: Settings): PlanOptions {
  return { tolerance, mostBaseNodes: method === 'auto' ? LARGEST_WHOLE_GRID : undefined };
}

/** Says so if the patches could not be as large as the tolerance asks. */
export function toleranceWarnings(
  { accuracy: { missed }, levels }: Pick<MlcPlan, 'accuracy'> & { readonly levels: readonly unknown[] },
  { tolerance }: Settings,
): string[] {
  if (missed === undefined || levels.length === 1) return [];
  return [
    `the tolerance ${tolerance.toExponential()} would take too much memory with these cells and ratios, and joining ` +
      `the levels may cost up to ${missed.toExponential(0)} instead. Cubic cells and the ratio 2 need the least`,
  ];
}

/** One scheme's patches for some levels of boxes. */
export interface BoxesMlc {
  readonly program: typeof BOXES_MLC;
  readonly plan: MlcPlan;
  readonly regions: readonly LevelRegions[];
  /** Of the scheme's own. */
  readonly warnings?: Engine['warnings'];
}

export function defaultBoxesMlc({ nesting, settings }: Problem): BoxesMlc {
  const regions = levelRegions(nesting.lattices, true);
  const demands = regions.map((level, index) =>
    index > 0 ? withRoomForSums(level, DENSITY_REACH - 1) : level,
  );
  return {
    program: BOXES_MLC,
    regions,
    plan: planMlc(demands, compactScheme(nesting.steps), planOptions(settings)),
  };
}

/** This rank's part of the patches, wherever their values come from. */
export function designPatches(
  { boxRanks, settings }: Problem,
  { program, plan, regions }: BoxesMlc,
): Design<MlcSolver<BoxesArgs>> {
  const division = divide(plan, settings.ranks, boxRanks && residencyOf(regions, boxRanks));
  return {
    bytes: (threads) => mlcBytes(program.parts, plan, threads, division),
    start: (team) => MlcSolver.create(team, program, localPlan(plan, division), regions, division),
  };
}

/** For values in memory. Each rank holds its own boxes only, and gets from the others what its patches read. */
export function designOnBoxes(problem: Problem, mlc: BoxesMlc): Design {
  const { nesting, boxRanks, settings } = problem;
  const patches = designPatches(problem, mlc);
  const own = ownBoxes(problem);
  return {
    bytes: patches.bytes,
    async start(team, planning) {
      const solver = await patches.start(team, planning);
      const remote = boxRanks && (await RemoteBoxes.create(team, solver, mlc.regions, boxRanks));
      const byLattice = (arrays: BoxValues): Record<number, ArrayRef>[] => {
        let next = 0;
        return nesting.lattices.map(({ level }) =>
          Object.fromEntries((own[level] ?? []).map((box) => [box, team.lend(arrays[next++]) as ArrayRef])),
        );
      };
      return {
        solve: (density, potential, scale, monitor) =>
          solver.solve({
            args: { sources: byLattice(density), targets: byLattice(potential), staged: remote?.staged },
            callerCopies: remote?.carrying(density, potential),
            scale,
            monitor,
          }),
        warnings: async (solved) => [
          ...(problem.kind === 'node' ? toleranceWarnings(solver.plan, settings) : []),
          ...((await mlc.warnings?.(solved)) ?? []),
        ],
      };
    },
  };
}
