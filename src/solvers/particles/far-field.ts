/** The grids: charge goes up the tree, each level adds its kernel's potential, and the sum comes down. */
import type { Vec3 } from '../../geometry/types.js';
import { type Bounds, vec3 } from '../../geometry/vectors.js';
import type { View } from '../../kernels/machine.js';
import type { Task } from '../../runtime/program.js';
import { nodesOf } from './accuracy.js';
import { BlockConvolution, type BlockShape } from './block-convolution.js';
import { blockUnder, type Member } from './blocks.js';
import { isFolded, sideOf } from './domain.js';
import { PatchTransfer } from './patches.js';
import { offsetIn, type Scratch } from './scratch.js';
import type { PatchStore, Sweep } from './sweep.js';
import { isScreenedOff, rootPeriods } from './symbols.js';
import { BOX, BRANCH, boxOf, branchOf, childOf, indicesOf, levelOf, type Tree } from './tree.js';
import type { Records } from './types.js';

export interface Ascent {
  readonly tree: Tree;
  readonly charges: PatchStore;
  readonly sweep: Sweep;
  readonly sources: Records;
}

export interface Descent extends Ascent {
  /** Of the parents. */
  readonly potentials: PatchStore;
  /** What was taken out of each potential. Its rounding would swamp the slopes on a tiny cluster's grids. */
  readonly constants: Float64Array;
  readonly targets: Records;
  readonly sums: Float64Array;
}

/** The least indices, and one more than the greatest. */
function spanOf(members: readonly Member[]): Bounds {
  const [lo, hi] = [members[0].at.slice(), members[0].at.slice()];
  for (const { at } of members) {
    for (let axis = 0; axis < 3; axis++) {
      lo[axis] = Math.min(lo[axis], at[axis]);
      hi[axis] = Math.max(hi[axis], at[axis] + 1);
    }
  }
  return { lo: [lo[0], lo[1], lo[2]], hi: [hi[0], hi[1], hi[2]] };
}

const between = (from: Vec3, to: Vec3): Vec3 => [to[0] - from[0], to[1] - from[1], to[2] - from[2]];

/** Lowers a run of values by the one in its middle, and gives that. */
function takeOutMiddle(values: Float64Array, start: number, count: number): number {
  const middle = values[start + (count >> 1)];
  for (let n = start; n < start + count; n++) values[n] -= middle;
  return middle;
}

export class FarField {
  private readonly patches: PatchTransfer;
  private readonly convolution: BlockConvolution;
  private readonly tree: Tree;
  /** This thread has seen so many of the first tasks end. */
  private ended: number = 0;

  constructor(
    private readonly scratch: Scratch,
    private readonly args: Ascent,
  ) {
    this.tree = args.tree;
    this.patches = new PatchTransfer(scratch, args.tree);
    this.convolution = new BlockConvolution(scratch, args.tree.domain);
  }

  /** A patch with the charge of the own sources of a branch's children, and of all the sources of twigs among them. */
  private spread(branch: number): View {
    const { patches, scratch, args } = this;
    const patch = patches.viewAt(scratch.room('patch', patches.cells));
    scratch.machine.clear(patch.at, patches.cells);
    patches.spread(branch, args.sources, patch, args.sweep.waits);
    return patch;
  }

  /** Makes a branch's charge. The tasks take the branches from the last to the first. */
  ascend(task: Task): void {
    const { tree, patches } = this;
    const { charges, sweep } = this.args;
    const isMadeHere = (branch: number): boolean => charges.slots[branch] >= 0 && sweep.waits[branch] < 0;
    const last = tree.branches.length / BRANCH.size - 1;
    const branch = last - task.index;
    if (!isMadeHere(branch)) return;
    const patch = this.spread(branch);
    for (let octant = 7; octant >= 0; octant--) {
      const child = branchOf(tree, childOf(tree, branch, octant));
      if (child < 0 || !isMadeHere(child)) continue;
      task.after(last - child);
      patches.restrict(patches.read(charges.values, charges.slots[child]), indicesOf(octant), patch);
    }
    patches.write(charges.values, charges.slots[branch], patch);
  }

