/** What one thread does to one patch in each step of MLC. */

import { type Box, grow, shapeOf } from '../../geometry/box.js';
import { ownedParts, TileSet, tileBox } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import { allocatePadded } from '../../kernels/sheets.js';
import { StencilOperator } from '../../numerics/stencils.js';
import type { Program, Task } from '../../runtime/program.js';
import type { PatchCharge, PatchData, PatchSolver, SchemeParts, Visit } from './parts.js';
import { PatchExchange } from './patch-exchange.js';
import type { PatchStream } from './patch-stream.js';
import type { MlcPlan } from './plan.js';
import { type LocalLevel, NODES, OWN_CHARGE, ownChargeTiling } from './slots.js';
import { FaceStore, type LevelArrays, NodeStore } from './stores.js';

export interface MlcSpec<DataSpec> {
  readonly plan: MlcPlan;
  readonly localLevels: readonly LocalLevel[];
  readonly arrays: readonly LevelArrays[];
  readonly data: DataSpec;
}

/** Each step has a task for each of this rank's sources, or targets, on the level. */
interface StepArgs {
  readonly level: number;
  /** A step may be run in parts. The number of this part's first task. */
  readonly first: number;
  /** Turns the density of this level into the undivided Laplacian of the potential. */
  readonly scale: number;
}

export type MlcStages<Args> = Record<'initial' | 'final', (task: Task, args: Args & StepArgs) => void>;

/** A step's work on one patch. */
interface PatchWork<Args> {
  readonly visit: Visit<Args>;
  readonly box: Box;
  readonly hasDensity: boolean;
  /** If the density is not in its block, but is still to be read from this. */
  readonly stream: PatchStream | undefined;
}

/** Whether a patch has any charge. The filter brings in that of the ghost nodes. */
function hasCharge(machine: Machine, [nx, ny, nz]: Vec3, block: View, stream?: PatchStream): boolean {
  // From the middle on, where there is the most likely to be some.
  for (let turn = 0; turn < nx + 2; turn++) {
    const x = ((turn + (nx >> 1)) % (nx + 2)) - 1;
    stream?.read(x, block);
    const plane = shifted(block, [stream ? 0 : x, -1, -1]);
    if (machine.measure(plane, [1, ny + 2, nz + 2]).magnitude !== 0) return true;
  }
  return false;
}

/** What the steps of one level share, whether it is the base or has patches of its own. */
class LevelWork<Args> {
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
    const [plan, local, arrays] = [spec.plan.levels[index], spec.localLevels[index], spec.arrays[index]];
    this.nodes = new NodeStore(machine, local.tiling, local, arrays, NODES);
    if (plan.overlap !== undefined)
      this.ownCharge = new NodeStore(machine, ownChargeTiling(plan), local, arrays, OWN_CHARGE);
    this.charged = new TileSet(plan.charged);
  }

  /** Starts on the density for a task, and says whether there is any. `ownedBy` is for the final step's stream. */
  begin(
    step: Visit<Args>['step'],
    task: Task,
    args: Args & StepArgs,
    { density: block, stream: offered }: Pick<PatchSolver, 'density' | 'stream'>,
    ownedBy?: (tile: Vec3) => readonly Box[],
  ): PatchWork<Args> {
    const { machine, spec, index, data } = this;
    const { tiling, demand } = spec.plan.levels[index];
    const { sources, targets } = spec.localLevels[index];
    const tile = (step === 'initial' ? sources : targets)[task.index];
    const visit = { step, level: index, tile, task, args, scale: args.scale };
    const box = tileBox(tiling, tile);
    const mayHaveDensity = demand !== undefined && (step === 'final' || this.charged.has(tile));
    const dense = mayHaveDensity && offered && data.dense?.(args);
    const stream = dense ? offered : undefined;
    const isRead = dense
      ? offered.begin(dense, box, ownedBy && (() => ownedBy(tile)))
      : mayHaveDensity && data.read(visit, block);
    const hasDensity = isRead && (step === 'final' || hasCharge(machine, tiling.size, block, stream));
    return { visit, box, hasDensity, stream: hasDensity ? stream : undefined };
  }

  /** Ends an initial step, with the sum of the density over the nodes that the patch owns. */
  noteCharge({ visit, box, hasDensity, stream }: PatchWork<Args>, block: View): void {
    const { machine, spec, index } = this;
    const owned = (): Vec3 => shapeOf(grow(box, 0, +(index > 0 && spec.plan.sharesFaces)));
    spec.arrays[index].sums[visit.task.index] = hasDensity
      ? (stream?.total ?? machine.measure(block, owned()).sum)
      : 0;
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
function baseSteps<Args>(level: LevelWork<Args>): MlcStages<Args> {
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
      const patch = level.begin('initial', task, args, { density });
      level.noteCharge(patch, density);
      if (!patch.hasDensity) return;
      apply(filter, args.scale, false);
      nodes.add({ box: patch.box, view: block });
    },
    final(task, args) {
      const { visit, box, hasDensity } = level.begin('final', task, args, { density });
      nodes.read({ box, view: block });
      if (hasDensity) apply(localTerm, args.scale, true);
      level.end(visit, box, [box], block, hasDensity ? density : undefined);
    },
  };
}

