/** MLC on boxes that lie on different ranks. */
import { boundingBox, moved, shapeOf, volumeOf } from '../../grid/box.js';
import type { Lent } from '../../kernels/machine.js';
import type { Monitor } from '../../parallel/monitor.js';
import type { Team } from '../../parallel/team.js';
import { BoxCourier } from '../../solvers/hierarchy/courier.js';
import type { RunTotals } from '../../solvers/mlc/pipeline.js';
import type { MlcPlan, PlanOptions } from '../../solvers/mlc/plan.js';
import { gridBox, planUniform } from '../../solvers/mlc/uniform.js';
import { allocateBoxes } from '../box-values.js';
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

const closing =
  (team: Team) =>
  (error: unknown): never => {
    team.close();
    throw error;
  };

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

/** Each rank holds its own boxes only, and gets from the others what its patches read. */
export async function planNodes(assembly: Assembly, settings: Settings): Promise<SharedEngine> {
  const { kind, nesting, holders } = assembly;
  const { ranks } = settings;
  const ownBoxes = holders.map((list) => [...list.keys()].filter((box) => list[box] === ranks.rank));
  const ownPoints = ownBoxes
    .flatMap((boxes, lattice) => boxes.map((box) => volumeOf(nesting.lattices[lattice].boxes[box])))
    .reduce((a, b) => a + b, 0);
  const { team, solver, regions } = await startEngine(
    () => (kind === 'grid' ? designGrid(assembly, settings) : designHierarchy(nesting, settings)),
    { points: countPoints(nesting), resultBytes: 8 * ownPoints, holders },
    settings,
  );
  const courier = await BoxCourier.create(team, solver, regions, holders).catch(closing(team));
  const lend = (arrays: readonly Float64Array[]): Record<number, Lent>[] => {
    let next = 0;
    return ownBoxes.map((boxes) =>
      Object.fromEntries(boxes.map((box) => [box, team.lend(arrays[next++]) as Lent])),
    );
  };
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

/**
 * Cells pass between levels through wide filters, so every rank gets a copy of all the boxes and does that work.
 * The patches of large levels are divided as ever.
 */
export async function planCells({ nesting, holders }: Assembly, settings: Settings): Promise<SharedEngine> {
  const { ranks } = settings;
  const { team, solver } = await planCellHierarchy(nesting, settings);
  const layouts = nesting.lattices.map(({ level }) => nesting.layouts[level]);
  const copy = () => {
    const all = team.allocate(countPoints(nesting));
    const boxes = allocateBoxes(layouts, () => all);
    return {
      all,
      lent: boxes.map((list) => list.map((values) => team.lend(values) as Lent)),
      own: boxes.flatMap((list, lattice) => list.filter((_, box) => holders[lattice][box] === ranks.rank)),
    };
  };
  const [input, output] = await ranks.agree(() => [copy(), copy()]).catch(closing(team));
  return {
    team,
    async solve(density, potential, scale, run) {
      input.all.fill(0);
      for (const [i, values] of density.entries()) input.own[i].set(values);
      await ranks.addUp(input.all);
      const args = { sources: input.lent, targets: output.lent };
      const totals = await solver.solve({ args, scale, monitor: run });
      for (const [i, values] of potential.entries()) values.set(output.own[i]);
      return totals;
    },
  };
}
