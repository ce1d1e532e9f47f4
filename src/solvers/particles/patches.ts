/**
 * A branch's patch: the nodes that the splines of its particles reach, 2·steps + order − 1 along each axis, stored
 * densely. It holds charge on the way up the tree, and the potential's coefficients on the way down.
 */
import type { Vec3 } from '../../geometry/types.js';
import { PRODUCT_ROWS } from '../../kernels/loops/matrices.js';
import { denseStrides, type Machine, type View } from '../../kernels/machine.js';
import { nodesOf, patchSide } from './accuracy.js';
import { sideOf } from './domain.js';
import { matrixPair, offsetIn, type Scratch } from './scratch.js';
import { derivative, refinementWeight, splineWeights } from './splines.js';
import {
  BOX,
  boxOf,
  branchOf,
  childOf,
  countIn,
  END,
  levelOf,
  OWN_END,
  type Role,
  type Tree,
} from './tree.js';
import type { Records } from './types.js';
import { ParticleWindow, WINDOW_BATCH } from './window.js';

/** Moves values between particles and patches, and between the patches of two levels. */
export class PatchTransfer {
  readonly shape: Vec3;
  readonly cells: number;
  private readonly machine: Machine;
  private readonly window: ParticleWindow;
  /** The coarse nodes of a patch × the fine nodes of its two halves. */
  private readonly refinementAt: {
    readonly plain: number;
    readonly transposed: number;
    readonly pitch: number;
  };
  private readonly strides: Vec3;
  private readonly copy: number;

  constructor(
    private readonly scratch: Scratch,
    private readonly tree: Tree,
  ) {
    const { accuracy } = tree.domain;
    const { steps, order } = accuracy;
    const { machine } = scratch;
    const side = patchSide(accuracy);
    this.machine = machine;
    this.shape = [side, side, side];
    this.cells = side ** 3;
    this.window = machine.once(`spline ${order}`, () => {
      const weights = splineWeights(order);
      return new ParticleWindow(machine, weights, weights.map(derivative));
    });
    this.strides = denseStrides(this.shape);
    this.copy = scratch.room('read', this.cells);
    this.refinementAt = machine.once(`refinement ${order} ${steps}`, () => {
      const { plain, transposed, pitch } = matrixPair(side, side + 2 * steps, (coarse, fine) =>
        refinementWeight(order, coarse, fine),
      );
      return { plain: machine.table(plain), transposed: machine.table(transposed), pitch };
    });
  }

  viewAt(at: number): View {
    return { at, strides: this.strides };
  }

  /** The patch in a slot of `store`, where kernels can read it until the next call. */
  read(store: Float64Array, slot: number): View {
    const { cells } = this;
    return this.viewAt(this.machine.readable(store, slot * cells, cells, this.copy));
  }

  write(store: Float64Array, slot: number, patch: View): void {
    const { cells, machine } = this;
    if (patch.strides === this.strides)
      store.set(machine.heap.subarray(patch.at, patch.at + cells), slot * cells);
    else machine.store({ at: slot * cells, strides: this.strides, array: store }, patch, this.shape);
  }

  /** Spreads the own sources of a branch's children on its patch, and all those of a child whose entry in `twigs` is not negative. */
  spread(branch: number, { values, stride }: Records, patch: View, twigs: Int32Array): void {
    const { window } = this;
    this.inBatches(branch, BOX.sources, patch, twigs, (first, count) => {
      window.place(values, stride, first, count);
      window.spread(patch, count);
    });
  }

  /** Adds a branch's patch, and a constant potential, to the sums of its children's own targets. */
  gather(
    branch: number,
    { values, stride }: Records,
    patch: View,
    sums: Float64Array,
    constant: number,
  ): void {
    const { window } = this;
    this.inBatches(branch, BOX.targets, patch, undefined, (first, count) => {
      window.place(values, stride, first, count);
      window.gather(patch, count);
      window.collect(sums, first, count, constant);
    });
  }

  private inBatches(
    branch: number,
    role: Role,
    patch: View,
    twigs: Int32Array | undefined,
    work: (first: number, count: number) => void,
  ): void {
    const { tree } = this;
    this.aim(boxOf(tree, branch), patch);
    for (let octant = 0; octant < 8; ) {
      // Leaves that follow each other hold one run of records.
      let [first, end] = [0, 0];
      for (; octant < 8; octant++) {
        const child = childOf(tree, branch, octant);
        const below = branchOf(tree, child);
        const count = countIn(tree, child, role, twigs && below >= 0 && twigs[below] >= 0 ? END : OWN_END);
        if (count === 0) continue;
        const start = tree.boxes[BOX.size * child + role];
        if (first === end) first = start;
        else if (start !== end) break;
        end = start + count;
      }
      for (; first < end; first += WINDOW_BATCH) work(first, Math.min(WINDOW_BATCH, end - first));
    }
  }

  private aim(box: number, patch: View): void {
    const { domain, corners } = this.tree;
    const [level, steps] = [levelOf(this.tree, box), 2 * domain.accuracy.steps];
    this.window.aim(
      patch,
      [steps - 1, steps - 1, steps - 1],
      [corners[3 * box], corners[3 * box + 1], corners[3 * box + 2]],
      [steps / sideOf(domain, level, 0), steps / sideOf(domain, level, 1), steps / sideOf(domain, level, 2)],
      1,
    );
  }

  /** Adds a child's charge to its parent's patch. `half` is the child's place, 0 or 1 along each axis. */
  restrict(child: View, half: Vec3, parent: View): void {
    const { steps, order } = this.tree.domain.accuracy;
    const side = steps + order - 1;
    const shape: Vec3 = [side, side, side];
    const coarse = this.map(child, this.shape, shape, 'plain', 'transposed');
    this.scratch.add(parent, offsetIn(parent, half, steps), coarse, shape);
  }

  /** Adds a parent's potential to the nodes of a block of its children, which starts at the child `first`. */
  prolong(parent: View, first: Vec3, children: Vec3, block: View): void {
    const { accuracy } = this.tree.domain;
    const [coarse, fine] = [nodesOf(accuracy, children, 1), nodesOf(accuracy, children)];
    const part = this.viewAt(parent.at + offsetIn(parent, first, accuracy.steps));
    this.scratch.add(block, 0, this.map(part, coarse, fine, 'transposed', 'plain'), fine);
  }

  /** Applies the leading part of the refinement matrix, in the form `left`, along all three axes. */
  private map(
    source: View,
    from: Vec3,
    to: Vec3,
    left: 'plain' | 'transposed',
    right: 'plain' | 'transposed',
  ): View {
    const { scratch } = this;
    const { pitch } = this.refinementAt;
    const [leftAt, rightAt] = [this.refinementAt[left], this.refinementAt[right]];
    const planes = scratch.block('planes', [from[0], to[1], to[2]]);
    const result = scratch.block('mapped', to);
    const { 0: plane, 1: row } = planes.strides;
    const spare = scratch.room('spare', (from[1] + PRODUCT_ROWS) * row);
    const { mapPlanes, multiplyNarrowMatrices } = scratch.tensors;
    // biome-ignore format: one line for each operand
    mapPlanes(
      planes.at, plane, row,
      source.at, source.strides[0], source.strides[1],
      leftAt, pitch, rightAt, pitch,
      from[0], from[1], from[2], to[1], to[2],
      spare,
    );
    multiplyNarrowMatrices(result.at, plane, leftAt, pitch, planes.at, plane, to[0], from[0], to[1] * row);
    return result;
  }
}
