/** MLC on one uniform grid, which it cuts into patches. */

import { type Box, boxAt, grow, meets, minus, overlap, shapeOf, subtract } from '../../geometry/box.js';
import { tileBox } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { range } from '../../kernels/loops/strip.js';
import { type ArrayRef, denseStrides, type Machine, shifted, type View } from '../../kernels/machine.js';
import { compactScheme } from '../../numerics/stencils.js';
import type { Team } from '../../runtime/team.js';
import { type GridSolver, total } from '../grid-solver.js';
import { DEFAULT_PARTS } from './default-parts.js';
import type { PatchData, PlaneStream, Visit } from './parts.js';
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
  const within = (array: ArrayRef, node: Vec3) =>
    shifted({ array, at: 0, strides: denseStrides(shape) }, minus(node, grid.lo));
  const boxOf = ({ level, tile }: Visit<UniformArgs>): Box => tileBox(plan.levels[level].tiling, tile);
  const planesOf = (box: Box): number[] => range(box.hi[0] - box.lo[0] + 3).map((plane) => plane - 1);

  function stream(visit: Visit<UniformArgs>, density: View): PlaneStream {
    const box = boxOf(visit);
    const needed = grow(box, 1, 2);
    const hasDensity = meets(needed, grid);
    /** A box's place in the patch, and in an array. */
    const placed = (part: Box, array: ArrayRef) => ({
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
