/** What solving a hierarchy takes, whether its values are in memory or streamed. */
import { totalVolume } from '../grid/box.js';
import { FreePoissonError } from '../grid/errors.js';
import type { Nesting } from '../grid/lattices.js';
import type { Vec3 } from '../grid/types.js';
import type { Team } from '../parallel/team.js';
import type { Totals } from '../solvers/grid-solver.js';
import { type Holders, holdingsOf } from '../solvers/hierarchy/courier.js';
import { HIERARCHY_MLC, type HierarchyArgs } from '../solvers/hierarchy/data.js';
import {
  DENSITY_REACH,
  type LevelRegions,
  levelRegions,
  withRoomForSums,
} from '../solvers/hierarchy/regions.js';
import { localPlan } from '../solvers/mlc/local-plan.js';
import { divide, MlcSolver, mlcBytes } from '../solvers/mlc/pipeline.js';
import { type MlcPlan, type PlanOptions, planMlc } from '../solvers/mlc/plan.js';
import { compactScheme } from '../solvers/stencils.js';
import { type Settings, sourceFactor } from './options.js';
import { planPaperHierarchy } from './paper-scheme.js';
import { requireMemory, threadCount, withTeam } from './resources.js';

export interface HierarchyEngine {
  readonly team: Team;
  readonly solver: MlcSolver<HierarchyArgs>;
  readonly regions: readonly LevelRegions[];
}

export function checkHierarchySettings({ method, screening }: Settings): void {
  if (method !== 'auto' && method !== 'mlc') {
    throw new FreePoissonError(
      'UNSUPPORTED',
      `the method ${method} solves one uniform grid; a hierarchy needs mlc`,
    );
  }
  if (screening > 0)
    throw new FreePoissonError('UNSUPPORTED', 'screening works on one uniform grid, and not on a hierarchy');
}

export function countPoints({ lattices }: Nesting): number {
  return totalVolume(lattices.flatMap(({ boxes }) => boxes));
}

/** One process solves a base of up to this size faster whole than in patches. */
const LARGE_BASE_NODES: number = 1.6e8;

/** `method: 'mlc'` makes the plan that suits any number of ranks, and `'auto'` the fastest for one process. */
export function planOptions({ tolerance, method }: Settings): PlanOptions {
  return { tolerance, mostBaseNodes: method === 'auto' ? LARGE_BASE_NODES : undefined };
}

export interface HierarchyDesign {
  readonly plan: MlcPlan;
  readonly regions: readonly LevelRegions[];
}

export function designHierarchy(nesting: Nesting, settings: Settings): HierarchyDesign {
  const regions = levelRegions(nesting.lattices, settings.scheme === 'default' && !settings.resolvedAtSeams);
  if (settings.scheme === 'paper') return { regions, plan: planPaperHierarchy(nesting, regions, settings) };
  const demands = regions.map((level, index) =>
    index > 0 && level.hasSeams ? withRoomForSums(level, DENSITY_REACH - 1) : level,
  );
  return {
    regions,
    plan: planMlc(demands, compactScheme(nesting.steps), planOptions(settings)),
  };
}

/** How much there is to solve, and where it lies. */
interface Load {
  readonly points: number;
  /** The memory that the potential will take on this rank. */
  readonly resultBytes: number;
  /** Unless one process has all the boxes, or they are streamed. */
  readonly holders?: Holders;
}

export async function startEngine(
  design: () => HierarchyDesign,
  { points, resultBytes, holders }: Load,
  settings: Settings,
): Promise<HierarchyEngine> {
  const { ranks } = settings;
  const what = `solving ${points} points by mlc`;
  const { plan, regions, division } = await ranks.agree(() => {
    // Making a plan takes time. None stores less than a byte for four points, and every rank lists all patches.
    requireMemory(resultBytes + points / Math.min(4 * ranks.size, 4000), what);
    const { plan, regions } = design();
    const division = divide(plan, ranks, holders && holdingsOf(regions, holders));
    requireMemory(resultBytes + mlcBytes(plan, threadCount(settings, points), division), what);
    return {
      plan: localPlan(plan, division),
      regions,
      division,
    };
  });
  return withTeam(settings, points, async (team) => ({
    team,
    regions,
    solver: await MlcSolver.create(team, HIERARCHY_MLC, plan, regions, division),
  }));
}

export function planNodeHierarchy(
  nesting: Nesting,
  settings: Settings,
  resultBytes: number,
): Promise<HierarchyEngine> {
  const load = { points: countPoints(nesting), resultBytes };
  return startEngine(() => designHierarchy(nesting, settings), load, settings);
}

/** The pipeline's scale, for a coarsest level with these steps. */
export function sourceScale(settings: Settings, steps: Vec3): number {
  return sourceFactor(settings) * Math.min(...steps) ** 2;
}

export function chargeAndEnergy({ sum, product }: Totals, steps: Vec3): { charge: number; energy: number } {
  const volume = steps[0] * steps[1] * steps[2];
  return { charge: sum * volume, energy: (product * volume) / 2 };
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
