/** MLC on one uniform grid, which it cuts into patches. */

import { type Box, boxAt, grow, meets, minus, overlap, shapeOf, subtract } from '../../geometry/box.js';
import { tileBox } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { range } from '../../kernels/loops/strip.js';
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

/** A box of nodes of one patch, as it is moved a plane at a time. The patch's blocks all have the same strides. */
interface GridPart {
  /** Its planes, counted from the patch's corner. */
  readonly from: number;
  readonly to: number;
  /** The offset of its first node in a plane of a block, and its shape in one plane. */
  readonly inPlane: number;
  readonly plane: Vec3;
  /** In the caller's array, where it would meet the patch's plane 0. */
  readonly stored: ArrayView;
}

const has = (part: GridPart, x: number): boolean => x >= part.from && x < part.to;
const local = (part: GridPart, { at, strides }: View, x: number): View => ({
  at: at + x * strides[0] + part.inPlane,
  strides,
});
const storedPlane = ({ stored: { at, strides, array } }: GridPart, x: number): ArrayView => ({
  at: at + x * strides[0],
  strides,
  array,
});

export function uniformData(machine: Machine, { plan, data: shape }: MlcSpec<Vec3>): PatchData<UniformArgs> {
  const grid = gridBox(shape);
  const strides = denseStrides(shape);
  const boxOf = ({ level, tile }: Visit<UniformArgs>): Box => tileBox(plan.levels[level].tiling, tile);
  const planesOf = (box: Box): number[] => range(box.hi[0] - box.lo[0] + 3).map((plane) => plane - 1);

  function stream(visit: Visit<UniformArgs>, density: View): PlaneStream {
    const box = boxOf(visit);
    const needed = grow(box, 1, 2);
    const hasDensity = meets(needed, grid);
    const partOf = (nodes: Box, array: ArrayRef): GridPart => {
      const [lo, size] = [minus(nodes.lo, box.lo), shapeOf(nodes)];
      return {
        from: lo[0],
        to: lo[0] + size[0],
        inPlane: lo[1] * density.strides[1] + lo[2],
        plane: [1, size[1], size[2]],
        stored: shifted({ array, at: 0, strides }, minus([box.lo[0], nodes.lo[1], nodes.lo[2]], grid.lo)),
      };
    };
    const input = partOf(overlap(needed, grid), visit.args.source);
    const zeros = subtract(needed, grid).map((nodes) => partOf(nodes, visit.args.source));
    let outputs: GridPart[] | undefined;
    const outputsOf = (owned: readonly Box[]): GridPart[] =>
      owned
        .filter((nodes) => meets(nodes, grid))
        .map((nodes) => partOf(overlap(nodes, grid), visit.args.target));
    const read = (x: number, plane: View): void => {
      for (let i = 0; i < zeros.length; i++)
        if (has(zeros[i], x)) machine.zero(local(zeros[i], plane, 0), zeros[i].plane);
      if (has(input, x)) machine.load(local(input, plane, 0), storedPlane(input, x), input.plane);
    };
    return {
      end: grid.hi[0] - box.lo[0],
      read: hasDensity ? read : undefined,
      write(x, owned, potential) {
        outputs ??= outputsOf(owned);
        let product = 0;
        for (let i = 0; i < outputs.length; i++) {
          const part = outputs[i];
          if (!has(part, x)) continue;
          const values = local(part, potential, x);
          machine.store(storedPlane(part, x), values, part.plane);
          product += machine.measure(local(part, density, x), part.plane, values.at).product;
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
