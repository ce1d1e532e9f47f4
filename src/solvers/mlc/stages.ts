/** What one thread does to one patch in each step of MLC. */
import { type Box, grow, minus, moved, plus, shapeOf } from '../../grid/box.js';
import { AXES, vec3 } from '../../grid/geometry.js';
import { CORNERS, ownedParts, TileSet, tileBox } from '../../grid/tiling.js';
import type { Vec3 } from '../../grid/types.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import { allocatePadded } from '../../kernels/sheets.js';
import type { Program, Task } from '../../parallel/program.js';
import { faceOf } from '../dirichlet.js';
import { StencilOperator, tangentsOf } from '../stencils.js';
import type { PatchCharge, PatchData, Visit } from './parts.js';
import type { MlcPlan } from './plan.js';
import { partsOf } from './schemes.js';
import { inOwnCharge, type LevelShare, NODES, OWN_CHARGE, ownChargeTiling } from './slots.js';
import { FaceStore, type LevelArrays, NodeStore, type Placed } from './stores.js';

export interface MlcSpec<DataSpec> {
  readonly plan: MlcPlan;
  readonly shares: readonly LevelShare[];
  readonly arrays: readonly LevelArrays[];
  readonly data: DataSpec;
}

/** Each step has a task for each of this rank's sources, or targets, on the level. */
interface StepArgs {
  readonly level: number;
  /** Turns the density of this level into the undivided Laplacian of the potential. */
  readonly scale: number;
}

export type MlcStages<Args> = Record<'initial' | 'final', (task: Task, args: Args & StepArgs) => void>;

/** What the steps of one level share, whether it is the base or has patches of its own. */
class Level<Args> {
  readonly nodes: NodeStore;
  /** The second store of a level with overlap. It has the same tiles, and holds coarse charge only. */
  readonly ownCharge: NodeStore | undefined;
  private readonly charged: TileSet;

  constructor(
    readonly machine: Machine,
    readonly spec: MlcSpec<unknown>,
    readonly index: number,
    private readonly data: PatchData<Args>,
  ) {
    const [plan, share, arrays] = [spec.plan.levels[index], spec.shares[index], spec.arrays[index]];
    this.nodes = new NodeStore(machine, share.tiling, share, arrays, NODES);
    if (plan.overlap !== undefined)
      this.ownCharge = new NodeStore(machine, ownChargeTiling(plan), share, arrays, OWN_CHARGE);
    this.charged = new TileSet(plan.charged);
  }

  /** Reads the density for a task, and says whether there is any. */
  begin(
    step: Visit<Args>['step'],
    task: Task,
    args: Args & StepArgs,
    density: View,
  ): { visit: Visit<Args>; box: Box; hasDensity: boolean } {
    const { tiling, demand } = this.spec.plan.levels[this.index];
    const { sources, targets } = this.spec.shares[this.index];
    const tile = (step === 'initial' ? sources : targets)[task.index];
    const visit = { step, level: this.index, tile, task, args, scale: args.scale };
    const box = tileBox(tiling, tile);
    let hasDensity =
      demand !== undefined && (step === 'final' || this.charged.has(tile)) && this.data.read(visit, density);
    if (step === 'initial') {
      const charged = grow(box, 0, +(this.index > 0 && partsOf(this.spec.plan).sharesFaces));
      const { sum = 0, magnitude = 0 } = hasDensity ? this.machine.measure(density, shapeOf(charged)) : {};
      this.spec.arrays[this.index].sums[task.index] = sum;
      // The filter brings in the density of the ghost nodes.
      hasDensity &&=
        magnitude !== 0 ||
        this.machine.measure(shifted(density, [-1, -1, -1]), shapeOf(grow(box, 1))).magnitude !== 0;
    }
    return { visit, box, hasDensity };
  }

  /** Hands the potential to the finer level and to the caller. */
  end(visit: Visit<Args>, box: Box, owned: readonly Box[], potential: View, density: View | undefined): void {
    this.nodes.write({ box, view: potential });
    if (this.spec.plan.levels[this.index].demand === undefined) return;
    this.spec.arrays[this.index].products[visit.task.index] = this.data.write(
      visit,
      owned,
      potential,
      density,
    );
  }
}

