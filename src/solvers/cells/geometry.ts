/**
 * A cell-centred hierarchy on the nested nodes that MLC needs. Node i of every level is the centre of the
 * first finest cell inside cell i. So the finest level's nodes are its own centres, and the others' lie off them.
 */
import {
  type Box,
  boundingBox,
  coalesce,
  eachNode,
  grow,
  overlap,
  shapeOf,
  withRange,
} from '../../grid/box.js';
import { BoxTree } from '../../grid/box-tree.js';
import { AXES, vec3 } from '../../grid/geometry.js';
import type { Lattice } from '../../grid/lattices.js';
import { tileBox, tileRange } from '../../grid/tiling.js';
import type { LevelDemand } from '../mlc/plan.js';
import { type Filter, type Samples, toPoints } from './filters.js';

export interface CellLevel extends LevelDemand {
  /** The caller's boxes, and the same cells in fewer boxes. */
  readonly boxes: readonly Box[];
  readonly merged: readonly Box[];
  /** The bounding box of the coarsest level, in this level's cells. */
  readonly bounds: Box;
  /** The cells that the coarser level's density may be carried to. */
  readonly domain: readonly Box[];
  /** Beyond the domain, behind the boxes that touch its edge. */
  readonly voids: readonly Box[];
  /** From the density of the cells to that at the nodes, unless they are the same. */
  readonly toNodes: Filter | undefined;
  /** From a cell's centre to its node, in cells. */
  readonly offset: number;
  /** Where the potential at the nodes is kept, if they are not the centres. */
  readonly nodes: readonly Box[];
}

export interface CellGeometry {
  readonly samples: Samples;
  readonly levels: readonly CellLevel[];
}

/** The cells on each side that a value is shifted with: on most levels, and where a window limits the spread. */
export const SHIFT_REACH: number = 6;
const WINDOWED_REACH: number = 4;
/** From averages to centres, the error is of eighth order with this many. */
const UNAVERAGING_REACH: number = 3;
/** The coarse cells at each end of a window in which it is constant, so that the spread stays in its patches. */
export const WINDOW_MARGIN: number = WINDOWED_REACH / 2;

/** The most cells a side that a task before or after MLC reads, without the margins of its filter. */
export const JOB_CELLS: number = 48;

/** The fine cells inside coarse cells. */
export function subdivided({ lo, hi }: Box, ratio: number): Box {
  return { lo: vec3((axis) => lo[axis] * ratio), hi: vec3((axis) => hi[axis] * ratio) };
}

/** The coarse cells that hold any of the fine cells. */
function parentsOf({ lo, hi }: Box, ratio: number): Box {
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
function disjoint(boxes: readonly Box[]): Box[] {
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

/** Nearly equal parts of at most `most` cells a side. */
export function chopped(box: Box, most: number): Box[] {
  const shape = shapeOf(box);
  const tiling = {
    origin: box.lo,
    size: vec3((axis) => Math.ceil(shape[axis] / Math.ceil(shape[axis] / most))),
  };
  const parts: Box[] = [];
  eachNode(tileRange(tiling, box), (tile) => parts.push(overlap(box, tileBox(tiling, tile))));
  return parts;
}

function voidsBehind(boxes: readonly Box[], domain: readonly Box[], depth: number): Box[] {
  const inside = new BoxTree(domain);
  const extended = (box: Box): Box =>
    AXES.reduce((result, axis) => {
      const [below, above] = [box.lo[axis] - 1, box.hi[axis]].map((cell) =>
        inside.uncovered(withRange(box, axis, cell, cell + 1)).length > 0 ? depth : 0,
      );
      return withRange(result, axis, box.lo[axis] - below, box.hi[axis] + above);
    }, box);
  return without(boxes.map(extended), domain);
}

export function cellGeometry(lattices: readonly Lattice[], samples: Samples): CellGeometry {
  const finest = lattices.reduce((product, { ratio }) => product * ratio, 1);
  const coarsest = coalesce(lattices[0].boxes);
  let refinement = 1;
  const levels = lattices.map(({ ratio, boxes }, index): CellLevel => {
    refinement *= ratio;
    const merged = coalesce(boxes);
    const cells = coarsest.map((box) => subdivided(box, refinement));
    const bounds = boundingBox(cells);
    const voids = index === 0 ? [] : voidsBehind(merged, cells, 2 * SHIFT_REACH * ratio);
    // Interpolated point values keep a sample's whole weight only if they may spill into the domain's holes.
    const domain = samples === 'point' && index > 0 ? without([bounds], voids) : cells;
    const offset = (refinement / finest - 1) / 2;
    const unaveraging = samples === 'average' ? UNAVERAGING_REACH : 0;
    const reach = offset === 0 ? unaveraging : index === 0 ? SHIFT_REACH : WINDOWED_REACH;
    const around = (margin: number): Box[] => merged.map((box) => grow(box, margin));
    const spanning = merged.map((box) => grow(box, 0, offset === 0 ? 0 : 1));
    // The energy needs the potential wherever a box's density has spread over the domain's edge.
    const spilt = without(around(reach), cells);
    return {
      ratio,
      boxes,
      merged,
      bounds,
      domain,
      voids,
      toNodes: reach > 0 ? toPoints(samples, reach, offset) : undefined,
      offset,
      nodes: offset === 0 ? [] : around(SHIFT_REACH),
      // The coarsest level has room for centred stencils at little cost. Above it that would take more patches.
      wanted: offset !== 0 && index === 0 ? around(SHIFT_REACH) : [...spanning, ...spilt],
      support: domain.map((box) => grow(box, reach)),
    };
  });
  return { samples, levels };
}
