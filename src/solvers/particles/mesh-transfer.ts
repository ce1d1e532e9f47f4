/**
 * From particles to one uniform mesh and back, with the same weights both ways. The mesh's kernel is symmetric and the
 * difference antisymmetric, so the forces between two particles cancel, and so does that of a particle on itself.
 * Particles are sorted into tiles of cells, and each tile's nodes pass through the heap.
 */
import type { Vec3 } from '../../geometry/types.js';
import { pointCount, vec3 } from '../../geometry/vectors.js';
import { RECORD, SUM_CELLS } from '../../kernels/loops/records.js';
import { range } from '../../kernels/loops/strip.js';
import { PARTICLE_CELLS } from '../../kernels/loops/windows.js';
import {
  type ArrayRef,
  type ArrayView,
  denseStrides,
  type Machine,
  type View,
} from '../../kernels/machine.js';
import type { Task } from '../../runtime/program.js';
import type { Scratch } from './scratch.js';
import { type PowerSeries, splineWeights } from './splines.js';
import { MOVED_AT_ONCE } from './types.js';
import { ParticleWindow, WINDOW_BATCH } from './window.js';

/** The nodes beyond a particle's nearest that are read: one for the weights, and two for the difference. */
export const MARGIN: number = 3;
/** The fourth-order centred difference. */
const DIFFERENCE: readonly number[] = [1 / 12, -2 / 3, 0, 2 / 3, -1 / 12];
const REACH: number = 2;
const TILE: Vec3 = [16, 16, 64];

/**
 * A mesh with its margin. Cell c along an axis holds the points whose window starts at node c + 2, so the window of
 * the difference starts at node c.
 */
export interface MeshFrame {
  readonly shape: Vec3;
  /** 2 for cloud in cell, 3 for the triangular-shaped cloud. */
  readonly order: number;
  /** The place of the first node, and then the gradient of each index: 12 numbers. */
  readonly axes: readonly number[];
  /** In steps, or zero. */
  readonly periods: Vec3;
  /** How many steps a point may lie beyond the outermost nodes that are not margin. At most a half. */
  readonly slack: Vec3;
}

/** Runs of records that lie in one tile, as triples of the tile, the first record and the end. */
interface TileArgs {
  readonly frame: MeshFrame;
  /** x, y and z in cells, and q. */
  readonly records: Float64Array;
  readonly tasks: Int32Array;
}

export interface MeshArgs {
  /** Writes each point's coordinates in cells, and its tile or −1. */
  locate: { frame: MeshFrame; positions: Float64Array; cells: Float64Array; tiles: Int32Array };
  deposit: TileArgs & { density: Float64Array; perVolume: number };
  /** `own` has entry 9i + 3j + k for the sum of a unit charge's potential over the offsets (±i, ±j, ±k). */
  gather: TileArgs & { potential: ArrayRef; own: readonly number[]; sums: Float64Array };
}

const cellsOf = ({ shape, order }: MeshFrame): Vec3 => vec3((axis) => shape[axis] - (order - 1) - 2 * REACH);
const tilesOf = (frame: MeshFrame): Vec3 => vec3((axis) => Math.ceil(cellsOf(frame)[axis] / TILE[axis]));
export const tileCount = (frame: MeshFrame): number => pointCount(tilesOf(frame));

export function locate({ index }: Task, { frame, positions, cells, tiles }: MeshArgs['locate']): void {
  const [axes, periods, slack] = [frame.axes, frame.periods, frame.slack].map((list) =>
    Float64Array.from(list),
  );
  const [shape, counts, tileCounts, sides] = [frame.shape, cellsOf(frame), tilesOf(frame), TILE].map((list) =>
    Int32Array.from(list),
  );
  const toCell = MARGIN - REACH - frame.order / 2 + 1;
  const end = Math.min(tiles.length, (index + 1) * MOVED_AT_ONCE);
  for (let n = index * MOVED_AT_ONCE; n < end; n++) {
    const x = positions[3 * n] - axes[0];
    const y = positions[3 * n + 1] - axes[1];
    const z = positions[3 * n + 2] - axes[2];
    let tile = 0;
    for (let axis = 0; axis < 3; axis++) {
      let steps = x * axes[3 + 3 * axis] + y * axes[4 + 3 * axis] + z * axes[5 + 3 * axis] - MARGIN;
      if (periods[axis] > 0) steps -= periods[axis] * Math.floor((steps + 0.5) / periods[axis]);
      if (!(steps >= -slack[axis] && steps <= shape[axis] - 1 - 2 * MARGIN + slack[axis])) {
        tile = -1;
        break;
      }
      cells[3 * n + axis] = steps + toCell;
      tile = tile * tileCounts[axis] + ((Math.min(counts[axis] - 1, (steps + toCell) | 0) / sides[axis]) | 0);
    }
    tiles[n] = tile;
  }
}

/** Gathering the difference of φ is gathering φ with the difference of the weights. */
function gatherWindow(machine: Machine, order: number): ParticleWindow {
  const weights = splineWeights(order);
  const nodes = range(order + 2 * REACH);
  const slopes = nodes.map(
    (node): PowerSeries =>
      range(order).map((power) =>
        DIFFERENCE.reduce((sum, factor, tap) => sum + factor * (weights[node - tap]?.[power] ?? 0), 0),
      ),
  );
  return new ParticleWindow(
    machine,
    nodes.map((node) => weights[node - REACH] ?? []),
    slopes,
  );
}

