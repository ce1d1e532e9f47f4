import { type Box, minus, overlap, shapeOf, volumeOf } from '../../grid/box.js';
import { BoxTree } from '../../grid/box-tree.js';
import type { Vec3 } from '../../grid/types.js';
import { type ArrayView, denseStrides, type Lent, type Machine, shifted } from '../../kernels/machine.js';
import type { Placed } from '../mlc/stores.js';

/** An array for each box, or one in which the boxes lie end to end. */
export type BoxData = readonly Lent[] | Float64Array;

/** Where each box starts if they lie end to end, and then where the last one ends. */
export function startsOf(boxes: readonly Box[]): number[] {
  const starts = [0];
  for (const [i, box] of boxes.entries()) starts.push(starts[i] + volumeOf(box));
  return starts;
}

/** Copies between a block in the heap and values on a list of boxes, wherever the two meet. */
export class BoxStore {
  private readonly tree: BoxTree;
  private readonly starts: readonly number[];

  constructor(
    private readonly machine: Machine,
    boxes: readonly Box[],
  ) {
    this.tree = new BoxTree(boxes);
    this.starts = startsOf(boxes);
  }

  load(data: BoxData, block: Placed): void {
    this.eachPiece(data, block.box, (stored, offset, shape) =>
      this.machine.load(shifted(block.view, offset), stored, shape),
    );
  }

  store(data: BoxData, block: Placed): void {
    this.eachPiece(data, block.box, (stored, offset, shape) =>
      this.machine.store(stored, shifted(block.view, offset), shape),
    );
  }

  private eachPiece(
    data: BoxData,
    box: Box,
    visit: (stored: ArrayView, offset: Vec3, shape: Vec3) => void,
  ): void {
    for (const index of this.tree.meeting(box)) {
      const own = this.tree.boxes[index];
      const part = overlap(box, own);
      const place =
        data instanceof Float64Array
          ? { array: data, at: this.starts[index] }
          : { array: data[index], at: 0 };
      const whole = { ...place, strides: denseStrides(shapeOf(own)) };
      visit(shifted(whole, minus(part.lo, own.lo)), minus(part.lo, box.lo), shapeOf(part));
    }
  }
}
