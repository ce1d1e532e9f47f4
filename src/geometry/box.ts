import type { Vec3 } from './types.js';
import { AXES, pointCount, vec3 } from './vectors.js';

/** The nodes of a lattice from `lo` up to, but without, `hi`. */
export interface Box {
  readonly lo: Vec3;
  readonly hi: Vec3;
}

export const ZERO: Vec3 = [0, 0, 0];

export const plus = (a: Vec3, b: Vec3): Vec3 => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
export const minus = (a: Vec3, b: Vec3): Vec3 => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];

export const boxAt = (lo: Vec3, shape: Vec3): Box => ({ lo, hi: plus(lo, shape) });
export const moved = ({ lo, hi }: Box, by: Vec3): Box => ({ lo: plus(lo, by), hi: plus(hi, by) });
export const shapeOf = ({ lo, hi }: Box): Vec3 => minus(hi, lo);
export const volumeOf = (box: Box): number => pointCount(shapeOf(box));
export const totalVolume = (boxes: readonly Box[]): number =>
  boxes.reduce((sum, box) => sum + volumeOf(box), 0);

/** `below` more nodes on each low side, and `above` on each high side. */
export function grow({ lo, hi }: Box, below: number, above: number = below): Box {
  return {
    lo: [lo[0] - below, lo[1] - below, lo[2] - below],
    hi: [hi[0] + above, hi[1] + above, hi[2] + above],
  };
}

export function meets(a: Box, b: Box): boolean {
  return (
    a.lo[0] < b.hi[0] &&
    b.lo[0] < a.hi[0] &&
    a.lo[1] < b.hi[1] &&
    b.lo[1] < a.hi[1] &&
    a.lo[2] < b.hi[2] &&
    b.lo[2] < a.hi[2]
  );
}

/** The common nodes of two boxes that meet. */
export function overlap(a: Box, b: Box): Box {
  // Spelt out, since planning calls this for every copy.
  return {
    lo: [Math.max(a.lo[0], b.lo[0]), Math.max(a.lo[1], b.lo[1]), Math.max(a.lo[2], b.lo[2])],
    hi: [Math.min(a.hi[0], b.hi[0]), Math.min(a.hi[1], b.hi[1]), Math.min(a.hi[2], b.hi[2])],
  };
}

export function isEmpty({ lo, hi }: Box): boolean {
  return hi[0] <= lo[0] || hi[1] <= lo[1] || hi[2] <= lo[2];
}

/** The smallest box of coarse nodes that spans a box of fine nodes: the paper's C, equation (6). */
export function coarsen({ lo, hi }: Box, ratio: number): Box {
  return {
    lo: vec3((axis) => Math.floor(lo[axis] / ratio)),
    hi: vec3((axis) => Math.ceil((hi[axis] - 1) / ratio) + 1),
  };
}

/** The coarse nodes that are nodes of a fine box. There may be none. */
export function sampled({ lo, hi }: Box, ratio: number): Box {
  return {
    lo: vec3((axis) => Math.ceil(lo[axis] / ratio)),
    hi: vec3((axis) => Math.floor((hi[axis] - 1) / ratio) + 1),
  };
}

/** The fine nodes from a box's first coarse node to its last. */
export function refine({ lo, hi }: Box, ratio: number): Box {
  return { lo: vec3((axis) => lo[axis] * ratio), hi: vec3((axis) => (hi[axis] - 1) * ratio + 1) };
}

/** The same box with other bounds along one axis. */
export function withRange({ lo, hi }: Box, axis: number, from: number, to: number): Box {
  return {
    lo: [axis === 0 ? from : lo[0], axis === 1 ? from : lo[1], axis === 2 ? from : lo[2]],
    hi: [axis === 0 ? to : hi[0], axis === 1 ? to : hi[1], axis === 2 ? to : hi[2]],
  };
}

/** Disjoint boxes with the nodes of `box` that are not in `hole`. */
export function subtract(box: Box, hole: Box): Box[] {
  if (!meets(box, hole)) return [box];
  const parts: Box[] = [];
  let rest = box;
  for (const axis of AXES) {
    const [from, to] = [Math.max(rest.lo[axis], hole.lo[axis]), Math.min(rest.hi[axis], hole.hi[axis])];
    if (rest.lo[axis] < from) parts.push(withRange(rest, axis, rest.lo[axis], from));
    if (to < rest.hi[axis]) parts.push(withRange(rest, axis, to, rest.hi[axis]));
    rest = withRange(rest, axis, from, to);
  }
  return parts;
}

/** Of a list that is not empty. */
export function boundingBox(boxes: readonly Box[]): Box {
  const [lo, hi]: [number, number, number][] = [[...boxes[0].lo], [...boxes[0].hi]];
  for (const box of boxes) {
    for (let axis = 0; axis < 3; axis++) {
      if (box.lo[axis] < lo[axis]) lo[axis] = box.lo[axis];
      if (box.hi[axis] > hi[axis]) hi[axis] = box.hi[axis];
    }
  }
  return { lo, hi };
}

export function eachNode({ lo, hi }: Box, visit: (node: Vec3) => void): void {
  for (let i = lo[0]; i < hi[0]; i++) {
    for (let j = lo[1]; j < hi[1]; j++) for (let k = lo[2]; k < hi[2]; k++) visit([i, j, k]);
  }
}

/** Fewer boxes with the same nodes: boxes in a row that touch or overlap become one. */
export function coalesce(boxes: readonly Box[]): Box[] {
  let current = [...boxes];
  for (const axis of [2, 1, 0]) {
    const [a, b] = [(axis + 1) % 3, (axis + 2) % 3];
    const byRow = (p: Box, q: Box): number =>
      p.lo[a] - q.lo[a] || p.hi[a] - q.hi[a] || p.lo[b] - q.lo[b] || p.hi[b] - q.hi[b];
    const merged: Box[] = [];
    for (const box of current.sort((p, q) => byRow(p, q) || p.lo[axis] - q.lo[axis])) {
      const last = merged.at(-1);
      if (last && byRow(last, box) === 0 && box.lo[axis] <= last.hi[axis]) {
        merged[merged.length - 1] = withRange(
          last,
          axis,
          last.lo[axis],
          Math.max(last.hi[axis], box.hi[axis]),
        );
      } else merged.push(box);
    }
    current = merged;
  }
  return current;
}
