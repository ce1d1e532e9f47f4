/** MLC on one uniform grid, which it cuts into patches. */

import { type Box, boxAt, grow, meets, minus, overlap, shapeOf, subtract } from '../../geometry/box.js';
import { tileBox } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import {
  type ArrayRef,
  type ArrayView,
  denseStrides,
  type Machine,
  shifted,
  type View,
} from '../../kernels/machine.js';
import { compactScheme } from '../../numerics/stencils.js';
import type { Team } from '../../runtime/team.js';
import type { GridSolver } from '../grid-solver.js';
import { DEFAULT_PARTS } from './default-parts.js';
import type { PatchData, Visit } from './parts.js';
import { type MlcPlan, type PlanOptions, planMlc } from './plan.js';
import { MlcSolver } from './solver.js';
import { type MlcSpec, mlcProgram } from './stages.js';

export interface UniformArgs {
  readonly source: ArrayRef;
  readonly target: ArrayRef;
}

/** The grid starts at node 1, so that the filtered density starts on a coarse node. */
export const gridBox = (shape: Vec3): Box => boxAt([1, 1, 1], shape);

export function uniformData(machine: Machine, { plan, data: shape }: MlcSpec<Vec3>): PatchData<UniformArgs> {
  const grid = gridBox(shape);
  const strides = denseStrides(shape);
  const boxOf = ({ level, tile }: Visit<UniformArgs>): Box => tileBox(plan.levels[level].tiling, tile);
  const inArray = (array: ArrayRef, { lo }: Box): ArrayView =>
    shifted({ array, at: 0, strides }, minus(lo, grid.lo));

  return {
    dense: ({ source, target }) => ({ box: grid, strides, source, target }),
    read(visit, density) {
      const box = boxOf(visit);
      const needed = grow(box, 1, 2);
      if (!meets(needed, grid)) return false;
      const local = ({ lo }: Box): View => shifted(density, minus(lo, box.lo));
      for (const nodes of subtract(needed, grid)) machine.zero(local(nodes), shapeOf(nodes));
      const nodes = overlap(needed, grid);
      machine.load(local(nodes), inArray(visit.args.source, nodes), shapeOf(nodes));
      return true;
    },
    write(visit, owned, potential, density) {
      const corner = boxOf(visit).lo;
      let product = 0;
      for (const part of owned.filter((nodes) => meets(nodes, grid))) {
        const nodes = overlap(part, grid);
        const offset = minus(nodes.lo, corner);
        const values = shifted(potential, offset);
        machine.store(inArray(visit.args.target, nodes), values, shapeOf(nodes));
        if (density) product += machine.measure(shifted(density, offset), shapeOf(nodes), values.at).product;
      }
      return product;
    },
  };
}

export const UNIFORM_MLC = mlcProgram('uniform mlc', DEFAULT_PARTS, uniformData);

export function planUniform(shape: Vec3, options: PlanOptions): MlcPlan {
  const grid = [gridBox(shape)];
  return planMlc([{ ratio: 1, wanted: grid, support: grid }], compactScheme([1, 1, 1]), {
    ...options,
    alwaysTiles: true,
  });
}

/** The team's threads must be able to reach the arrays of each solve. */
export async function createUniformMlc(
  team: Team,
  program: typeof UNIFORM_MLC,
  plan: MlcPlan,
  shape: Vec3,
): Promise<GridSolver> {
  const solver = await MlcSolver.create(team, program, plan, shape);
  return {
    solve: (source, target, scale, monitor) =>
      solver.solve({
        args: { source: team.lend(source) as ArrayRef, target: team.lend(target) as ArrayRef },
        scale,
        monitor,
      }),
  };
}
