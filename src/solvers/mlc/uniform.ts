/** MLC on one uniform grid, which it cuts into patches. */

import { type Box, boxAt, grow, meets, minus, overlap, shapeOf, subtract } from '../../grid/box.js';
import { copierBetween } from '../../grid/copy.js';
import { tileBox } from '../../grid/tiling.js';
import type { Vec3 } from '../../grid/types.js';
import { denseStrides, type Lent, type Machine, shifted } from '../../kernels/machine.js';
import type { Monitor } from '../../parallel/monitor.js';
import type { Team } from '../../parallel/team.js';
import type { GridSolver } from '../grid-solver.js';
import { planPaper } from '../paper/plan.js';
import { compactScheme } from '../stencils.js';
import type { PatchData } from './parts.js';
import { MlcSolver } from './pipeline.js';
import { type MlcPlan, type PlanOptions, planMlc } from './plan.js';
import { type MlcSpec, mlcProgram } from './stages.js';

interface UniformArgs {
  readonly source: Lent;
  readonly target: Lent;
}

/** The grid starts at node 1, so that the filtered density starts on a coarse node. */
export const gridBox = (shape: Vec3): Box => boxAt([1, 1, 1], shape);

function uniformData(machine: Machine, { plan, data: shape }: MlcSpec<Vec3>): PatchData<UniformArgs> {
  const grid = gridBox(shape);
  const within = (array: Lent, node: Vec3) =>
    shifted({ array, at: 0, strides: denseStrides(shape) }, minus(node, grid.lo));
  return {
    read({ level, tile, args }, density) {
      const box = tileBox(plan.levels[level].tiling, tile);
      const needed = grow(box, 1, 2);
      if (!meets(needed, grid)) return false;
      for (const outside of subtract(needed, grid))
        machine.zero(shifted(density, minus(outside.lo, box.lo)), shapeOf(outside));
      const part = overlap(needed, grid);
      machine.load(shifted(density, minus(part.lo, box.lo)), within(args.source, part.lo), shapeOf(part));
      return true;
    },
    write({ level, tile, args }, owned, potential, density) {
      const corner = tileBox(plan.levels[level].tiling, tile).lo;
      let product = 0;
      for (const part of owned.filter((box) => meets(box, grid)).map((box) => overlap(box, grid))) {
        const [offset, size] = [minus(part.lo, corner), shapeOf(part)];
        machine.store(within(args.target, part.lo), shifted(potential, offset), size);
        if (density)
          product += machine.measure(shifted(density, offset), size, shifted(potential, offset).at).product;
      }
      return product;
    },
  };
}

export const UNIFORM_MLC = mlcProgram('uniform mlc', uniformData);

export function planUniform(shape: Vec3, options: PlanOptions): MlcPlan {
  const grid = [gridBox(shape)];
  if (options.paper) return planPaper([{ ratio: 1, wanted: grid, support: grid }], options.paper, true);
  return planMlc([{ ratio: 1, wanted: grid, support: grid }], compactScheme([1, 1, 1]), {
    ...options,
    alwaysTiles: true,
  });
}

export async function createUniformMlc(
  team: Team,
  shape: Vec3,
  options: PlanOptions,
  planning: Monitor,
): Promise<GridSolver> {
  const solver = await MlcSolver.create(team, UNIFORM_MLC, planUniform(shape, options), shape, planning);
  return {
    async solve(source, target, scale, monitor) {
      const [from, to] = [team.reachable(source, 'source'), team.reachable(target, 'target')];
      if (from !== source) copierBetween(from, source)(0, 0, source.length);
      const totals = await solver.solve({
        args: { source: team.lend(from) as Lent, target: team.lend(to) as Lent },
        scale,
        monitor,
      });
      if (to !== target && Number.isFinite(totals.sum)) copierBetween(target, to)(0, 0, to.length);
      return totals;
    },
  };
}
