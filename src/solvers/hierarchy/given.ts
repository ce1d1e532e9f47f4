/** What the caller's boxes say about each level: where it has data, and where it is known to have no charge. */
import { firstCover, ImageSearch, refinedConditions } from '../../amr/images.js';
import { type Sampling, TRANSFER_REACH } from '../../amr/transfers.js';
import {
  type Box,
  coalesce,
  coarsen,
  grow,
  isEmpty,
  meets,
  overlap,
  refine,
  sampled,
  totalVolume,
  volumeOf,
  withRange,
} from '../../geometry/box.js';
import { coveredBy, parentsOf, subdivided } from '../../geometry/box-sets.js';
import { BoxTree } from '../../geometry/box-tree.js';
import type { Conditions } from '../../geometry/conditions.js';
import type { Lattice } from '../../geometry/nesting.js';
import { AXES } from '../../geometry/vectors.js';

export interface GivenLevel {
  /** The index among the lattices. A level that is coarser than all of them has none, and no boxes. */
  readonly lattice?: number;
  /** The step of the next coarser level over this one's. */
  readonly ratio: number;
  /** In steps of the coarsest lattice. */
  readonly step: number;
  readonly conditions: Conditions;
  /** The samples of the caller's boxes, in few boxes. */
  readonly merged: readonly Box[];
  /**
   * Beyond the domain, behind the boxes that touch its edge. Elsewhere the interpolated density may spill over the
   * edge, so that a coarse sample there keeps its whole weight; but a fine box's samples are all there is.
   */
  readonly voids: readonly Box[];
  /** Whether a finer level comes so near its edge that what only that level resolves may lie there. */
  readonly isThin?: boolean;
}

/** The samples of the next coarser level that the fine ones replace. */
export function coveredSamples({ merged, ratio }: GivenLevel, sampling: Sampling): Box[] {
  if (sampling === 'node') return merged.map((box) => sampled(box, ratio)).filter((box) => !isEmpty(box));
  const isAligned = merged.every(({ lo, hi }) => [...lo, ...hi].every((index) => index % ratio === 0));
  return isAligned ? merged.map((box) => parentsOf(box, ratio)) : coveredBy(merged, ratio, 0);
}

/** `domain` is the coarsest level, and `refinement` its step over that of `boxes`. */
function voidsBehind(
  boxes: readonly Box[],
  domain: ImageSearch,
  sampling: Sampling,
  refinement: number,
  depth: number,
): Box[] {
  const isNode = sampling === 'node';
  const outside = (box: Box): Box[] => {
    const coarse = (isNode ? coarsen : parentsOf)(box, refinement);
    return firstCover(coarse, domain.within(coarse))
      .gaps.map((gap) =>
        isNode ? grow(refine(gap, refinement), refinement - 1) : subdivided(gap, refinement),
      )
      .flatMap((part) => (meets(part, box) ? overlap(part, box) : []));
  };
  const extended = (box: Box): Box =>
    AXES.reduce((result, axis) => {
      const [below, above] = [box.lo[axis] - 1, box.hi[axis]].map((layer) =>
        outside(withRange(box, axis, layer, layer + 1)).length > 0 ? depth : 0,
      );
      return withRange(result, axis, box.lo[axis] - below, box.hi[axis] + above);
    }, box);
  return coalesce(
    boxes.filter((box) => outside(grow(box, 1)).length > 0).flatMap((box) => outside(extended(box))),
  );
}

/** A level is thin if a finer one comes within fewer than so many of its cells of the coarser level's. */
const ROOMY_MARGIN: number = 4;

function isThinAround({ merged, voids, conditions }: GivenLevel, finer: GivenLevel): boolean {
  const known = new ImageSearch([...merged, ...voids], conditions);
  return finer.merged.some((box) => {
    const around = grow(parentsOf(box, finer.ratio), ROOMY_MARGIN);
    // Boxes of cells do not overlap, so volumes settle most cases.
    const found = known.within(around);
    if (voids.length === 0) return totalVolume(found.map((part) => part.box)) < volumeOf(around);
    return firstCover(around, found).gaps.length > 0;
  });
}

/** The levels from the finest one that covers the whole domain on. Those before it only get their potential. */
export function givenLevels(
  lattices: readonly Lattice[],
  sampling: Sampling,
  conditions: Conditions,
): GivenLevel[] {
  let levels: GivenLevel[] = [];
  let [refinement, baseRefinement] = [1, 1];
  let domain = new ImageSearch([], conditions);
  for (const [lattice, { ratio, boxes }] of lattices.entries()) {
    refinement *= ratio;
    const merged = coalesce(boxes);
    const own = refinedConditions(conditions, refinement);
    const level = { lattice, ratio, step: 1 / refinement, conditions: own, merged };
    const coversAll = (): boolean => {
      const tree = new BoxTree(merged);
      const finer = sampling === 'node' ? refine : subdivided;
      return domain.boxes.every((box) => tree.uncovered(finer(box, ratio)).length === 0);
    };
    if (levels.length <= 1 && coversAll()) {
      [levels, domain, baseRefinement] = [
        [{ ...level, ratio: 2, voids: [] }],
        new ImageSearch(merged, own),
        refinement,
      ];
      continue;
    }
    const voids = voidsBehind(merged, domain, sampling, refinement / baseRefinement, TRANSFER_REACH * ratio);
    // A box that ends inside a coarse cell leaves the rest of it to the void.
    const aligned =
      sampling === 'node' ? voids : voids.map((box) => subdivided(parentsOf(box, ratio), ratio));
    levels.push({ ...level, voids: aligned });
  }
  if (sampling === 'node') return levels;
  return levels.map((level, index) =>
    index > 0 && index + 1 < levels.length
      ? { ...level, isThin: isThinAround(level, levels[index + 1]) }
      : level,
  );
}
