/** Lists of boxes as sets of cells, and those sets on coarser and finer levels. */
import { type Box, coalesce, eachNode, grow, overlap, shapeOf } from './box.js';
import { BoxTree } from './box-tree.js';
import { tileBox, tileRange } from './tiling.js';
import type { Vec3 } from './types.js';
import { vec3 } from './vectors.js';

/** The fine cells inside coarse cells. */
export function subdivided({ lo, hi }: Box, ratio: number): Box {
  return { lo: vec3((axis) => lo[axis] * ratio), hi: vec3((axis) => hi[axis] * ratio) };
}

/** The coarse cells that hold any of the fine cells. */
export function parentsOf({ lo, hi }: Box, ratio: number): Box {
  return {
    lo: vec3((axis) => Math.floor(lo[axis] / ratio)),
    hi: vec3((axis) => Math.ceil(hi[axis] / ratio)),
  };
}

/** The cells of `boxes` that lie in none of `holes`. */
export function without(boxes: readonly Box[], holes: readonly Box[]): Box[] {
  const tree = new BoxTree(holes);
  return coalesce(boxes.flatMap((box) => tree.uncovered(box)));
}

/** The same cells, each in one box only. */
export function disjoint(boxes: readonly Box[]): Box[] {
  const tree = new BoxTree(boxes);
  const earlier = (box: Box, index: number): Box[] =>
    tree.meeting(box).flatMap((other) => (other < index ? [boxes[other]] : []));
  return coalesce(boxes.flatMap((box, index) => without([box], earlier(box, index))));
}

/** The coarse cells that lie wholly inside fine boxes, with `margin` fine cells to spare. */
export function coveredBy(fine: readonly Box[], ratio: number, margin: number): Box[] {
  const touched = disjoint(fine.map((box) => parentsOf(box, ratio)));
  const around = touched.map((box) => grow(subdivided(box, ratio), margin));
  const spoilt = without(around, fine).map((gap) => parentsOf(grow(gap, margin), ratio));
  return without(touched, spoilt);
}

/** Nearly equal parts of at most the shape `most`. */
export function chopped(box: Box, most: Vec3): Box[] {
  const shape = shapeOf(box);
  const tiling = {
    origin: box.lo,
    size: vec3((axis) => Math.ceil(shape[axis] / Math.ceil(shape[axis] / most[axis]))),
  };
  const parts: Box[] = [];
  eachNode(tileRange(tiling, box), (tile) => parts.push(overlap(box, tileBox(tiling, tile))));
  return parts;
}
