/**
 * A branch's patch: the nodes that the splines of its particles reach, 2·steps + order − 1 along each axis, stored
 * densely. It holds charge on the way up the tree, and the potential's coefficients on the way down.
 */
import type { Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import { PRODUCT_ROWS } from '../../kernels/loops/matrices.js';
import { TENSORS } from '../../kernels/loops/tensors.js';
import { PARTICLE_CELLS } from '../../kernels/loops/windows.js';
import { denseStrides, type Machine, shifted, type View } from '../../kernels/machine.js';
import { patchSide } from './accuracy.js';
import { sideOf } from './domain.js';
import { type MatrixPair, matrixPair, type Scratch } from './scratch.js';
import { derivative, refinementWeight, splineWeights } from './splines.js';
import { BOX, boxOf, childOf, countIn, levelOf, OWN_END, type Role, type Tree } from './tree.js';
import { RECORD, type Records, SUM_CELLS } from './types.js';
import { ParticleWindow, WINDOW_BATCH } from './window.js';

/** Moves values between particles and patches, and between the patches of two levels. */
export class Patches {
  readonly shape: Vec3;
  readonly cells: number;
  private readonly machine: Machine;
  private readonly window: ParticleWindow;
  /** The coarse nodes of a patch × the fine nodes of its two halves. */
  private readonly refinement: MatrixPair;
  /** Of the particles in the window's batch. */
  private readonly places: Int32Array = new Int32Array(WINDOW_BATCH);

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
    this.refinement = machine.once(`refinement ${order} ${steps}`, () =>
      matrixPair(side, side + 2 * steps, (coarse, fine) => refinementWeight(order, coarse, fine)),
    );
  }

  viewAt(at: number): View {
    return { at, strides: denseStrides(this.shape) };
  }

  /** The patch in a slot of `store`, where kernels can read it until the next call. */
  read(store: Float64Array, slot: number): View {
    const { cells } = this;
    return this.viewAt(this.machine.readable(store, slot * cells, cells, this.scratch.room('read', cells)));
  }

  write(store: Float64Array, slot: number, patch: View): void {
    const { cells, shape } = this;
    this.machine.store({ array: store, at: slot * cells, strides: denseStrides(shape) }, patch, shape);
  }

  /** Fills the window's batch with the own points of a branch's children, and calls `work` whenever it is full. */
  private inBatches(
    branch: number,
    role: Role,
    records: Records,
    patch: View,
    work: (count: number) => void,
  ): void {
    const { tree, window, places } = this;
    const { values, stride } = records;
    const box = boxOf(tree, branch);
    const [x, y, z] = tree.corners.subarray(3 * box, 3 * box + 3);
    const [perX, perY, perZ] = this.perStep(box);
    const last = 2 * tree.domain.accuracy.steps - 1;
    window.aim(patch, [last, last, last]);
    let slot = 0;
    for (let octant = 0; octant < 8; octant++) {
      const child = childOf(tree, branch, octant);
      const count = countIn(tree, child, role, OWN_END);
      const start = count > 0 ? tree.boxes[BOX.size * child + role] : 0;
      for (let n = start, at = stride * start; n < start + count; n++, at += stride) {
        const charge = values[at + RECORD.charge];
        window.place(
          slot,
          (values[at] - x) * perX,
          (values[at + 1] - y) * perY,
          (values[at + 2] - z) * perZ,
          charge,
        );
        places[slot++] = n;
        if (slot < WINDOW_BATCH) continue;
        work(slot);
        slot = 0;
      }
    }
    if (slot > 0) work(slot);
  }

  private perStep(box: number): Vec3 {
    const { domain } = this.tree;
    return vec3((axis) => (2 * domain.accuracy.steps) / sideOf(domain, levelOf(this.tree, box), axis));
  }

  spread(branch: number, sources: Records, patch: View): void {
    this.inBatches(branch, BOX.sources, sources, patch, (count) => this.window.spread(patch, count));
  }

  /** Adds φ and −∇φ to the sums. */
  gather(branch: number, targets: Records, patch: View, sums: Float64Array): void {
    const { window, places } = this;
    const [perX, perY, perZ] = this.perStep(boxOf(this.tree, branch));
    this.inBatches(branch, BOX.targets, targets, patch, (count) => {
      window.gather(patch, count);
      const { heap } = this.machine;
      for (let slot = 0, from = window.batch; slot < count; slot++, from += PARTICLE_CELLS) {
        const to = SUM_CELLS * places[slot];
        sums[to] += heap[from];
        sums[to + 1] -= heap[from + 1] * perX;
        sums[to + 2] -= heap[from + 2] * perY;
        sums[to + 3] -= heap[from + 3] * perZ;
      }
    });
  }

  /** Adds a child's charge to its parent's patch. `half` is the child's place, 0 or 1 along each axis. */
  restrict(child: View, half: Vec3, parent: View): void {
    const { steps, order } = this.tree.domain.accuracy;
    const side = steps + order - 1;
    const coarse = this.map(child, this.shape, [side, side, side], 'plain', 'transposed');
    this.machine.add(
      shifted(
        parent,
        vec3((axis) => half[axis] * steps),
      ),
      coarse,
      [side, side, side],
    );
  }

  /** Adds a parent's potential to the nodes of a block of its children, which starts at the child `first`. */
  prolong(parent: View, first: Vec3, children: Vec3, block: View): void {
    const { steps, order } = this.tree.domain.accuracy;
    const [coarse, fine] = [1, 2].map((ratio) => vec3((axis) => ratio * steps * children[axis] + order - 1));
    const part = shifted(
      parent,
      vec3((axis) => first[axis] * steps),
    );
    this.machine.add(block, this.map(part, coarse, fine, 'transposed', 'plain'), fine);
  }

  /** Applies the leading part of the refinement matrix, in the form `left`, along all three axes. */
  private map(
    source: View,
    from: Vec3,
    to: Vec3,
    left: 'plain' | 'transposed',
    right: 'plain' | 'transposed',
  ): View {
    const { scratch, refinement } = this;
    const { pitch } = refinement;
    const [leftAt, rightAt] = [left, right].map((form) =>
      scratch.hold(`refinement ${form}`, refinement[form]),
    );
    const planes = scratch.block('planes', [from[0], to[1], to[2]]);
    const result = scratch.block('mapped', to);
    const [plane, row] = planes.strides;
    const spare = scratch.room('spare', (from[1] + PRODUCT_ROWS) * row);
    const { mapPlanes, multiplyMatrices } = this.machine.use(TENSORS);
    // biome-ignore format: one line for each operand
    mapPlanes(
      planes.at, plane, row,
      source.at, source.strides[0], source.strides[1],
      leftAt, pitch, rightAt, pitch,
      from[0], from[1], from[2], to[1], to[2],
      spare,
    );
    multiplyMatrices(result.at, plane, leftAt, pitch, planes.at, plane, to[0], from[0], to[1] * row);
    return result;
  }
}
