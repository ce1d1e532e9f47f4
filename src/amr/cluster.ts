/** Covers a set of cells with few boxes, as Berger and Rigoutsos do for tagged cells, but by least cost. */
import { type Box, boundingBox, shapeOf, volumeOf, withRange } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis } from '../geometry/vectors.js';

export interface ClusterRule {
  /** The most cells of a box along an axis. */
  readonly most: number;
  /** A box no longer than twice this is not cut, and cuts keep to multiples of it. */
  readonly grain: number;
  cost(shape: Vec3): number;
}

export interface Clusters {
  readonly boxes: Box[];
  readonly cost: number;
}

/** The widest run of planes across `axis` that meets no box. Its width is 0 if there is none. */
export function widestGap(boxes: readonly Box[], axis: Axis): { end: number; width: number } {
  const [starts, ends] = [new Float64Array(boxes.length), new Float64Array(boxes.length)];
  for (let i = 0; i < boxes.length; i++) {
    starts[i] = boxes[i].lo[axis];
    ends[i] = boxes[i].hi[axis];
  }
  starts.sort();
  ends.sort();
  let gap = { end: starts[0], width: 0 };
  for (let i = 1; i < boxes.length; i++)
    if (starts[i] - ends[i - 1] > gap.width) gap = { end: starts[i], width: starts[i] - ends[i - 1] };
  return gap;
}

function chooseCut(tags: readonly Box[], bounds: Box, { most, grain }: ClusterRule): [Axis, number] {
  const gaps = AXES.map((axis) => widestGap(tags, axis));
  const open = AXES.reduce((best, axis) => (gaps[axis].width > gaps[best].width ? axis : best));
  if (gaps[open].width > 0) return [open, gaps[open].end];
  const shape = shapeOf(bounds);
  const axis = shape.indexOf(Math.max(...shape)) as Axis;
  const grains = Math.ceil(shape[axis] / grain);
  const parts = Math.max(2, Math.ceil(grains / Math.floor(most / grain)));
  return [axis, bounds.lo[axis] + grain * Math.floor((grains * (parts >> 1)) / parts)];
}

/**
 * Disjoint boxes around the cells of `tags`, which may overlap. The result depends on that set of cells alone, not
 * on how it is cut into boxes, and moves with it.
 */
export function cluster(tags: readonly Box[], rule: ClusterRule): Clusters {
  const bounds = boundingBox(tags);
  const shape = shapeOf(bounds);
  const longest = Math.max(...shape);
  const whole = { boxes: [bounds], cost: longest <= rule.most ? rule.cost(shape) : Infinity };
  const volume = volumeOf(bounds);
  if (longest <= 2 * rule.grain || (longest <= rule.most && tags.some((tag) => volumeOf(tag) === volume)))
    return whole;
  const [axis, at] = chooseCut(tags, bounds, rule);
  const sides: Box[][] = [[], []];
  for (const tag of tags) {
    const [lo, hi] = [tag.lo[axis], tag.hi[axis]];
    if (lo < at) sides[0].push(hi <= at ? tag : withRange(tag, axis, lo, at));
    if (hi > at) sides[1].push(lo >= at ? tag : withRange(tag, axis, at, hi));
  }
  const [below, above] = sides.map((side) => cluster(side, rule));
  const cost = below.cost + above.cost;
  return whole.cost <= cost ? whole : { boxes: below.boxes.concat(above.boxes), cost };
}
