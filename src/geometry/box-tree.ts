import { type Box, boundingBox, meets, shapeOf, subtract } from './box.js';

interface Branch {
  readonly bounds: Box;
  readonly members: readonly number[];
  readonly children: readonly Branch[];
}

const LEAF_SIZE: number = 8;

/** A list of boxes that can be searched by place. */
export class BoxTree {
  private readonly root: Branch | undefined;

  constructor(readonly boxes: readonly Box[]) {
    this.root = boxes.length > 0 ? this.build([...boxes.keys()]) : undefined;
  }

  private build(members: number[]): Branch {
    const { boxes } = this;
    const bounds = boundingBox(members.map((i) => boxes[i]));
    if (members.length <= LEAF_SIZE) return { bounds, members, children: [] };
    const shape = shapeOf(bounds);
    const axis = shape.indexOf(Math.max(...shape));
    members.sort((i, j) => boxes[i].lo[axis] - boxes[j].lo[axis]);
    const half = members.length >> 1;
    return {
      bounds,
      members: [],
      children: [this.build(members.slice(0, half)), this.build(members.slice(half))],
    };
  }

  /** The indices, in order, of the boxes that share a node with `box`. */
  meeting(box: Box): number[] {
    const found: number[] = [];
    const visit = ({ bounds, members, children }: Branch): void => {
      if (!meets(bounds, box)) return;
      for (const i of members) if (meets(this.boxes[i], box)) found.push(i);
      children.forEach(visit);
    };
    if (this.root) visit(this.root);
    return found.sort((i, j) => i - j);
  }

  /** Disjoint boxes with the nodes of `box` that lie in none of the list. */
  uncovered(box: Box): Box[] {
    const outside: Box[] = [];
    const pending = [{ part: box, candidates: this.meeting(box) }];
    for (let next = pending.pop(); next; next = pending.pop()) {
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
