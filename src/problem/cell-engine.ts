/** What solving a cell-centred hierarchy takes. */
import { FreePoissonError } from '../grid/errors.js';
import type { Nesting } from '../grid/lattices.js';
import type { Monitor } from '../parallel/monitor.js';
import type { Team } from '../parallel/team.js';
import { cellGeometry, SHIFT_REACH, WINDOW_MARGIN } from '../solvers/cells/geometry.js';
import { CellSolver } from '../solvers/cells/solver.js';
import { withRoomForSums } from '../solvers/hierarchy/regions.js';
import { divide, mlcBytes } from '../solvers/mlc/pipeline.js';
import { planMlc } from '../solvers/mlc/plan.js';
import { compactScheme } from '../solvers/stencils.js';
import { countPoints, planOptions } from './hierarchy-engine.js';
import type { Settings } from './options.js';
import { requireMemory, threadCount, withTeam } from './resources.js';

export async function planCellHierarchy(
  nesting: Nesting,
  settings: Settings,
  monitor: Monitor,
): Promise<{ team: Team; solver: CellSolver }> {
  if (settings.scheme === 'paper')
    throw new FreePoissonError('UNSUPPORTED', 'the paper scheme needs a node-centred hierarchy');
  const points = countPoints(nesting);
  const what = `solving a hierarchy of ${points} cells`;
  const coarse = countPoints({ ...nesting, lattices: nesting.lattices.slice(0, -1) });
  // The result, the coarser levels' potential at their nodes, and the density of their covered cells.
  const bytes = 8 * (points + 1.5 * coarse + Math.min(coarse, points / 8));
  const { tolerance, ranks } = settings;
  const { geometry, plan, division } = await ranks.agree(() => {
    requireMemory(bytes, what);
    const geometry = cellGeometry(nesting.lattices, nesting.samples);
    const options = { ...planOptions(settings), windowMargin: WINDOW_MARGIN };
    const demands = geometry.levels.map((level, index) =>
      index > 0 ? withRoomForSums(level, SHIFT_REACH) : level,
    );
    const plan = planMlc(demands, compactScheme(nesting.steps), options);
    const division = divide(plan, ranks);
    requireMemory(bytes + mlcBytes(plan, threadCount(settings, points), division), what);
    return { geometry, plan, division };
  });
  return withTeam(settings, points, async (team) => ({
    team,
    solver: await CellSolver.create(team, geometry, plan, tolerance, monitor, division),
  }));
}
