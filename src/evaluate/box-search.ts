import { hull, longestAxis, overlaps, type Range } from './ranges.js';

/** A tree of bounding boxes, split as searches reach it, that finds the boxes which meet a range. */
export class BoxSearch<Box extends Range> {
  readonly bounds: Range;
  private readonly boxes: readonly Box[];
  private halves: readonly BoxSearch<Box>[] | undefined;

  constructor(boxes: readonly Box[]) {
    this.boxes = boxes;
    this.bounds = hull(boxes);
  }

  meeting(range: Range, found: Box[] = []): Box[] {
    if (!overlaps(this.bounds, range)) return found;
    if (this.boxes.length <= 8) {
      for (const box of this.boxes) if (overlaps(box, range)) found.push(box);
    } else {
      this.halves ??= this.split();
      for (const half of this.halves) half.meeting(range, found);
    }
    return found;
  }

  private split(): BoxSearch<Box>[] {
    const axis = longestAxis(this.bounds);
    const sorted = this.boxes.toSorted((a, b) => a.lo[axis] + a.hi[axis] - b.lo[axis] - b.hi[axis]);
    const middle = sorted.length >> 1;
    return [new BoxSearch(sorted.slice(0, middle)), new BoxSearch(sorted.slice(middle))];
  }
}