/** The base is solved as one grid between these steps, which add the caller's density and take the result. */
function baseSteps<Args>(level: Level<Args>): MlcStages<Args> {
  const { machine, nodes } = level;
  const { scheme, levels } = level.spec.plan;
  const { size } = levels[0].tiling;
  const [density, block] = [0, 1].map(() =>
    allocatePadded(
      machine,
      vec3((axis) => size[axis] + 1),
    ),
  );
  const [filter, localTerm] = [scheme.filter, scheme.correction].map(
    (stencil) => new StencilOperator(machine, stencil),
  );
  const apply = (operator: StencilOperator, scale: number, accumulates: boolean): void => {
    operator.setScale(scale);
    for (let x = 0; x < size[0]; x++)
      operator.apply(shifted(block, [x, 0, 0]).at, shifted(density, [x, 0, 0]), size[1], accumulates);
  };
  return {
    initial(task, args) {
      const { box, hasDensity } = level.begin('initial', task, args, density);
      if (!hasDensity) return;
      apply(filter, args.scale, false);
      nodes.add({ box, view: block });
    },
    final(task, args) {
      const { visit, box, hasDensity } = level.begin('final', task, args, density);
      nodes.read({ box, view: block });
      if (hasDensity) apply(localTerm, args.scale, true);
      level.end(visit, box, [box], block, hasDensity ? density : undefined);
    },
  };
}

function patchSteps<Args>(level: Level<Args>, coarser: Level<Args>): MlcStages<Args> {
  const { machine, nodes, index } = level;
  const { plan, shares, arrays } = level.spec;
  const { tiling, ratio } = plan.levels[index];
  const [sources, targets] = [new TileSet(shares[index].sources), new TileSet(plan.levels[index].targets)];
  const faces = new FaceStore(tiling, shares[index], arrays[index]);
  const solver = partsOf(plan).createPatchSolver(machine, plan, index);
  const chargeOf = ({ tile, scale }: Visit<Args>, hasDensity: boolean): PatchCharge => ({
    hasDensity,
    scale,
    coarseCharge: nodes.coarseCharge(tile),
    ownCoarseCharge: level.ownCharge?.coarseCharge(tile),
  });
  const onCoarseLevel = ({ box, view }: Placed, { lo }: Box): Placed => ({
    box: moved(
      box,
      vec3((axis) => lo[axis] / ratio),
    ),
    view,
  });

  /** Neighbours add to the same nodes, and do so in the order of their tasks. */
  function awaitNeighbours(task: Task, tile: Vec3): void {
    for (const neighbour of NEIGHBOURS) {
      const number = sources.numberOf(plus(tile, neighbour));
      if (number !== undefined && number < task.index) task.after(number);
    }
  }

  return {
    initial(task, args) {
      const { visit, box, hasDensity } = level.begin('initial', task, args, solver.density);
      const charge = chargeOf(visit, hasDensity);
      if (!hasDensity && !(level.ownCharge ? charge.ownCoarseCharge : charge.coarseCharge)) return;
      const coarse = onCoarseLevel(solver.solveInitial(charge), box);
      awaitNeighbours(task, visit.tile);
      coarser.nodes.add(coarse);
      if (coarser.ownCharge) {
        const corner = vec3((axis) => box.lo[axis] / ratio);
        coarser.ownCharge.add({ ...coarse, box: inOwnCharge(plan.levels[index - 1], corner, coarse.box) });
      }
      for (const axis of AXES) {
        const [first, second] = tangentsOf(axis);
        for (const side of [0, 1]) {
          const plane = moved(solver.correctedPlane(axis, side), box.lo);
          const parts = faces.within(plane, axis);
          const correction = parts.length > 0 ? solver.correction(axis, side) : undefined;
          for (const part of parts) {
            const [offset, shape] = [minus(part.box.lo, plane.lo), shapeOf(part.box)];
            const local = shifted(correction as View, [0, offset[first], offset[second]]);
            machine.accumulate(faceOf(part.view, axis, 0), local, [1, shape[first], shape[second]]);
          }
        }
      }
    },
    final(task, args) {
      const { visit, box, hasDensity } = level.begin('final', task, args, solver.density);
      const { tile } = visit;
      const potential = solver.solveFinal(
        chargeOf(visit, hasDensity),
        (axis, side) => faces.face(tile, axis, side),
        (block) => coarser.nodes.read(onCoarseLevel(block, box)),
      );
      level.end(
        visit,
        box,
        ownedParts(tiling, targets, tile),
        potential,
        hasDensity ? solver.density : undefined,
      );
    },
  };
}

const NEIGHBOURS: readonly Vec3[] = new TileSet(CORNERS.flatMap((a) => CORNERS.map((b) => minus(a, b))))
  .tiles;

/** The MLC program for one kind of data. */
export function mlcProgram<DataSpec, Args>(
  name: string,
  createData: (machine: Machine, spec: MlcSpec<DataSpec>) => PatchData<Args>,
): Program<MlcSpec<DataSpec>, MlcStages<Args>> {
  return {
    name,
    create(machine, spec) {
      const data = partsOf(spec.plan).adaptData(machine, spec.plan, createData(machine, spec));
      const levels = spec.plan.levels.map((_, index) => new Level(machine, spec, index, data));
      const steps = levels.map((level, index) =>
        index === 0 ? baseSteps(level) : patchSteps(level, levels[index - 1]),
      );
      return {
        initial: (task, args) => steps[args.level].initial(task, args),
        final: (task, args) => steps[args.level].final(task, args),
      };
    },
  };
}
