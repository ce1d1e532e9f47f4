import { type Box, minus, overlap, shapeOf, volumeOf } from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import type { Vec3 } from '../geometry/types.js';
import { pointCount } from '../geometry/vectors.js';
import { STRIP } from '../kernels/loops/strip.js';
import type { View } from '../kernels/machine.js';
import { type ArrayRef, type ArrayView, denseStrides, type Machine, shifted } from '../kernels/machine.js';

/** An array for each box, or one in which the boxes lie end to end. */
export type BoxData = readonly ArrayRef[] | Float64Array;

/** Where each box starts if they lie end to end, and then where the last one ends. */
function startsOf(boxes: readonly Box[]): number[] {
  const starts = [0];
  for (const [i, box] of boxes.entries()) starts.push(starts[i] + volumeOf(box));
  return starts;
}

/** An array for each of the boxes that lie end to end in `array`. */
export function splitByBox(array: Float64Array, boxes: readonly Box[]): Float64Array[] {
  const starts = startsOf(boxes);
  return boxes.map((_, i) => array.subarray(starts[i], starts[i + 1]));
}

/** The view that starts at `part.lo`. */
export const viewAt = ({ box, view }: Placed, part: Box): View => shifted(view, minus(part.lo, box.lo));

/** Copies between a block in the heap and values on a list of boxes, which it searches at each call. */
export class LevelData {
  private readonly tree: BoxTree;
  private readonly starts: readonly number[];

  constructor(
    private readonly machine: Machine,
    boxes: readonly Box[],
  ) {
    this.tree = new BoxTree(boxes);
    this.starts = startsOf(boxes);
  }

  load(data: BoxData, { box, view }: Placed): void {
    for (const { stored, offset, shape } of this.piecesOf(data, box))
      this.machine.load(shifted(view, offset), stored, shape);
  }

  /** The values on the block's box, for reading up to whole strips: in place if kernels can, else in the block. */
  readable(data: Float64Array, block: Placed): Placed {
    const { box } = block;
    const [{ stored, shape }] = this.piecesOf(data, box);
    const cells = shifted(stored, minus(shape, [1, 1, 0])).at - stored.at + STRIP;
    const isWhole = pointCount(shape) === volumeOf(box) && stored.at + cells <= data.length;
    const at = isWhole ? this.machine.inPlace(data, stored.at, cells) : undefined;
    if (at !== undefined) return { box, view: { at, strides: stored.strides } };
    this.load(data, block);
    return block;
  }

  /** `load`, with zeros where there is no box. */
  loadOrZero(data: BoxData, block: Placed): void {
    for (const gap of this.tree.uncovered(block.box))
      this.machine.zero(shifted(block.view, minus(gap.lo, block.box.lo)), shapeOf(gap));
    this.load(data, block);
  }

  store(data: BoxData, { box, view }: Placed): void {
    for (const { stored, offset, shape } of this.piecesOf(data, box))
      this.machine.store(stored, shifted(view, offset), shape);
  }

  /** Stores the planes of `box` as they come. */
  sink(data: BoxData, box: Box): PlaneSink {
    const pieces = this.piecesOf(data, box);
    return (x, plane) => {
      for (const { stored, offset, shape } of pieces) {
        if (x < offset[0] || x >= offset[0] + shape[0]) continue;
        const from = shifted(plane, [0, offset[1], offset[2]]);
        this.machine.store(shifted(stored, [x - offset[0], 0, 0]), from, [1, shape[1], shape[2]]);
      }
    };
  }

  private piecesOf(data: BoxData, box: Box): { stored: ArrayView; offset: Vec3; shape: Vec3 }[] {
    return this.tree.meeting(box).map((index) => {
      const own = this.tree.boxes[index];
      const part = overlap(box, own);
      const strides = denseStrides(shapeOf(own));
      const whole: ArrayView =
        data instanceof Float64Array
          ? { at: this.starts[index], strides, array: data }
          : { at: 0, strides, array: data[index] };
      return {
        stored: shifted(whole, minus(part.lo, own.lo)),
        offset: minus(part.lo, box.lo),
        shape: shapeOf(part),
      };
    });
  }
}

/** A block in the heap, with the nodes that it stands for. The view starts at `box.lo`. */
export interface Placed {
  readonly box: Box;
  readonly view: View;
}

/** Takes the planes of a result one by one, by their number. Each lies in scratch that the next one reuses. */
export type PlaneSink = (x: number, plane: View) => void;
