/** Boxes of samples in a machine's heap. */

import { type Placed, viewAt } from '../amr/level-data.js';
import { type Box, isEmpty, overlap, shapeOf, withRange } from '../geometry/box.js';
import type { Axis } from '../geometry/vectors.js';
import type { Machine, View } from '../kernels/machine.js';

export function partOf(block: Placed, part: Box): Placed {
  return { box: part, view: viewAt(block, part) };
}

/** Copies the samples that `from`, `to` and `part` have in common. */
export function copyCommon(machine: Machine, from: Placed, to: Placed, part: Box = to.box): void {
  // Spelt out, since a new layout calls this for every part of every face.
  const shape: [number, number, number] = [0, 0, 0];
  let source = from.view.at;
  let target = to.view.at;
  for (let axis = 0; axis < 3; axis++) {
    const lo = Math.max(from.box.lo[axis], to.box.lo[axis], part.lo[axis]);
    shape[axis] = Math.min(from.box.hi[axis], to.box.hi[axis], part.hi[axis]) - lo;
    if (shape[axis] <= 0) return;
    source += (lo - from.box.lo[axis]) * from.view.strides[axis];
    target += (lo - to.box.lo[axis]) * to.view.strides[axis];
  }
  machine.copy({ at: target, strides: to.view.strides }, { at: source, strides: from.view.strides }, shape);
}

/** Sets the samples of `block`, whose rows are contiguous, that lie in `part`. */
export function fillCommon(machine: Machine, block: Placed, part: Box, value: number): void {
  const common = overlap(block.box, part);
  if (!isEmpty(common)) machine.fill(viewAt(block, common), shapeOf(common), value);
}

/** `count` layers across `axis` with the cross-section of `box`, from index `first` on in a direction of ±1. */
export function layersOf(box: Box, axis: Axis, first: number, direction: number, count: number): Box {
  return direction > 0
    ? withRange(box, axis, first, first + count)
    : withRange(box, axis, first + 1 - count, first + 1);
}

/**
 * `box` on a stack of planes, so that one routine serves all six sides: plane n is the n-th layer across `axis`
 * in the given direction, and its rows and columns are the other two axes, in order.
 */
export function stacked({ at, strides }: View, box: Box, axis: Axis, direction: number): Placed {
  const [planes, rows] = [direction * strides[0], strides[1]];
  const last = box.hi[axis] - box.lo[axis] - 1;
  return {
    box,
    view: {
      at: direction > 0 ? at : at + last * strides[0],
      strides: axis === 0 ? [planes, rows, 1] : axis === 1 ? [rows, planes, 1] : [rows, 1, planes],
    },
  };
}
