/** MLC on a cell-centred hierarchy. */
import type { ArrayRef } from '../kernels/machine.js';
import { compactScheme } from '../numerics/stencils.js';
import type { BoxValues } from '../problem/box-values.js';
import { countPoints, ownBoxes, type Problem } from '../problem/problem.js';
import { requireMemory } from '../problem/resources.js';
import { cellGeometry } from '../solvers/cells/geometry.js';
import { planCells } from '../solvers/cells/plan.js';
import { shareCells } from '../solvers/cells/share.js';
import { CellSolver, cellBytes } from '../solvers/cells/solver.js';
import type { Design, MethodRow } from './method.js';
import { planOptions, toleranceWarnings } from './nodes.js';

function design(problem: Problem): Design {
  const { nesting, boxRanks, settings } = problem;
  const { tolerance, ranks } = settings;
  const points = countPoints(problem);
  // The levels' own potentials take at least as much as the result.
  requireMemory((16 * points) / ranks.size, `solving a hierarchy of ${points} cells`);
  const geometry = cellGeometry(nesting.lattices, nesting.samples);
  const plan = planCells(geometry, compactScheme(nesting.steps), planOptions(settings));
  const shares = shareCells(geometry, plan, ranks, boxRanks);
  const own = ownBoxes(problem);
  return {
    bytes: (threads) => cellBytes(plan, shares, threads),
    async start(team) {
      const solver = await CellSolver.create(team, geometry, plan, shares, tolerance, ranks);
      const byLattice = (arrays: BoxValues): ArrayRef[][] => {
        let next = 0;
        return nesting.lattices.map(({ level }) =>
          (own[level] ?? []).map(() => team.lend(arrays[next++]) as ArrayRef),
        );
      };
      return {
        solve: (density, potential, scale, monitor) =>
          solver.solve({
            args: { sources: byLattice(density), targets: byLattice(potential) },
            scale,
            monitor,
          }),
        warnings: () => toleranceWarnings(plan, settings),
      };
    },
  };
}

export const CELL_METHOD: MethodRow = { name: 'mlc', scheme: 'default', kind: 'cell', design };
