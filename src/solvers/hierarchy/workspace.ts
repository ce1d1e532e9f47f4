import { Copier, type StoredBlock } from '../../amr/copy-list.js';
import type { Placed } from '../../amr/level-data.js';
import { LevelTransfer, type Sampling, type Transfer } from '../../amr/transfers.js';
import { type Box, shapeOf } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import { PATCHES } from '../../kernels/loops/patches.js';
import { pitchFor, STRIP } from '../../kernels/loops/strip.js';
import type { ArrayRef, Machine, View } from '../../kernels/machine.js';
import { AxisOperator } from '../../numerics/axis-operator.js';
import type { StencilOperator } from '../../numerics/stencils.js';
import { type HaloPatch, largestShape } from './plan.js';
import type { HierarchySpec } from './spec.js';

/** A small patch reads a coarse block that is larger than itself, up to this size. */
const LEAST_SIDE: number = 20;
const SCRATCH_BLOCKS: number = 4;

export function workspaceShape(patches: readonly HaloPatch[]): Vec3 {
  const largest = largestShape(patches.map(({ room }) => room));
  return vec3((axis) => Math.max(LEAST_SIDE, largest[axis]));
}

/** Of one thread: its own blocks, and those of the copier, the transfers and the solver. */
export const workspaceBytes = ([x, y, z]: Vec3): number => 8 * (SCRATCH_BLOCKS + 5) * x * y * pitchFor(z);

/** target (+)= operator·source on all but `rim` planes at each end. The two blocks have the same box. */
export function applyStencil(
  operator: StencilOperator,
  target: Placed,
  { box, view }: Placed,
  rim: number,
  accumulates: boolean,
): void {
  const [planes, rows] = shapeOf(box);
  const start = rim * view.strides[0] + view.strides[1] - 1;
  operator.apply(
    target.view.at + start,
    { at: view.at + start, strides: view.strides },
    (planes - 2 * rim) * rows - 2,
    accumulates,
  );
}

/** One thread's scratch and tools for the tasks on patches. */
export class PatchWorkspace {
  readonly largest: Vec3;
  readonly copier: Copier;
  readonly transfers: LevelTransfer;
  private readonly blocks: readonly number[];
  private readonly lanes: number;

  constructor(
    readonly machine: Machine,
    readonly spec: HierarchySpec,
    arrayOf: (array: number) => ArrayRef,
  ) {
    this.largest = workspaceShape(spec.levels.flatMap(({ patches }) => patches));
    const cells = this.largest[0] * AxisOperator.strides(this.largest)[0];
    this.copier = new Copier(machine, arrayOf, cells);
    this.transfers = new LevelTransfer(machine, this.largest);
    this.blocks = Array.from({ length: SCRATCH_BLOCKS }, () => machine.allocate(cells));
    this.lanes = machine.allocate(STRIP);
  }

  /** One of the scratch blocks, laid out for transfers. */
  scratch(number: number, box: Box): Placed {
    return { box, view: { at: this.blocks[number], strides: AxisOperator.strides(shapeOf(box)) } };
  }

  /** A scratch block with a part of a stored one. */
  loaded(number: number, stored: StoredBlock, box: Box): Placed {
    const block = this.scratch(number, box);
    this.machine.load(block.view, this.copier.viewOf(stored, box.lo), shapeOf(box));
    return block;
  }

  store(stored: StoredBlock, box: Box, from: View): void {
    this.machine.store(this.copier.viewOf(stored, box.lo), from, shapeOf(box));
  }

  transfer(make: (sampling: Sampling, ratio: number) => Transfer, ratio: number): Transfer {
    const { sampling } = this.spec;
    const known = this.machine.once(`transfers ${sampling} ${ratio}`, () => new Map<typeof make, Transfer>());
    if (!known.has(make)) known.set(make, make(sampling, ratio));
    return known.get(make) as Transfer;
  }

  /** The largest magnitude in `rows` rows. */
  peak(at: number, pitch: number, rows: number, columns: number): number {
    const { machine, lanes } = this;
    machine.use(PATCHES).largestInRows(lanes, at, pitch, rows, columns);
    return Math.max(...machine.heap.subarray(lanes, lanes + machine.lanes));
  }
}
