/** MLC on boxes that lie on different ranks. */
import { boundingBox, moved, shapeOf, totalVolume } from '../../grid/box.js';
import type { Lent } from '../../kernels/machine.js';
import type { Monitor } from '../../parallel/monitor.js';
import type { Team } from '../../parallel/team.js';
import { BoxCourier } from '../../solvers/hierarchy/courier.js';
import type { RunTotals } from '../../solvers/mlc/pipeline.js';
import type { MlcPlan, PlanOptions } from '../../solvers/mlc/plan.js';
import { gridBox, planUniform } from '../../solvers/mlc/uniform.js';
import { planCellHierarchy } from '../cell-engine.js';
import { countPoints, designHierarchy, type HierarchyDesign, startEngine } from '../hierarchy-engine.js';
import type { Settings } from '../options.js';
import { mlcOptions } from '../paper-scheme.js';
import type { Assembly } from './assembly.js';

export interface SharedEngine {
  readonly team: Team;
  /** For nodes. */
  readonly plan?: MlcPlan;
  /** The arrays are those of this rank's boxes, coarsest first, and the team's threads can reach them. */
  solve(
    density: readonly Float64Array[],
    potential: readonly Float64Array[],
    scale: number,
    monitor: Monitor,
  ): Promise<RunTotals>;
}

/** The plan that one process makes for the whole grid, with the blocks as the boxes of a lone level. */
function designGrid({ nesting }: Assembly, settings: Settings): HierarchyDesign {
  const { boxes } = nesting.lattices[0];
  const shape = shapeOf(boundingBox(boxes));
  const grid = gridBox(shape);
  return {
    plan: planUniform(shape, uniformOptions(settings)),
    regions: [
      {
        ratio: 1,
        boxes: boxes.map((box) => moved(box, grid.lo)),
        wanted: [grid],
        support: [grid],
        voids: [],
        hasSeams: false,
      },
    ],
  };
}

export function uniformOptions(settings: Settings): PlanOptions {
  return settings.scheme === 'paper' ? mlcOptions(settings) : { tolerance: settings.tolerance };
}

/** By lattice, the numbers of this rank's boxes, and the memory that their potential takes. */
function ownPart(
  { nesting, holders }: Assembly,
  rank: number,
): { ownBoxes: number[][]; resultBytes: number } {
  const ownBoxes = holders.map((list) => [...list.keys()].filter((box) => list[box] === rank));
  const boxes = ownBoxes.flatMap((numbers, lattice) =>
    numbers.map((box) => nesting.lattices[lattice].boxes[box]),
  );
  return { ownBoxes, resultBytes: 8 * totalVolume(boxes) };
}

/** Sorts the arrays of a rank's boxes by lattice. */
function lendOwn(team: Team, ownBoxes: readonly number[][], arrays: readonly Float64Array[]): Lent[][] {
  let next = 0;
  return ownBoxes.map((boxes) => boxes.map(() => team.lend(arrays[next++]) as Lent));
}

/** Each rank holds its own boxes only, and gets from the others what its patches read. */
export async function planNodes(assembly: Assembly, settings: Settings): Promise<SharedEngine> {
  const { kind, nesting, holders } = assembly;
  const { ownBoxes, resultBytes } = ownPart(assembly, settings.ranks.rank);
  const { team, solver, regions } = await startEngine(
    () => (kind === 'grid' ? designGrid(assembly, settings) : designHierarchy(nesting, settings)),
    { points: countPoints(nesting), resultBytes, holders },
    settings,
  );
  const courier = await BoxCourier.create(team, solver, regions, holders).catch((error) => {
    team.close();
    throw error;
  });
  const lend = (arrays: readonly Float64Array[]): Record<number, Lent>[] =>
    lendOwn(team, ownBoxes, arrays).map((lent, lattice) =>
      Object.fromEntries(lent.map((array, i) => [ownBoxes[lattice][i], array])),
    );
  return {
    team,
    plan: solver.plan,
    solve: (density, potential, scale, run) =>
      solver.solve({
        args: { sources: lend(density), targets: lend(potential), staged: courier.staged },
        courier: courier.carrying(density, potential),
        scale,
        monitor: run,
      }),
  };
}

export async function planCells(assembly: Assembly, settings: Settings): Promise<SharedEngine> {
  const { ownBoxes, resultBytes } = ownPart(assembly, settings.ranks.rank);
  const { team, solver } = await planCellHierarchy(assembly.nesting, settings, resultBytes, assembly.holders);
  return {
    team,
    solve(density, potential, scale, monitor) {
      const [sources, targets] = [density, potential].map((arrays) => lendOwn(team, ownBoxes, arrays));
      return solver.solve({ args: { sources, targets }, scale, monitor });
    },
  };
}
