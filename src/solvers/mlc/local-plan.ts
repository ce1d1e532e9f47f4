import { type Box, minus, plus, refine } from '../../grid/box.js';
import { vec3 } from '../../grid/geometry.js';
import { TileSet, tileBoxes } from '../../grid/tiling.js';
import type { MlcPlan } from './plan.js';
import type { Share } from './slots.js';

/** A patch's ghost nodes lie within one tile of it, and the window there depends on the tiles next to that. */
const MARGIN_TILES: number = 2;

/**
 * The plan without the patches that make no difference to one rank's, so that what its threads copy and build
 * does not grow with the job. The paper's scheme keeps its whole plan.
 */
export function localPlan(plan: MlcPlan, { levels: shares, size }: Share): MlcPlan {
  if (size === 1 || plan.paper) return plan;
  const own = plan.levels.map(({ tiling }, level) =>
    tileBoxes(tiling, [...shares[level].sources, ...shares[level].targets]),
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
      sources: shares[index].sources,
      kept: [],
    };
  });
  return { ...plan, levels };
}
