/** What solving a cell-centred hierarchy takes. */
import { FreePoissonError } from '../grid/errors.js';
import type { Nesting } from '../grid/lattices.js';
import type { Team } from '../parallel/team.js';
import { cellGeometry } from '../solvers/cells/geometry.js';
import { planCells } from '../solvers/cells/plan.js';
import { shareCells } from '../solvers/cells/share.js';
import { CellSolver, cellBytes } from '../solvers/cells/solver.js';
import type { Holders } from '../solvers/hierarchy/courier.js';
import { compactScheme } from '../solvers/stencils.js';
import { countPoints, planOptions } from './hierarchy-engine.js';
import type { Settings } from './options.js';
import { requireMemory, threadCount, withTeam } from './resources.js';

/** Without `holders`, this process has all the boxes. */
export async function planCellHierarchy(
  nesting: Nesting,
  settings: Settings,
  resultBytes: number,
  holders?: Holders,
): Promise<{ team: Team; solver: CellSolver }> {
  if (settings.scheme === 'paper')
    throw new FreePoissonError('UNSUPPORTED', 'the paper scheme needs a node-centred hierarchy');
  const points = countPoints(nesting);
  const what = `solving a hierarchy of ${points} cells`;
  const { tolerance, ranks } = settings;
  const { geometry, plan, shares } = await ranks.agree(() => {
    // The levels' own potentials take at least as much as the result of all ranks.
    requireMemory(resultBytes + (8 * points) / ranks.size, what);
    const geometry = cellGeometry(nesting.lattices, nesting.samples);
    const plan = planCells(geometry, compactScheme(nesting.steps), planOptions(settings));
    const shares = shareCells(geometry, plan, ranks, holders);
    requireMemory(resultBytes + cellBytes(plan, shares, threadCount(settings, points)), what);
    return { geometry, plan, shares };
  });
  return withTeam(settings, points, async (team) => ({
    team,
    solver: await CellSolver.create(team, geometry, plan, shares, tolerance, ranks),
  }));
}
