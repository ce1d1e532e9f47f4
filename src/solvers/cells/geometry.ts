/** Where each level of a cell-centred hierarchy has data, and where it may have density. */

import { type Box, boundingBox, coalesce, withRange } from '../../geometry/box.js';
import { coveredBy, subdivided, without } from '../../geometry/box-sets.js';
import { BoxTree } from '../../geometry/box-tree.js';
import type { Lattice } from '../../geometry/nesting.js';
import { AXES, type Axis } from '../../geometry/vectors.js';
import type { Samples } from './filters.js';

/** Fine cells, one coarse cell thick, whose nearest face is the same: see `seams.ts`. */
export interface Seam {
  readonly box: Box;
  readonly axis: Axis;
  /** From the face to the seam, ±1. */
  readonly direction: number;
  /** In coarse cells: 1 if the seam touches the face. */
  readonly distance: number;
}

export interface CellLevel {
  /** The step of the next coarser level over this one's, and 1 on the coarsest. */
  readonly ratio: number;
  /** The caller's boxes, and the same cells in fewer boxes. */
  readonly boxes: readonly Box[];
  readonly merged: readonly Box[];
  /** The bounding box of the coarsest level, in this level's cells. */
  readonly bounds: Box;
  /** The cells that the coarser level's density may be carried to. */
  readonly domain: readonly Box[];
  /** They do not overlap. */
  readonly seams: readonly Seam[];
}

export interface CellGeometry {
  readonly samples: Samples;
  readonly levels: readonly CellLevel[];
}

/** The coarse cells behind a box at the domain's edge that stay free of interpolated density. */
const VOID_DEPTH: number = 12;

/** From further out, the usual stencil only touches the outermost covered cell. */
const SEAM_DISTANCES: readonly number[] = [1, 2, 3];
/** At ratio 2, what the fine level resolves is too smooth to ring. */
const LEAST_SEAM_RATIO: number = 3;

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

function seamsOf(merged: readonly Box[], ratio: number): Seam[] {
  if (ratio < LEAST_SEAM_RATIO) return [];
  const covered = coveredBy(merged, ratio, 0);
  const sides = AXES.flatMap((axis) => [-1, 1].map((direction) => ({ axis, direction })));
  const seams: Seam[] = [];
  let taken = covered;
  for (const distance of SEAM_DISTANCES) {
    for (const { axis, direction } of sides) {
      const layers = covered.map((box) => {
        const at = direction < 0 ? box.lo[axis] - distance : box.hi[axis] - 1 + distance;
        return withRange(box, axis, at, at + 1);
      });
      // A cell that has covered cells at a lesser distance is taken by now.
      const free = without(layers, taken);
      taken = taken.concat(free);
      for (const box of free) seams.push({ box: subdivided(box, ratio), axis, direction, distance });
    }
  }
  return seams;
}

export function cellGeometry(lattices: readonly Lattice[], samples: Samples): CellGeometry {
  const coarsest = coalesce(lattices[0].boxes);
  let refinement = 1;
  const levels = lattices.map(({ ratio, boxes }, index): CellLevel => {
    refinement *= ratio;
    const merged = coalesce(boxes);
    const cells = coarsest.map((box) => subdivided(box, refinement));
    const bounds = boundingBox(cells);
    const voids = index === 0 ? [] : voidsBehind(merged, cells, VOID_DEPTH * ratio);
    // Interpolated point values keep a sample's whole weight only if they may spill into the domain's holes.
    const domain = samples === 'point' && index > 0 ? without([bounds], voids) : cells;
    return { ratio, boxes, merged, bounds, domain, seams: seamsOf(merged, ratio) };
  });
  return { samples, levels };
}