function patchSteps<Args>(
  parts: SchemeParts,
  level: LevelWork<Args>,
  coarser: LevelWork<Args>,
): MlcStages<Args> {
  const { machine, nodes, index } = level;
  const { plan, localLevels, arrays } = level.spec;
  const { tiling } = plan.levels[index];
  const targets = new TileSet(plan.levels[index].targets);
  const faces = new FaceStore(tiling, localLevels[index], arrays[index]);
  const solver = parts.createPatchSolver(machine, plan, index);
  const exchange = new PatchExchange(machine, plan, index, localLevels[index], solver, faces, coarser);
  const chargeOf = ({ visit: { tile, scale }, hasDensity, stream }: PatchWork<Args>): PatchCharge => ({
    hasDensity,
    isStreamed: stream !== undefined,
    scale,
    coarseCharge: nodes.coarseCharge(tile),
    ownCoarseCharge: level.ownCharge?.coarseCharge(tile),
  });
  const ownedBy = (tile: Vec3): readonly Box[] => ownedParts(tiling, targets, tile);

  return {
    initial(task, args) {
      const patch = level.begin('initial', task, args, solver);
      const charge = chargeOf(patch);
      const isCharged = charge.hasDensity || (level.ownCharge ? charge.ownCoarseCharge : charge.coarseCharge);
      const coarse = isCharged && solver.solveInitial(charge);
      level.noteCharge(patch, solver.density);
      if (coarse) exchange.handOver(task, patch.visit.tile, coarse);
    },
    final(task, args) {
      const patch = level.begin('final', task, args, solver, ownedBy);
      const { visit, box, hasDensity, stream } = patch;
      const potential = solver.solveFinal(
        chargeOf(patch),
        (axis, side) => faces.face(visit.tile, axis, side),
        exchange.coarseReader(task, visit.tile),
      );
      if (stream) arrays[index].products[task.index] = stream.total;
      else level.end(visit, box, ownedBy(visit.tile), potential, hasDensity ? solver.density : undefined);
    },
  };
}

/** The tasks of earlier parts have ended. */
function inWholeStep(task: Task, { first }: StepArgs): Task {
  return { index: first + task.index, after: (earlier) => earlier >= first && task.after(earlier - first) };
}

export interface MlcProgram<DataSpec, Args> extends Program<MlcSpec<DataSpec>, MlcStages<Args>> {
  readonly parts: SchemeParts;
}

/** The MLC program for one scheme and one kind of data. */
export function mlcProgram<DataSpec, Args>(
  name: string,
  parts: SchemeParts,
  createData: (machine: Machine, spec: MlcSpec<DataSpec>) => PatchData<Args>,
): MlcProgram<DataSpec, Args> {
  return {
    name,
    parts,
    create(machine, spec) {
      const data = parts.adaptData(machine, spec.plan, createData(machine, spec));
      const levels = spec.plan.levels.map((_, index) => new LevelWork(machine, spec, index, data));
      const steps = levels.map((level, index) =>
        index === 0 ? baseSteps(level) : patchSteps(parts, level, levels[index - 1]),
      );
      return {
        initial: (task, args) => steps[args.level].initial(inWholeStep(task, args), args),
        final: (task, args) => steps[args.level].final(inWholeStep(task, args), args),
      };
    },
  };
}
