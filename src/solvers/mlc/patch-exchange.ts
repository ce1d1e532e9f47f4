/**
 * What passes between a patch and the stores. It is the same in every solve, so a thread works it out once and
 * replays it. Otherwise V8 would still be optimising this code, on a core that a thread needs, ten solves later.
 */
import type { Placed } from '../../amr/level-data.js';
import { minus, moved, plus, shapeOf } from '../../geometry/box.js';
import { CORNERS, TileSet, tileBox } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import { faceOf, tangentsOf } from '../../numerics/stencils.js';
import type { Task } from '../../runtime/program.js';
import type { PatchSolver } from './parts.js';
import type { MlcPlan } from './plan.js';
import { inOwnCharge, type LocalLevel } from './slots.js';
import type { FaceStore, NodeStore } from './stores.js';

/** A patch's scripts take about 30 kB. With more patches than this, V8 is done within the first solve anyway. */
const MOST_RECORDED_PATCHES: number = 512;

const NEIGHBOURS: readonly Vec3[] = new TileSet(CORNERS.flatMap((a) => CORNERS.map((b) => minus(a, b))))
  .tiles;

export interface CoarserStores {
  readonly nodes: NodeStore;
  readonly ownCharge: NodeStore | undefined;
}

/** The end of one source's initial step. */
interface Handover {
  /** Neighbours add to the same nodes, and do so in the order of their tasks. */
  readonly earlierNeighbours: readonly number[];
  readonly steps: readonly (() => void)[];
}

export class PatchExchange {
  private readonly sources: TileSet;
  private readonly isRecorded: boolean;
  private readonly handovers: Handover[] = [];
  /** By target and face. */
  private readonly coarseReads: (() => void)[] = [];

  constructor(
    private readonly machine: Machine,
    private readonly plan: MlcPlan,
    private readonly level: number,
    { sources, targets }: LocalLevel,
    private readonly solver: PatchSolver,
    private readonly faces: FaceStore,
    private readonly coarser: CoarserStores,
  ) {
    this.sources = new TileSet(sources);
    this.isRecorded = Math.max(sources.length, targets.length) <= MOST_RECORDED_PATCHES;
  }

  /** Adds the `coarse` charge from `solveInitial` to the coarser level, and the corrections to the faces. */
  handOver(task: Task, tile: Vec3, coarse: Placed): void {
    const handover = this.handovers[task.index] ?? this.handoverOf(task.index, tile, coarse);
    if (this.isRecorded) this.handovers[task.index] = handover;
    for (const neighbour of handover.earlierNeighbours) task.after(neighbour);
    for (const step of handover.steps) step();
  }

  /** Gives `solveFinal` its `readCoarse`, which it calls with the same six blocks for every patch. */
  coarseReader(task: Task, tile: Vec3): (block: Placed) => void {
    let number = 6 * task.index;
    return (block) => {
      const read = this.coarseReads[number] ?? this.coarseReadOf(tile, block);
      if (this.isRecorded) this.coarseReads[number++] = read;
      read();
    };
  }

  private script(work: () => void): () => void {
    return this.isRecorded ? this.machine.record(work, []).bind(undefined, []) : work;
  }

  private coarseCorner(tile: Vec3): Vec3 {
    const { tiling, ratio } = this.plan.levels[this.level];
    const { lo } = tileBox(tiling, tile);
    return vec3((axis) => lo[axis] / ratio);
  }

  private coarseReadOf(tile: Vec3, { box, view }: Placed): () => void {
    return this.script(() => this.coarser.nodes.read({ box: moved(box, this.coarseCorner(tile)), view }));
  }

  private handoverOf(index: number, tile: Vec3, { box, view }: Placed): Handover {
    const { nodes, ownCharge } = this.coarser;
    const corner = this.coarseCorner(tile);
    const region = moved(box, corner);
    const addCharge = this.script(() => {
      nodes.add({ box: region, view });
      ownCharge?.add({ box: inOwnCharge(this.plan.levels[this.level - 1], corner, region), view });
    });
    return {
      earlierNeighbours: NEIGHBOURS.map((step) => this.sources.numberOf(plus(tile, step)) ?? index).filter(
        (number) => number < index,
      ),
      steps: [addCharge, ...[0, 1, 2, 3, 4, 5].flatMap((face) => this.correctionOf(tile, face))],
    };
  }

  /** The step that corrects the plane of one of a patch's faces, if any face of a target lies there. */
  private correctionOf(tile: Vec3, face: number): (() => void)[] {
    const { machine, solver } = this;
    const [axis, side] = [AXES[face >> 1], face & 1];
    const [first, second] = tangentsOf(axis);
    const { lo } = tileBox(this.plan.levels[this.level].tiling, tile);
    const plane = moved(solver.correctedPlane(axis, side), lo);
    const parts = this.faces.within(plane, axis);
    if (parts.length === 0) return [];
    const addToFaces = (correction: View): void => {
      for (const { box, view } of parts) {
        const [offset, shape] = [minus(box.lo, plane.lo), shapeOf(box)];
        const local = shifted(correction, [0, offset[first], offset[second]]);
        machine.accumulate(faceOf(view, axis, 0), local, [1, shape[first], shape[second]]);
      }
    };
    let add: (() => void) | undefined;
    return [
      () => {
        const correction = solver.correction(axis, side);
        add ??= this.script(() => addToFaces(correction));
        add();
      },
    ];
  }
}
