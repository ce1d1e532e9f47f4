/** The grids: charge goes up the tree, each level adds its kernel's potential, and the sum comes down. */
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Bounds, vec3 } from '../../geometry/vectors.js';
import type { View } from '../../kernels/machine.js';
import type { Task } from '../../runtime/program.js';
import { nodesOf } from './accuracy.js';
import { BlockConvolution, type BlockShape } from './block-convolution.js';
import { isFolded, sideOf } from './domain.js';
import { touchedFrom } from './near-field.js';
import { PatchTransfer } from './patches.js';
import { offsetIn, type Scratch } from './scratch.js';
import { isScreenedOff, rootPeriods } from './symbols.js';
import {
  BOX,
  BRANCH,
  boxOf,
  branchOf,
  childOf,
  countIn,
  END,
  findAround,
  indicesOf,
  levelOf,
  PLACES,
  type Tree,
} from './tree.js';
import type { Records } from './types.js';

/** The patches that are kept, and for each branch its slot among them or −1. */
export interface PatchStore {
  readonly values: Float64Array;
  readonly slots: Int32Array;
}

export interface Descent {
  /** The branches whose children have branches with targets. Slot n of the two stores belongs to parent n. */
  readonly parents: Int32Array;
  readonly potentials: PatchStore;
  /** What was taken out of each potential. Its rounding would swamp the slopes on a tiny cluster's grids. */
  readonly constants: Float64Array;
  readonly targets: Records;
  readonly sums: Float64Array;
}

/** A branch, at indices within a block. */
interface Member {
  readonly branch: number;
  readonly at: Vec3;
}

/** The branch of a child that has targets, or −1. */
export function targetBranch(tree: Tree, branch: number, octant: number): number {
  const child = childOf(tree, branch, octant);
  return countIn(tree, child, BOX.targets, END) > 0 ? branchOf(tree, child) : -1;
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
  private readonly around: Int32Array = new Int32Array(64);

  constructor(
    private readonly scratch: Scratch,
    private readonly tree: Tree,
    private readonly charges: PatchStore,
  ) {
    this.patches = new PatchTransfer(scratch, tree);
    this.convolution = new BlockConvolution(scratch, tree.domain);
  }

  /** Makes a branch's charge. The tasks take the branches from the last to the first. */
  ascend(task: Task, sources: Records): void {
    const { tree, patches, charges, scratch } = this;
    const last = tree.branches.length / BRANCH.size - 1;
    const branch = last - task.index;
    if (charges.slots[branch] < 0) return;
    const patch = patches.viewAt(scratch.room('patch', patches.cells));
    scratch.machine.clear(patch.at, patches.cells);
    patches.transfer(branch, sources, patch);
    for (let octant = 7; octant >= 0; octant--) {
      const child = branchOf(tree, childOf(tree, branch, octant));
      if (child < 0 || charges.slots[child] < 0) continue;
      task.after(last - child);
      patches.restrict(patches.read(charges.values, charges.slots[child]), indicesOf(octant), patch);
    }
    patches.write(charges.values, charges.slots[branch], patch);
  }

  /**
   * Finds the potential on the branches among a parent's children, gathers it at their targets, and keeps it for those
   * that are parents in turn. Task 0 does the roots, and task n + 1 the parent in slot n of `potentials`.
   */
  descend(task: Task, { parents, potentials, constants, targets, sums }: Descent): void {
    const { tree, patches } = this;
    const parent = task.index === 0 ? -1 : parents[task.index - 1];
    const [members, neighbours] = parent < 0 ? this.roots() : this.childrenOf(parent);
    if (members.length === 0) return;
    const { lo: first, hi: end } = spanOf(members);
    const potential = this.scratch.block('potential', nodesOf(tree.domain.accuracy, between(first, end)));
    let constant = this.convolve(parent, members, neighbours, potential);
    if (parent >= 0) {
      const above = tree.boxes[BOX.size * boxOf(tree, parent) + BOX.parent];
      task.after(above < 0 ? 0 : potentials.slots[branchOf(tree, above)] + 1);
      patches.prolong(patches.read(potentials.values, task.index - 1), first, between(first, end), potential);
      constant += constants[task.index - 1];
    }
    for (const { branch, at } of members) {
      const offset = offsetIn(potential, between(first, at), 2 * tree.domain.accuracy.steps);
      const patch = { at: potential.at + offset, strides: potential.strides };
      const slot = potentials.slots[branch];
      if (slot >= 0) {
        patches.write(potentials.values, slot, patch);
        constants[slot] = constant + takeOutMiddle(potentials.values, slot * patches.cells, patches.cells);
      }
      patches.transfer(branch, targets, patch, sums, constant);
    }
  }

  /** Those with targets, and those with charge. */
  private roots(): [Member[], Member[]] {
    const { tree, charges } = this;
    const { counts } = tree.domain;
    const all = tree.roots.flatMap((box, n): Member[] => {
      const at: Vec3 = [
        Math.floor(n / counts[2] / counts[1]),
        Math.floor(n / counts[2]) % counts[1],
        n % counts[2],
      ];
      return box < 0 ? [] : [{ branch: branchOf(tree, box), at }];
    });
    return [
      all.filter(({ branch }) => countIn(tree, boxOf(tree, branch), BOX.targets, END) > 0),
      all.filter(({ branch }) => charges.slots[branch] >= 0),
    ];
  }

  /** The branches among the children that have targets, and the branches with charge that touch those. */
  private childrenOf(parent: number): [Member[], Member[]] {
    const { tree, around, charges } = this;
    const [members, neighbours]: Member[][] = [[], []];
    let octants = 0;
    for (let octant = 0; octant < 8; octant++) {
      const branch = targetBranch(tree, parent, octant);
      if (branch < 0) continue;
      members.push({ branch, at: indicesOf(octant) });
      octants |= 1 << octant;
    }
    const level = levelOf(tree, boxOf(tree, parent)) + 1;
    const folded = AXES.filter((axis) => isFolded(tree.domain, level, axis));
    findAround(tree, parent, around);
    for (let place = 0; place < 64; place++) {
      const branch = branchOf(tree, around[place]);
      if (branch < 0 || charges.slots[branch] < 0 || (touchedFrom(place) & octants) === 0) continue;
      const at = PLACES[place];
      if (folded.every((axis) => at[axis] === 0)) neighbours.push({ branch, at });
    }
    return [members, neighbours];
  }

  /** Writes the level's own potential on the block of the members, less a constant that it gives. */
  private convolve(parent: number, members: Member[], neighbours: Member[], potential: View): number {
    const { tree, scratch, convolution, patches, charges } = this;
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
