/**
 * Stencils across the face of a refined region. Under it the potential may be far too sharp for the coarse samples,
 * and a polynomial on those would ring on both sides of the face. So these stencils take fine samples on one side and
 * coarse ones on the other.
 */

import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, vec3 } from '../geometry/vectors.js';
import { lagrangeBasis } from '../numerics/lagrange.js';
import type { SampleGeometry } from './lattice.js';
import { gapsIn, type Range, withSpan } from './ranges.js';
import type { Weights } from './stencil.js';

/** The samples on each side of a point, where there are as many. The stencils serve so many fine samples inward. */
export const HALF: number = 5;
/** They serve so many coarse steps outward. */
export const OUTER_STEPS: number = 4;
/** The samples of the level on the other side. More fine ones would amplify noise. */
const OTHER_SIDE: number = 4;

export interface Face {
  /** The finer level. */
  readonly depth: number;
  readonly axis: Axis;
  readonly outward: 1 | -1;
  /** The index of the outermost fine sample. */
  readonly last: number;
  /** The fine samples from there inward, as far as a stencil may want them. */
  readonly thickness: number;
}

const MOST_THICKNESS: number = 2 * HALF + 1;

/**
 * The weights of the coarser level's samples and of the finer one's, at the fractional fine index `at`. Slopes are
 * by that index. There are none if `limits`, on the coarser level, leave too few samples on either side.
 */
export function weightsAcross(
  lattice: SampleGeometry,
  face: Face,
  at: number,
  limits: Range,
): Weights[] | undefined {
  const { depth, axis, outward, last } = face;
  const [coarse, fine] = [lattice.levels[depth - 1], lattice.levels[depth]];
  const ratio = fine.ratio[axis] / coarse.ratio[axis];
  const fineLimits = lattice.within(limits, coarse, fine);
  const thickness = Math.min(
    face.thickness,
    1 + outward * (last - (outward > 0 ? fineLimits.lo : fineLimits.hi)[axis]),
  );
  const nearest =
    outward * Math.ceil(outward * lattice.refine(last + (outward * ratio) / 2, 1 / ratio) - 1e-9);
  const room = 1 + outward * ((outward > 0 ? limits.hi : limits.lo)[axis] - nearest);
  if (room < HALF || thickness < OTHER_SIDE) return undefined;
  const beyond = outward * (at - last);
  const passed = Math.max(0, Math.floor((outward * (at - lattice.refine(nearest, ratio))) / ratio) + 1);
  const [coarseCount, fineCount] =
    beyond > 0
      ? [Math.min(room, passed + HALF + 1), OTHER_SIDE]
      : [OTHER_SIDE, Math.min(thickness, Math.floor(-beyond) + HALF + 1)];
  const [coarseFirst, fineFirst] =
    outward > 0 ? [nearest, last - fineCount + 1] : [nearest - coarseCount + 1, last];
  const nodes = Array.from({ length: coarseCount + fineCount }, (_, n) =>
    n < coarseCount ? lattice.refine(coarseFirst + n, ratio) : fineFirst + n - coarseCount,
  );
  const [values, slopes] = lagrangeBasis(nodes, at);
  const part = (first: number, from: number, count: number): Weights => ({
    first,
    count,
    weights: values.subarray(from, from + count),
    slopes: slopes.subarray(from, from + count),
  });
  return [part(coarseFirst, 0, coarseCount), part(fineFirst, coarseCount, fineCount)];
}

/** How many whole layers of samples a level has from `layer` on, in the given direction. */
function thicknessFrom(
  lattice: SampleGeometry,
  depth: number,
  layer: Range,
  axis: Axis,
  direction: number,
): number {
  const start = layer.lo[axis];
  const end = start + direction * (MOST_THICKNESS - 1);
  const slab = withSpan(layer, axis, Math.min(start, end), Math.max(start, end));
  const gaps = gapsIn(slab, lattice.levels[depth].search.meeting(slab));
  return gaps.reduce(
    (least, { lo, hi }) => Math.min(least, direction > 0 ? lo[axis] - start : start - hi[axis]),
    MOST_THICKNESS,
  );
}

/** The parts of the faces of a level's boxes that no other box touches, each with its outermost samples. */
export function* facesOf(
  lattice: SampleGeometry,
  depth: number,
): Generator<Face & { readonly layer: Range }> {
  const { boxes, search } = lattice.levels[depth];
  for (const box of boxes) {
    for (const axis of AXES) {
      for (const outward of [-1, 1] as const) {
        const last = (outward > 0 ? box.hi : box.lo)[axis];
        const outside = withSpan(box, axis, last + outward, last + outward);
        for (const gap of gapsIn(outside, search.meeting(outside))) {
          const layer = withSpan(gap, axis, last, last);
          yield {
            depth,
            axis,
            outward,
            last,
            layer,
            thickness: thicknessFrom(lattice, depth, layer, axis, -outward),
          };
        }
      }
    }
  }
}

/** The faces of a level that a line along `axis` meets within `reach` of its samples from a point. */
function facesAlong(lattice: SampleGeometry, depth: number, index: Vec3, axis: Axis, reach: number): Face[] {
  const sample = vec3((along) => Math.round(index[along]));
  const point = { lo: sample, hi: sample };
  const line = withSpan(point, axis, sample[axis] - reach - 1, sample[axis] + reach + 1);
  const boxes = lattice.levels[depth].search.meeting(line);
  if (boxes.length === 0) return [];
  return gapsIn(line, boxes).flatMap(({ lo, hi }) =>
    ([-1, 1] as const).flatMap((outward) => {
      const last = outward > 0 ? lo[axis] - 1 : hi[axis] + 1;
      const layer = withSpan(point, axis, last, last);
      if (last < line.lo[axis] || last > line.hi[axis]) return [];
      const thickness = thicknessFrom(lattice, depth, layer, axis, -outward);
      // A gap may come in several pieces.
      return thickness > 0 ? { depth, axis, outward, last, thickness } : [];
    }),
  );
}

/** The face whose stencil serves a point, in base coordinates, for which `depth` is the finest level. */
export function nearestFace(lattice: SampleGeometry, depth: number, at: Vec3): Face | undefined {
  let [best, least]: [Face | undefined, number] = [undefined, 1];
  for (const finer of [depth, depth + 1]) {
    if (finer === 0 || finer === lattice.levels.length) continue;
    const { ratio } = lattice.levels[finer];
    const index = vec3((axis) => lattice.refine(at[axis], ratio[axis]));
    for (const axis of AXES) {
      const reach = finer === depth ? HALF : (OUTER_STEPS * ratio[axis]) / lattice.levels[depth].ratio[axis];
      for (const face of facesAlong(lattice, finer, index, axis, reach)) {
        const share = Math.abs(index[axis] - face.last) / reach;
        if (share < least) [best, least] = [face, share];
      }
    }
  }
  return best;
}
