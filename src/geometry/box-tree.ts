import { type Box, meets, subtract } from './box.js';

const LEAF_SIZE: number = 4;

/**
 * The numbers of a branch. Branches lie in depth-first order, and `next` is the first one that is not below it.
 * A leaf has the members from `first` up to `last`, and any other branch has none.
 */
const BRANCH = { lo: 0, hi: 3, next: 6, first: 7, last: 8, cells: 9 } as const;

/** Whether a box meets the one whose `lo` and `hi` start at `at`. */
const meetsCorners = ({ lo, hi }: Box, corners: Float64Array, at: number): boolean =>
  corners[at] < hi[0] &&
  lo[0] < corners[at + 3] &&
  corners[at + 1] < hi[1] &&
  lo[1] < corners[at + 4] &&
  corners[at + 2] < hi[2] &&
  lo[2] < corners[at + 5];

/** Sorts in place. Most lists are short, and then insertion beats the built-in sort several times. */
function inOrder(numbers: number[]): number[] {
  if (numbers.length > 64) return numbers.sort((i, j) => i - j);
  for (let n = 1; n < numbers.length; n++) {
    const number = numbers[n];
    let to = n;
    for (; to > 0 && numbers[to - 1] > number; to--) numbers[to] = numbers[to - 1];
    numbers[to] = number;
  }
  return numbers;
}

/** A list of boxes that can be searched by place. Planning builds and searches many, so it is kept in flat arrays. */
export class BoxTree {
  /** The boxes' numbers, leaf by leaf. */
  private readonly members: Int32Array;
  /** For each box, `lo` and then `hi`. */
  private readonly corners: Float64Array;
  private readonly branches: Float64Array;
  private end: number = 0;

  constructor(readonly boxes: readonly Box[]) {
    this.members = new Int32Array(boxes.length);
    this.corners = new Float64Array(6 * boxes.length);
    this.branches = new Float64Array(2 * boxes.length * BRANCH.cells);
    for (let i = 0; i < boxes.length; i++) {
      this.members[i] = i;
      for (let axis = 0; axis < 3; axis++) {
        this.corners[6 * i + axis] = boxes[i].lo[axis];
        this.corners[6 * i + 3 + axis] = boxes[i].hi[axis];
      }
    }
    if (boxes.length > 0) this.build(0, boxes.length);
  }

  /** Adds the branch of some members. It halves the widest range of their low corners. */
  private build(first: number, last: number): void {
    const { members, corners, branches } = this;
    const at = this.end;
    this.end += BRANCH.cells;
    let [cutAxis, cut, widest] = [0, 0, 0];
    for (let axis = 0; axis < 3; axis++) {
      let [lo, lastLo, hi] = [Infinity, -Infinity, -Infinity];
      for (let n = first; n < last; n++) {
        const corner = 6 * members[n] + axis;
        lo = Math.min(lo, corners[corner]);
        lastLo = Math.max(lastLo, corners[corner]);
        hi = Math.max(hi, corners[corner + 3]);
      }
      branches[at + BRANCH.lo + axis] = lo;
      branches[at + BRANCH.hi + axis] = hi;
      if (lastLo - lo > widest) [cutAxis, cut, widest] = [axis, (lo + lastLo) / 2, lastLo - lo];
    }
    if (last - first <= LEAF_SIZE) {
      branches[at + BRANCH.first] = first;
      branches[at + BRANCH.last] = last;
    } else {
      let middle = first;
      for (let n = first; n < last; n++) {
        const member = members[n];
        if (corners[6 * member + cutAxis] >= cut) continue;
        members[n] = members[middle];
        members[middle++] = member;
      }
      if (middle === first || middle === last) middle = (first + last) >> 1;
      this.build(first, middle);
      this.build(middle, last);
    }
    branches[at + BRANCH.next] = this.end;
  }

  /** The indices, in order, of the boxes that share a node with `box`. */
  meeting(box: Box): number[] {
    const { members, corners, branches } = this;
    const found: number[] = [];
    for (let at = 0; at < this.end; ) {
      if (!meetsCorners(box, branches, at)) {
        at = branches[at + BRANCH.next];
        continue;
      }
      for (let n = branches[at + BRANCH.first]; n < branches[at + BRANCH.last]; n++)
        if (meetsCorners(box, corners, 6 * members[n])) found.push(members[n]);
      at += BRANCH.cells;
    }
    return inOrder(found);
  }

  covers(box: Box): boolean {
    return this.uncovered(box, 1).length === 0;
  }

  /** Disjoint boxes with the nodes of `box` that lie in none of the list, or the first `most` of them. */
  uncovered(box: Box, most: number = Infinity): Box[] {
    const outside: Box[] = [];
    const pending = [{ part: box, candidates: this.meeting(box) }];
    for (let next = pending.pop(); next && outside.length < most; next = pending.pop()) {
      const { part, candidates } = next;
      if (candidates.length === 0) {
        outside.push(part);
        continue;
      }
      // Cutting at the middle candidate keeps the work near linear in their number.
      for (const rest of subtract(part, this.boxes[candidates[candidates.length >> 1]])) {
        pending.push({ part: rest, candidates: candidates.filter((i) => meets(this.boxes[i], rest)) });
      }
    }
    return outside;
  }
}