export class MeshTransfer {
  private readonly machine: Machine;
  /** How much the weights along each axis overlap themselves when moved by 0, 1 and 2 nodes. */
  private readonly overlaps: Float64Array = new Float64Array(9);

  constructor(private readonly scratch: Scratch) {
    this.machine = scratch.machine;
  }

  deposit(task: Task, args: MeshArgs['deposit']): void {
    const { machine } = this;
    const { order } = args.frame;
    const window = machine.once(
      `deposit ${order}`,
      () => new ParticleWindow(machine, splineWeights(order), []),
    );
    const tile = this.tileOf(task, args, window, args.density);
    machine.clear(tile.patch.at, pointCount(tile.shape));
    this.inBatches(task, args, window, tile, args.perVolume, (_, count) => window.spread(tile.patch, count));
    if (task.index > 0) task.after(task.index - 1);
    machine.accumulate(tile.nodes, tile.patch, tile.shape);
  }

  gather(task: Task, args: MeshArgs['gather']): void {
    const { machine } = this;
    const { frame, records, sums } = args;
    const [axes, own] = [Float64Array.from(frame.axes), Float64Array.from(args.own)];
    const window = machine.once(`gather ${frame.order}`, () => gatherWindow(machine, frame.order));
    const tile = this.tileOf(task, args, window, args.potential);
    machine.load(tile.patch, tile.nodes, tile.shape);
    this.inBatches(task, args, window, tile, 0, (first, count) => {
      const { heap } = machine;
      for (let n = first, at = window.batch; n < first + count; n++, at += PARTICLE_CELLS) {
        const charge = records[RECORD.plain * n + RECORD.charge];
        sums[SUM_CELLS * n] = charge === 0 ? 0 : -charge * this.ownPotential(at, frame.order, own);
      }
      window.gather(tile.patch, count);
      for (
        let to = SUM_CELLS * first, at = window.batch;
        to < SUM_CELLS * (first + count);
        to += SUM_CELLS, at += PARTICLE_CELLS
      ) {
        sums[to] += heap[at];
        for (let axis = 0; axis < 3; axis++)
          sums[to + 1 + axis] =
            -heap[at + 1] * axes[3 + axis] - heap[at + 2] * axes[6 + axis] - heap[at + 3] * axes[9 + axis];
      }
    });
  }

  private tileOf(
    { index }: Task,
    { frame, tasks }: TileArgs,
    { width }: ParticleWindow,
    array: ArrayRef,
  ): MeshTile {
    const [tiles, cells, strides] = [tilesOf(frame), cellsOf(frame), denseStrides(frame.shape)];
    const first = vec3(
      (axis) => TILE[axis] * (Math.floor(tasks[3 * index] / denseStrides(tiles)[axis]) % tiles[axis]),
    );
    const last = vec3((axis) => Math.min(TILE[axis], cells[axis] - first[axis]) - 1);
    const shape = vec3((axis) => last[axis] + width);
    const skipped = width > frame.order ? 0 : REACH;
    const at = first.reduce((sum, cell, axis) => sum + (cell + skipped) * strides[axis], 0);
    const patch = { at: this.scratch.room('tile', pointCount(shape)), strides: denseStrides(shape) };
    return { first, last, shape, patch, nodes: { array, at, strides } };
  }

  private inBatches(
    { index }: Task,
    { records, tasks }: TileArgs,
    window: ParticleWindow,
    { first: corner, last, patch }: MeshTile,
    factor: number,
    work: (first: number, count: number) => void,
  ): void {
    window.aim(patch, last, corner, [1, 1, 1], factor);
    for (let first = tasks[3 * index + 1], end = tasks[3 * index + 2]; first < end; first += WINDOW_BATCH) {
      const count = Math.min(WINDOW_BATCH, end - first);
      window.place(records, RECORD.plain, first, count);
      work(first, count);
    }
  }

  /** What a unit charge in the window's batch gathers from itself. */
  private ownPotential(particle: number, order: number, own: Float64Array): number {
    const { overlaps } = this;
    const { heap } = this.machine;
    for (let axis = 0; axis < 3; axis++) {
      const t = heap[particle + axis];
      const a = order === 3 ? ((0.5 - t) * (0.5 - t)) / 2 : 0.5 - t;
      const c = order === 3 ? ((0.5 + t) * (0.5 + t)) / 2 : 0;
      const b = 1 - a - c;
      overlaps[3 * axis] = a * a + b * b + c * c;
      overlaps[3 * axis + 1] = b * (a + c);
      overlaps[3 * axis + 2] = a * c;
    }
    let sum = 0;
    for (let i = 0, at = 0; i < 3; i++) {
      for (let j = 0; j < 3; j++, at += 3)
        sum +=
          overlaps[i] *
          overlaps[3 + j] *
          (overlaps[6] * own[at] + overlaps[7] * own[at + 1] + overlaps[8] * own[at + 2]);
    }
    return sum;
  }
}

/** A tile's cells, and its nodes in the heap and in the mesh. */
interface MeshTile {
  readonly first: Vec3;
  /** From `first`. */
  readonly last: Vec3;
  readonly shape: Vec3;
  readonly patch: View;
  readonly nodes: ArrayView;
}
