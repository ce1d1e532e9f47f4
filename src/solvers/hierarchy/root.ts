/** The solve on a hierarchy's coarsest level, which is one grid. */
import { shapeOf } from '../../geometry/box.js';
import { compactScheme } from '../../numerics/stencils.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Team } from '../../runtime/team.js';
import { JamesSolver } from '../james/james.js';
import { jamesBytes, jamesLayout } from '../james/layout.js';
import type { HierarchyPlan } from './plan.js';

/** Replaces the density by its potential. `scale` and `screening` are as in `SolveConstants`. */
export type RootSolver = (
  values: Float64Array,
  scale: number,
  screening: number,
  monitor: Monitor,
) => Promise<unknown>;

export async function planRoot(
  team: Team,
  { root, levels, options }: HierarchyPlan,
): Promise<RootSolver | undefined> {
  if (!root) return undefined;
  const james = await JamesSolver.plan(team, shapeOf(root), compactScheme(options.steps));
  return (values, scale, _, monitor) => james.solve(values, values, scale * levels[0].step ** 2, monitor);
}

export const rootBytes = ({ root }: HierarchyPlan, threads: number): number =>
  root ? jamesBytes(jamesLayout(shapeOf(root), 8), threads) : 0;

export const backgroundOf = (_: HierarchyPlan, charge: number): number => 0 * charge;
