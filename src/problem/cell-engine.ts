/** What solving a cell-centred hierarchy takes. */
import { FreePoissonError } from '../grid/errors.js';
import type { Nesting } from '../grid/lattices.js';
import type { Team } from '../parallel/team.js';
import { cellGeometry } from '../solvers/cells/geometry.js';
import { planCells } from '../solvers/cells/plan.js';
import { CellSolver, cellBytes } from '../solvers/cells/solver.js';
import { compactScheme } from '../solvers/stencils.js';
import { countPoints, planOptions } from './hierarchy-engine.js';
import type { Settings } from './options.js';
import { requireMemory, threadCount, withTeam } from './resources.js';

export async function planCellHierarchy(
  nesting: Nesting,
  settings: Settings,
): Promise<{ team: Team; solver: CellSolver }> {
  if (settings.scheme === 'paper')
    throw new FreePoissonError('UNSUPPORTED', 'the paper scheme needs a node-centred hierarchy');
  const points = countPoints(nesting);
  const what = `solving a hierarchy of ${points} cells`;
  const { tolerance, ranks } = settings;
  const { geometry, plan } = await ranks.agree(() => {
    // The result, and at least as much for the levels' own potentials.
    requireMemory(16 * points, what);
    const geometry = cellGeometry(nesting.lattices, nesting.samples);
    const plan = planCells(geometry, compactScheme(nesting.steps), planOptions(settings));
    requireMemory(8 * points + cellBytes(plan, threadCount(settings, points)), what);
    return { geometry, plan };
  });
  return withTeam(settings, points, async (team) => ({
    team,
    solver: await CellSolver.create(team, geometry, plan, tolerance, ranks),
  }));
}
