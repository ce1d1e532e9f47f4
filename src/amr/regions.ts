/** Where each level of a node-centred hierarchy has data, and where it is known to have no charge. */
import {
  type Box,
  coalesce,
  coarsen,
  grow,
  meets,
  overlap,
  refine,
  shapeOf,
  withRange,
} from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import type { Lattice } from '../geometry/nesting.js';
import { AXES } from '../geometry/vectors.js';

/** The coarse nodes on each side from which the density is interpolated. */
export const DENSITY_REACH: number = 4;

export interface LevelRegions extends LevelDemand {
  readonly boxes: readonly Box[];
  /**
   * Beyond the domain, behind the boxes that touch its edge. Elsewhere the interpolated density may spill over
   * the edge, so that a coarse sample there keeps its whole weight; but a fine box's samples are all there is.
   */
  readonly voids: readonly Box[];
  /** Whether the density just inside the boxes may be too sharp for the coarser level: see `interfaces.ts`. */
  readonly sharpAtInterface: boolean;
}

export function levelRegions(lattices: readonly Lattice[], sharpAtInterface = false): LevelRegions[] {
  const domain = new BoxTree(coalesce(lattices[0].boxes));
  const regions: LevelRegions[] = [
    {
      ratio: 1,
      boxes: lattices[0].boxes,
      wanted: domain.boxes,
      support: domain.boxes,
      voids: [],
      sharpAtInterface,
    },
  ];
  let [refinement, spill] = [1, 0];
  for (const { ratio, boxes } of lattices.slice(1)) {
    refinement *= ratio;
    spill = ratio * (spill + DENSITY_REACH);
    const outside = (box: Box): Box[] =>
      domain
        .uncovered(coarsen(box, refinement))
        .map((coarse) => grow(refine(coarse, refinement), refinement - 1))
        .filter((part) => meets(part, box))
        .map((part) => overlap(part, box));
    const extended = (box: Box): Box =>
      AXES.reduce((result, axis) => {
        const [lo, hi] = [box.lo[axis], box.hi[axis]];
        const [below, above] = [lo - 1, hi].map((node) =>
          outside(withRange(box, axis, node, node + 1)).length > 0 ? spill : 0,
        );
        return withRange(result, axis, lo - below, hi + above);
      }, box);
    const wanted = coalesce(boxes);
    const voids = new BoxTree(coalesce(wanted.map(extended).flatMap(outside)));
    const reached = regions[regions.length - 1].support.map((box) =>
      grow(refine(box, ratio), DENSITY_REACH * ratio - 1),
    );
    const support = coalesce(coalesce(reached).flatMap((box) => voids.uncovered(box)));
    regions.push({ ratio, boxes, wanted, support, voids: voids.boxes, sharpAtInterface });
  }
  return regions;
}

/** From this many coarse steps across, a box has room to keep its sharp features away from its sides. */
const ROOMY_STEPS: number = 64;

/**
 * The energy is summed on the fine level out to the edge of its targets, and next to that edge on coarse nodes.
 * Around a small box the targets therefore reach further, so that none of those nodes lies under the box.
 */
export function withRoomForSums({ ratio, wanted, support }: LevelDemand, coarseSteps: number): LevelDemand {
  const charged = new BoxTree(support);
  const padded = wanted.flatMap((box) => {
    const margins = shapeOf(box).map((nodes) => (nodes > ROOMY_STEPS * ratio ? 0 : coarseSteps * ratio));
    const wide = AXES.reduce(
      (grown, axis) => withRange(grown, axis, box.lo[axis] - margins[axis], box.hi[axis] + margins[axis]),
      box,
    );
    return charged.meeting(wide).map((part) => overlap(wide, support[part]));
  });
  return { ratio, support, wanted: coalesce([...wanted, ...padded]) };
}

/** What the caller has, and wants, on one of a set of nested lattices that share node 0. */
export interface LevelDemand {
  /** The step of the next coarser level over this one's. The coarsest level's is ignored. */
  readonly ratio: number;
  /** Where the potential is wanted. */
  readonly wanted: readonly Box[];
  /** Where the density may differ from zero. */
  readonly support: readonly Box[];
}
