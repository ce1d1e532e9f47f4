/** MLC on one uniform grid, which it cuts into patches. */

import { type Box, boxAt, grow, meets, minus, overlap, shapeOf, subtract } from '../../grid/box.js';
import { copierBetween } from '../../grid/copy.js';
import { tileBox } from '../../grid/tiling.js';
import type { Vec3 } from '../../grid/types.js';
import { range } from '../../kernels/loops/strip.js';
import { denseStrides, type Lent, type Machine, shifted, type View } from '../../kernels/machine.js';
import type { Team } from '../../parallel/team.js';
import { type GridSolver, total } from '../grid-solver.js';
import { planPaper } from '../paper/plan.js';
import { compactScheme } from '../stencils.js';
import type { PatchData, PlaneStream, Visit } from './parts.js';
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
  const boxOf = ({ level, tile }: Visit<UniformArgs>): Box => tileBox(plan.levels[level].tiling, tile);
  const planesOf = (box: Box): number[] => range(box.hi[0] - box.lo[0] + 3).map((plane) => plane - 1);

  function stream(visit: Visit<UniformArgs>, density: View): PlaneStream {
    const box = boxOf(visit);
    const needed = grow(box, 1, 2);
    const hasDensity = meets(needed, grid);
    /** A box's place in the patch, and in an array. */
    const placed = (part: Box, array: Lent) => ({
      lo: minus(part.lo, box.lo),
      shape: shapeOf(part),
      outside: within(array, part.lo),
    });
    const input = placed(overlap(needed, grid), visit.args.source);
    const zeros = subtract(needed, grid).map((part) => placed(part, visit.args.source));
    let outputs: (typeof input)[] | undefined;
    const read = (x: number, plane: View): void => {
      for (const { lo, shape } of zeros)
        if (x >= lo[0] && x < lo[0] + shape[0])
          machine.zero(shifted(plane, [0, lo[1], lo[2]]), [1, shape[1], shape[2]]);
      const { lo, shape, outside } = input;
      if (x >= lo[0] && x < lo[0] + shape[0])
        machine.load(shifted(plane, [0, lo[1], lo[2]]), shifted(outside, [x - lo[0], 0, 0]), [
          1,
          shape[1],
          shape[2],
        ]);
    };
    return {
      end: grid.hi[0] - box.lo[0],
      read: hasDensity ? read : undefined,
      write(x, owned, potential) {
        outputs ??= owned
          .filter((part) => meets(part, grid))
          .map((part) => placed(overlap(part, grid), visit.args.target));
        let product = 0;
        for (const { lo, shape, outside } of outputs) {
          if (x < lo[0] || x >= lo[0] + shape[0]) continue;
          const [offset, size]: Vec3[] = [
            [x, lo[1], lo[2]],
            [1, shape[1], shape[2]],
          ];
          const values = shifted(potential, offset);
          machine.store(shifted(outside, [x - lo[0], 0, 0]), values, size);
          product += machine.measure(shifted(density, offset), size, values.at).product;
        }
        return product;
      },
    };
  }

  return {
    stream,
    read(visit, density) {
      const { read } = stream(visit, density);
      if (read) for (const x of planesOf(boxOf(visit))) read(x, shifted(density, [x, 0, 0]));
      return read !== undefined;
    },
    write(visit, owned, potential, density) {
      const { write } = stream(visit, density ?? potential);
      const product = total(planesOf(boxOf(visit)).map((x) => write(x, owned, potential)));
      return density ? product : 0;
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

export async function createUniformMlc(team: Team, shape: Vec3, options: PlanOptions): Promise<GridSolver> {
  const solver = await MlcSolver.create(team, UNIFORM_MLC, planUniform(shape, options), shape);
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
