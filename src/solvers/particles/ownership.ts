/**
 * Which rank owns each box's own points, and which others need them. Every rank has the whole tree of boxes, which
 * is a few bytes for each particle, and cuts its depth-first order into equal parts.
 */
import {
  BOX,
  BRANCH,
  boxOf,
  branchOf,
  childOf,
  findAround,
  levelOf,
  NEIGHBOUR_PLACES,
  placeOf,
  type Tree,
} from './tree.js';

export class Ownership {
  /** The boxes in depth-first order, each before its children. */
  readonly order: Int32Array;
  readonly owners: Int32Array;
  /** For each box, its own sources and targets on all ranks. */
  private readonly own: Float64Array;
  /** For each box, the first and the last rank with targets in it. Without any, the first is the greater. */
  private readonly spans: Int32Array;

  constructor(
    private readonly tree: Tree,
    totals: Float64Array,
    ranks: number,
  ) {
    const count = tree.boxes.length / BOX.size;
    const own = totals.slice(0, 2 * count);
    for (let box = 0; box < count; box++) {
      const parent = this.parentOf(box);
      if (parent >= 0) for (const role of [0, 1]) own[2 * parent + role] -= totals[2 * box + role];
    }
    this.own = own;
    this.order = new Int32Array(count);
    this.owners = new Int32Array(count);
    this.spans = new Int32Array(2 * count);
    // A target costs about four times as much as a source.
    const weightOf = (box: number): number => own[2 * box] + 4 * own[2 * box + 1];
    const whole = this.order.reduce((sum, _, box) => sum + weightOf(box), 0);
    const stack = tree.roots.filter((box) => box >= 0).reverse();
    for (let n = 0, before = 0; n < count; n++) {
      const box = stack.pop() as number;
      const owner = Math.min(ranks - 1, Math.floor((ranks * (before + weightOf(box) / 2)) / whole));
      before += weightOf(box);
      this.order[n] = box;
      this.owners[box] = owner;
      this.spans.set(own[2 * box + 1] > 0 ? [owner, owner] : [ranks, -1], 2 * box);
      const branch = branchOf(tree, box);
      for (let octant = 7; branch >= 0 && octant >= 0; octant--)
        if (childOf(tree, branch, octant) >= 0) stack.push(childOf(tree, branch, octant));
    }
    for (let box = count - 1; box >= 0 && this.parentOf(box) >= 0; box--) {
      const [at, { spans }] = [2 * this.parentOf(box), this];
      spans[at] = Math.min(spans[at], spans[2 * box]);
      spans[at + 1] = Math.max(spans[at + 1], spans[2 * box + 1]);
    }
  }

  parentOf(box: number): number {
    return this.tree.boxes[BOX.size * box + BOX.parent];
  }

  private addSpan(box: number, ranks: Set<number>): void {
    if (box >= 0)
      for (let rank = this.spans[2 * box]; rank <= this.spans[2 * box + 1]; rank++) ranks.add(rank);
  }

  private neighboursOf(branch: number): Int32Array {
    const first = BRANCH.size * branch + BRANCH.neighbours;
    return this.tree.branches.subarray(first, first + 27);
  }

  /** The ranks whose grids need a branch's charge. The roots all act on each other. */
  patchReaders(branch: number): Set<number> {
    const { tree } = this;
    const ranks = new Set<number>();
    for (const box of levelOf(tree, boxOf(tree, branch)) === 0 ? tree.roots : this.neighboursOf(branch))
      if (branchOf(tree, box) >= 0) this.addSpan(box, ranks);
    return ranks;
  }

  /** Calls `visit` with each box that `wanted` picks, and the ranks that spread its own sources or pair with them. */
  forSourceReaders(wanted: (box: number) => boolean, visit: (box: number, ranks: Set<number>) => void): void {
    const { tree, owners, own } = this;
    const around = new Int32Array(64);
    // For each branch, the owners of the coarser targets beside it or beside its ancestors.
    const coarser: number[][] = [];
    for (let branch = 0; branch < tree.branches.length / BRANCH.size; branch++) {
      const above = coarser[branchOf(tree, this.parentOf(boxOf(tree, branch)))] ?? [];
      const beside = new Set(above);
      for (const box of this.neighboursOf(branch))
        if (box >= 0 && own[2 * box + 1] > 0) beside.add(owners[box]);
      coarser.push(beside.size > above.length ? [...beside] : above);
      findAround(tree, branch, around);
      for (let octant = 0; octant < 8; octant++) {
        const box = childOf(tree, branch, octant);
        if (box < 0 || !wanted(box)) continue;
        const ranks = new Set(beside).add(owners[box]);
        const first = placeOf(octant);
        for (const place of NEIGHBOUR_PLACES) this.addSpan(around[first + place], ranks);
        visit(box, ranks);
      }
    }
  }
}
