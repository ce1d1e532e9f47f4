/** The methods for a grid with a periodic or closed axis. */
import { type Box, boxAt, minus, moved, shapeOf, ZERO } from '../geometry/box.js';
import { fundamentalDomain } from '../geometry/conditions.js';
import { show } from '../geometry/validate.js';
import { AXES, stepVectors } from '../geometry/vectors.js';
import { conditionsOf, type Problem, rootLayout } from '../problem/problem.js';
import { BoundedSolver, boundedBytes } from '../solvers/bounded/solver.js';
import { type BoundedGrid, sixthOrderOperator } from '../solvers/bounded/spec.js';
import { hasSeparableAxes } from '../solvers/bounded/symbol.js';
import type { Engine, MethodRow } from './method.js';

type Name = 'james' | 'spectral';

/** The grid that is solved, and its box in the indices of the caller's. Ranks need not bring all of it. */
function gridOf(problem: Problem, name: Name): { grid: BoundedGrid; box: Box } {
  const { shape, spacing } = rootLayout(problem);
  const { box, conditions } = fundamentalDomain(shape, conditionsOf(problem));
  const operator = name === 'spectral' ? name : sixthOrderOperator(spacing, problem.settings.screening);
  return { grid: { shape: shapeOf(box), conditions, steps: stepVectors(spacing), operator }, box };
}

function objection(problem: Problem, name: Name): string | undefined {
  const { shape, spacing } = rootLayout(problem);
  const { grid, box } = gridOf(problem, name);
  if (!hasSeparableAxes(grid))
    return `only periodic axes may be oblique to each other, and the spacing is ${show(spacing)}`;
  const { lo, hi } = boxAt(ZERO, shape);
  const axis = AXES.find((i) => box.lo[i] > lo[i] || box.hi[i] < hi[i]);
  if (axis === undefined) return undefined;
  return `ranks need samples within one period and in front of the walls, but along ${'xyz'[axis]} the grid reaches further`;
}

function boundedMethod(name: Name): MethodRow {
  return {
    name,
    scheme: 'default',
    kind: 'grid',
    isBounded: true,
    objection: (problem) => objection(problem, name),
    design(problem) {
      const { grid, box } = gridOf(problem, name);
      const { ranks, screening } = problem.settings;
      const blocks = problem.boxRanks && {
        ranks,
        boxes: problem.nesting.lattices[0].boxes.map((block) => moved(block, minus(ZERO, box.lo))),
        boxRanks: problem.boxRanks[0],
      };
      return {
        bytes: (threads) => boundedBytes(grid, threads, blocks && ranks.size),
        async start(team): Promise<Engine> {
          const solver = await ranks.agree(() => BoundedSolver.plan(team, grid, screening, blocks));
          return {
            stagesArrays: true,
            solve: (density, potential, scale, monitor) =>
              blocks
                ? solver.solveBlocks(density, potential, scale, monitor)
                : solver.solve(density[0], potential[0], scale, monitor),
            magnitude: () => solver.magnitude,
            rescale: (step) => solver.rescale(step),
          };
        },
      };
    },
  };
}

export const BOUNDED_METHODS: readonly MethodRow[] = [boundedMethod('james'), boundedMethod('spectral')];