  /** One task of the sweep. */
  descend(task: Task, args: Descent): void {
    const { charges, sweep } = args;
    const branch = sweep.branches[task.index];
    if (branch < 0 || sweep.waits[branch] < 0) this.descendFrom(branch, task, args);
    else {
      const patch = this.spread(branch);
      while (this.ended < sweep.waits[branch]) task.after(this.ended++);
      this.patches.write(charges.values, charges.slots[branch], patch);
    }
  }

  /**
   * Finds the potential on the branches among a parent's children, gathers it at their targets, and keeps it for those
   * that are parents in turn.
   */
  private descendFrom(parent: number, task: Task, args: Descent): void {
    const { tree, patches } = this;
    const { charges, sweep, potentials, constants, targets, sums } = args;
    const [members, touching] = blockUnder(tree, parent);
    if (members.length === 0) return;
    const neighbours = touching.filter(({ branch }) => charges.slots[branch] >= 0);
    for (const { branch } of neighbours) if (sweep.waits[branch] >= 0) task.after(sweep.tasks[branch]);
    const { lo: first, hi: end } = spanOf(members);
    const potential = this.scratch.block('potential', nodesOf(tree.domain.accuracy, between(first, end)));
    let constant = this.convolve(parent, members, neighbours, potential);
    if (parent >= 0) {
      const above = tree.boxes[BOX.size * boxOf(tree, parent) + BOX.parent];
      task.after(above < 0 ? 0 : sweep.tasks[branchOf(tree, above)]);
      const slot = potentials.slots[parent];
      patches.prolong(patches.read(potentials.values, slot), first, between(first, end), potential);
      constant += constants[slot];
    }
    for (const { branch, at } of members) {
      const offset = offsetIn(potential, between(first, at), 2 * tree.domain.accuracy.steps);
      const patch = { at: potential.at + offset, strides: potential.strides };
      const slot = potentials.slots[branch];
      if (slot >= 0) {
        patches.write(potentials.values, slot, patch);
        constants[slot] = constant + takeOutMiddle(potentials.values, slot * patches.cells, patches.cells);
      }
      patches.gather(branch, targets, patch, sums, constant);
    }
  }

  /** Writes the level's own potential on the block of the members, less a constant that it gives. */
  private convolve(parent: number, members: Member[], neighbours: Member[], potential: View): number {
    const { tree, scratch, convolution, patches } = this;
    const { charges } = this.args;
    const { domain } = tree;
    const level = parent < 0 ? 0 : levelOf(tree, boxOf(tree, parent)) + 1;
    const [{ lo, hi }, { lo: first, hi: end }] = [spanOf(members.concat(neighbours)), spanOf(members)];
    if (neighbours.length === 0 || isScreenedOff(domain, level)) {
      scratch.machine.clear(
        potential.at,
        nodesOf(domain.accuracy, between(first, end))[0] * potential.strides[0],
      );
      return 0;
    }
    const periods = vec3((axis) =>
      isFolded(domain, level, axis)
        ? domain.periods[axis] / sideOf(domain, level, axis)
        : Math.max(end[axis] - lo[axis], hi[axis] - first[axis]) + 1,
    );
    const block: BlockShape = {
      level,
      sources: between(lo, hi),
      firstTarget: between(lo, first),
      targets: between(first, end),
      periods: parent < 0 ? rootPeriods(domain) : periods,
    };
    const charge = convolution.emptyCharge(block);
    const [steps, corner] = [2 * domain.accuracy.steps, offsetIn(charge, lo, 2 * domain.accuracy.steps)];
    for (const { branch, at } of neighbours) {
      const patch = patches.read(charges.values, charges.slots[branch]);
      scratch.add(charge, offsetIn(charge, at, steps) - corner, patch, patches.shape);
    }
    return convolution.apply(charge, block, potential);
  }
}
