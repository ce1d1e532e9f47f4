/** The grids: charge goes up the tree, each level adds its kernel's potential, and the sum comes down. */
import type { Vec3 } from '../../geometry/types.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import { shifted, type View } from '../../kernels/machine.js';
import type { Task } from '../../runtime/program.js';
import { BlockConvolution, type BlockShape } from './block-convolution.js';
import { isFolded, sideOf } from './domain.js';
import { touchedFrom } from './near-field.js';
import { Patches } from './patches.js';
import type { Scratch } from './scratch.js';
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
  halfOf,
  levelOf,
  type Tree,
} from './tree.js';
import type { Records } from './types.js';

/** The patches that are kept, and for each branch its slot among them or −1. */
export interface PatchStore {
  readonly values: Float64Array;
  readonly slots: Int32Array;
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

const lowest = (members: readonly Member[]): Vec3 =>
  vec3((axis) => Math.min(...members.map(({ at }) => at[axis])));
const beyond = (members: readonly Member[]): Vec3 =>
  vec3((axis) => Math.max(...members.map(({ at }) => at[axis])) + 1);

export class FarField {
  private readonly patches: Patches;
  private readonly convolution: BlockConvolution;
  private readonly around: Int32Array = new Int32Array(64);

  constructor(
    private readonly scratch: Scratch,
    private readonly tree: Tree,
    private readonly charges: PatchStore,
  ) {
    this.patches = new Patches(scratch, tree);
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
    patches.spread(branch, sources, patch);
    for (let octant = 7; octant >= 0; octant--) {
      const child = branchOf(tree, childOf(tree, branch, octant));
      if (child < 0 || charges.slots[child] < 0) continue;
      task.after(last - child);
      patches.restrict(
        patches.read(charges.values, charges.slots[child]),
        vec3((axis) => halfOf(octant, axis)),
        patch,
      );
    }
    patches.write(charges.values, charges.slots[branch], patch);
  }

  /**
   * Finds the potential on the branches among a parent's children, gathers it at their targets, and keeps it for those
   * that are parents in turn. Task 0 does the roots, and task n + 1 the parent in slot n of `potentials`.
   */
  descend(
    task: Task,
    parents: Int32Array,
    potentials: PatchStore,
    targets: Records,
    sums: Float64Array,
  ): void {
    const { tree, patches } = this;
    const parent = task.index === 0 ? -1 : parents[task.index - 1];
    const [members, neighbours] = parent < 0 ? this.roots() : this.childrenOf(parent);
    if (members.length === 0) return;
    const first = lowest(members);
    const { block, potential } = this.convolve(parent, members, neighbours);
    if (parent >= 0) {
      const above = tree.boxes[BOX.size * boxOf(tree, parent) + BOX.parent];
      task.after(above < 0 ? 0 : potentials.slots[branchOf(tree, above)] + 1);
      patches.prolong(
        patches.read(potentials.values, potentials.slots[parent]),
        first,
        block.targets,
        potential,
      );
    }
    for (const member of members) {
      const { branch } = member;
      const patch = this.patchIn(potential, member, first);
      if (potentials.slots[branch] >= 0) patches.write(potentials.values, potentials.slots[branch], patch);
      patches.gather(branch, targets, patch, sums);
    }
  }

  private patchIn(block: View, { at }: Member, first: Vec3): View {
    const steps = 2 * this.tree.domain.accuracy.steps;
    return shifted(
      block,
      vec3((axis) => steps * (at[axis] - first[axis])),
    );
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
      members.push({ branch, at: vec3((axis) => halfOf(octant, axis)) });
      octants |= 1 << octant;
    }
    const level = levelOf(tree, boxOf(tree, parent)) + 1;
    const folded = AXES.filter((axis) => isFolded(tree.domain, level, axis));
    findAround(tree, parent, around);
    for (let place = 0; place < 64; place++) {
      const branch = branchOf(tree, around[place]);
      if (branch < 0 || charges.slots[branch] < 0 || (touchedFrom(place) & octants) === 0) continue;
      const at: Vec3 = [(place >> 4) - 1, ((place >> 2) & 3) - 1, (place & 3) - 1];
      if (folded.every((axis) => at[axis] === 0)) neighbours.push({ branch, at });
    }
    return [members, neighbours];
  }

  private convolve(
    parent: number,
    members: Member[],
    neighbours: Member[],
  ): { block: BlockShape; potential: View } {
    const { tree, scratch, convolution, patches, charges } = this;
    const { domain } = tree;
    const level = parent < 0 ? 0 : levelOf(tree, boxOf(tree, parent)) + 1;
    const all = [...members, ...neighbours];
    const [lo, hi, first, end] = [lowest(all), beyond(all), lowest(members), beyond(members)];
    const periods = vec3((axis) =>
      isFolded(domain, level, axis)
        ? domain.periods[axis] / sideOf(domain, level, axis)
        : Math.max(end[axis] - lo[axis], hi[axis] - first[axis]) + 1,
    );
    const block: BlockShape = {
      level,
      sources: vec3((axis) => hi[axis] - lo[axis]),
      firstTarget: vec3((axis) => first[axis] - lo[axis]),
      targets: vec3((axis) => end[axis] - first[axis]),
      periods: parent < 0 ? rootPeriods(domain) : periods,
    };
    const shape = convolution.nodesOf(block.targets);
    const potential = scratch.block('potential', shape);
    if (neighbours.length === 0 || isScreenedOff(domain, level)) scratch.machine.zero(potential, shape);
    else {
      const charge = convolution.emptyCharge(block);
      for (const neighbour of neighbours) {
        const patch = patches.read(charges.values, charges.slots[neighbour.branch]);
        scratch.machine.add(this.patchIn(charge, neighbour, lo), patch, patches.shape);
      }
      convolution.apply(charge, block, potential);
    }
    return { block, potential };
  }
}
