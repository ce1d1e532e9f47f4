/** The solve on a hierarchy's coarsest level, which is one grid. */
import { isAllOpen } from '../../amr/images.js';
import { type Box, shapeOf, volumeOf } from '../../geometry/box.js';
import { wallsOf, withWalls } from '../../geometry/conditions.js';
import { shortestStep, stepVectors, vec3 } from '../../geometry/vectors.js';
import { compactScheme } from '../../numerics/stencils.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Team } from '../../runtime/team.js';
import { BoundedSolver, boundedBytes } from '../bounded/solver.js';
import { type BoundedGrid, sixthOrderOperator } from '../bounded/spec.js';
import { JamesSolver } from '../james/james.js';
import { jamesBytes, jamesLayout } from '../james/layout.js';
import type { HierarchyPlan } from './plan.js';
import type { SolveConstants } from './spec.js';

/** Replaces the density by its potential. */
export type RootSolver = (
  values: Float64Array,
  constants: SolveConstants,
  monitor: Monitor,
) => Promise<unknown>;

function boundedGrid(root: Box, { levels: [level], options }: HierarchyPlan): BoundedGrid {
  const [x, y, z] = level.conditions.map((condition, axis) =>
    withWalls(condition, ({ index, sign }) => ({ index: index - root.lo[axis], sign })),
  );
  return {
    shape: shapeOf(root),
    conditions: [x, y, z],
    steps: stepVectors(vec3((axis) => options.steps[axis] * level.step)),
    operator: sixthOrderOperator(options.steps, options.screening),
  };
}

export async function planRoot(team: Team, plan: HierarchyPlan): Promise<RootSolver | undefined> {
  const { root, levels, options } = plan;
  if (!root) return undefined;
  const [{ step }] = levels;
  if (isAllOpen(options.conditions)) {
    const james = await JamesSolver.plan(team, shapeOf(root), compactScheme(options.steps));
    return (values, { scale }, monitor) => james.solve(values, values, scale * step ** 2, monitor);
  }
  const kappa = options.screening / shortestStep(options.steps);
  const solver = await BoundedSolver.plan(team, boundedGrid(root, plan), kappa);
  return (values, { scale, unit }, monitor) => {
    solver.rescale(unit * step);
    return solver.solve(values, values, scale * step ** 2, monitor);
  };
}

export function rootBytes(plan: HierarchyPlan, threads: number): number {
  const { root, options } = plan;
  if (!root) return 0;
  if (isAllOpen(options.conditions)) return jamesBytes(jamesLayout(shapeOf(root), 8), threads);
  return boundedBytes(boundedGrid(root, plan), threads);
}

/** The mean density, if the root leaves it out since no flux can leave. `charge` is in cells of the coarsest lattice. */
export function backgroundOf({ root, levels, options }: HierarchyPlan, charge: number): number {
  const isSealed = options.conditions.every(
    (condition) =>
      condition.kind === 'periodic' ||
      (condition.kind === 'closed' && wallsOf(condition).every(({ sign }) => sign > 0)),
  );
  return root && isSealed && options.screening === 0 ? charge / (volumeOf(root) * levels[0].step ** 3) : 0;
}
