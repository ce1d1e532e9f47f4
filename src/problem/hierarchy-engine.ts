/** What solving a hierarchy takes, whether its values are in memory or streamed. */
import { volumeOf } from '../grid/box.js';
import { FreePoissonError } from '../grid/errors.js';
import type { Nesting } from '../grid/lattices.js';
import type { Vec3 } from '../grid/types.js';
import type { Monitor } from '../parallel/monitor.js';
import type { Team } from '../parallel/team.js';
import type { Totals } from '../solvers/grid-solver.js';
import { HIERARCHY_MLC, type HierarchyArgs } from '../solvers/hierarchy/data.js';
import { type LevelRegions, levelRegions } from '../solvers/hierarchy/regions.js';
import { MlcSolver, mlcBytes } from '../solvers/mlc/pipeline.js';
import { planMlc } from '../solvers/mlc/plan.js';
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
  return lattices.flatMap(({ boxes }) => boxes).reduce((sum, box) => sum + volumeOf(box), 0);
}

/** `resultBytes` is the memory that the potential will take. */
export async function planNodeHierarchy(
  nesting: Nesting,
  settings: Settings,
  resultBytes: number,
  monitor: Monitor,
): Promise<HierarchyEngine> {
  const points = countPoints(nesting);
  const what = `solving a hierarchy of ${points} points`;
  // No plan takes less than a byte for every four points, and making one takes time.
  requireMemory(resultBytes + points / 4, what);
  const regions = levelRegions(nesting.lattices);
  const plan =
    settings.scheme === 'paper'
      ? planPaperHierarchy(nesting, regions, settings)
      : planMlc(regions, compactScheme(nesting.steps), settings);
  requireMemory(resultBytes + mlcBytes(plan, threadCount(settings, points)), what);
  return withTeam(settings, points, async (team) => ({
    team,
    regions,
    solver: await MlcSolver.create(team, HIERARCHY_MLC, plan, regions, monitor),
  }));
}

/** The pipeline's scale, for a coarsest level with these steps. */
export function sourceScale(settings: Settings, steps: Vec3): number {
  return sourceFactor(settings) * Math.min(...steps) ** 2;
}

export function chargeAndEnergy({ sum, product }: Totals, steps: Vec3): { charge: number; energy: number } {
  const volume = steps[0] * steps[1] * steps[2];
  return { charge: sum * volume, energy: (product * volume) / 2 };
}
