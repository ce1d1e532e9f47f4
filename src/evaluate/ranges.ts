/** Boxes with both ends included, as stencils and windows count them. Those of `grid/box.ts` leave out `hi`. */

import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, vec3 } from '../geometry/vectors.js';

/** The samples from `lo` to `hi`, both included. */
export interface Range {
  readonly lo: Vec3;
  readonly hi: Vec3;
}

export function shapeOf({ lo, hi }: Range): Vec3 {
  return [hi[0] - lo[0] + 1, hi[1] - lo[1] + 1, hi[2] - lo[2] + 1];
}

export function overlaps({ lo, hi }: Range, b: Range): boolean {
  return (
    lo[0] <= b.hi[0] &&
    b.lo[0] <= hi[0] &&
    lo[1] <= b.hi[1] &&
    b.lo[1] <= hi[1] &&
    lo[2] <= b.hi[2] &&
    b.lo[2] <= hi[2]
  );
}

export function contains({ lo, hi }: Range, b: Range): boolean {
  return (
    lo[0] <= b.lo[0] &&
    b.hi[0] <= hi[0] &&
    lo[1] <= b.lo[1] &&
    b.hi[1] <= hi[1] &&
    lo[2] <= b.lo[2] &&
    b.hi[2] <= hi[2]
  );
}

export function intersect(a: Range, b: Range): Range {
  return {
    lo: [Math.max(a.lo[0], b.lo[0]), Math.max(a.lo[1], b.lo[1]), Math.max(a.lo[2], b.lo[2])],
    hi: [Math.min(a.hi[0], b.hi[0]), Math.min(a.hi[1], b.hi[1]), Math.min(a.hi[2], b.hi[2])],
  };
}

export function grow({ lo, hi }: Range, by: number): Range {
  return { lo: [lo[0] - by, lo[1] - by, lo[2] - by], hi: [hi[0] + by, hi[1] + by, hi[2] + by] };
}

/** `range` with other ends along one axis. */
export function withSpan(range: Range, axis: Axis, lo: number, hi: number): Range {
  return {
    lo: vec3((a) => (a === axis ? lo : range.lo[a])),
    hi: vec3((a) => (a === axis ? hi : range.hi[a])),
  };
}

export function hull(ranges: readonly Range[]): Range {
  const lo: [number, number, number] = [Infinity, Infinity, Infinity];
  const hi: [number, number, number] = [-Infinity, -Infinity, -Infinity];
  for (const range of ranges) {
    for (let axis = 0; axis < 3; axis++) {
      lo[axis] = Math.min(lo[axis], range.lo[axis]);
      hi[axis] = Math.max(hi[axis], range.hi[axis]);
    }
  }
  return { lo, hi };
}

export function longestAxis({ lo, hi }: Range, scale: Vec3 = [1, 1, 1]): Axis {
  const [x, y, z] = vec3((axis) => (hi[axis] - lo[axis]) * scale[axis]);
  return x >= y && x >= z ? 0 : y >= z ? 1 : 2;
}

function subtract(range: Range, hole: Range): Range[] {
  if (!overlaps(range, hole)) return [range];
  const parts: Range[] = [];
  let rest = range;
  for (const axis of AXES) {
    const [lo, hi] = [rest.lo[axis], rest.hi[axis]];
    if (lo >= hole.lo[axis] && hi <= hole.hi[axis]) continue;
    if (lo < hole.lo[axis]) parts.push(withSpan(rest, axis, lo, hole.lo[axis] - 1));
    if (hi > hole.hi[axis]) parts.push(withSpan(rest, axis, hole.hi[axis] + 1, hi));
    rest = withSpan(rest, axis, Math.max(lo, hole.lo[axis]), Math.min(hi, hole.hi[axis]));
  }
  return parts;
}

/** The parts of `range` that lie in none of `boxes`, as disjoint ranges. */
export function gapsIn(range: Range, boxes: readonly Range[]): Range[] {
  const axis = longestAxis(range);
  if (boxes.length <= 16 || range.lo[axis] === range.hi[axis]) {
    return boxes.reduce<Range[]>((parts, box) => parts.flatMap((part) => subtract(part, box)), [range]);
  }
  // Subtracting box after box is quadratic, so many boxes are first shared between two halves.
  const middle = Math.floor((range.lo[axis] + range.hi[axis]) / 2);
  return [
    withSpan(range, axis, range.lo[axis], middle),
    withSpan(range, axis, middle + 1, range.hi[axis]),
  ].flatMap((half) =>
    gapsIn(
      half,
      boxes.filter((box) => overlaps(box, half)),
    ),
  );
}
