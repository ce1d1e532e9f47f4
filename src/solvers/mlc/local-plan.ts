import { type Box, minus, plus, refine } from '../../geometry/box.js';
import { TileSet, tileBoxes } from '../../geometry/tiling.js';
import { vec3 } from '../../geometry/vectors.js';
import type { MlcPlan } from './plan.js';
import type { LocalPart } from './slots.js';

/** A patch's ghost nodes lie within one tile of it, and the window there depends on the tiles next to that. */
const MARGIN_TILES: number = 2;

/**
 * The plan without the patches that make no difference to one rank's, so that what its threads copy and build
 * does not grow with the job. A plan whose patches share faces stays whole.
 */
export function localPlan(plan: MlcPlan, { levels: localLevels, size }: LocalPart): MlcPlan {
  if (size === 1 || plan.sharesFaces) return plan;
  const own = plan.levels.map(({ tiling }, level) =>
    tileBoxes(tiling, [...localLevels[level].sources, ...localLevels[level].targets]),
  );
  const levels = plan.levels.map((level, index) => {
    const { tiling, ratio, demand, charged, targets } = level;
    // A level with a window also decides what the coarser patches under it give up.
    const under = demand ? own[index - 1].map((box) => refine(box, ratio)) : [];
    const margin = vec3((axis) => MARGIN_TILES * tiling.size[axis] + ratio);
    const widened = [...own[index], ...under].map(
      ({ lo, hi }): Box => ({ lo: minus(lo, margin), hi: plus(hi, margin) }),
    );
    const near = TileSet.meeting(tiling, widened);
    return {
      ...level,
      charged: charged.filter((tile) => near.has(tile)),
      targets: targets.filter((tile) => near.has(tile)),
      sources: localLevels[index].sources,
      kept: [],
    };
  });
  return { ...plan, levels };
}
