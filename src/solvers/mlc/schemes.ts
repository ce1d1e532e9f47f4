import { boxAt, grow, refine, shapeOf, ZERO } from '../../grid/box.js';
import { vec3 } from '../../grid/geometry.js';
import { JamesSolver } from '../james/james.js';
import { jamesBytes, jamesLayout } from '../james/layout.js';
import { PAPER_PARTS } from '../paper/parts.js';
import { IDENTITY, NOTHING } from '../stencils.js';
import { onOneRank } from './base-slabs.js';
import type { SchemeParts } from './parts.js';
import { DefaultPatchSolver } from './patch-solver.js';
import { correctionRegion, type MlcPlan } from './plan.js';

const DEFAULT_PARTS: SchemeParts = {
  sharesFaces: false,
  footprint({ levels, accuracy }, level) {
    const { tiling, ratio } = levels[level];
    const coarseCharge = correctionRegion(tiling.size, ratio);
    const closure = boxAt(
      ZERO,
      vec3((axis) => tiling.size[axis] / ratio + 1),
    );
    return {
      coarseCharge,
      corrected: grow(refine(coarseCharge, ratio), 0, ratio - 1),
      interpolated: grow(closure, accuracy.reach - 1),
    };
  },
  createPatchSolver(machine, { levels, scheme, accuracy }, level) {
    const { tiling, ratio } = levels[level];
    return machine.once(
      `patch ${tiling.size} ${ratio}`,
      () => new DefaultPatchSolver(machine, scheme, tiling.size, ratio, accuracy.reach),
    );
  },
  adaptData: (_machine, _plan, data) => data,
  // The base's right-hand side is already filtered, or is coarse charge, which needs no filter.
  async planBase(team, { base, scheme }, { rank }) {
    const plain = { ...scheme, filter: IDENTITY, correction: NOTHING };
    return onOneRank(rank === 0 ? await JamesSolver.plan(team, shapeOf(base), plain) : undefined);
  },
  baseBytes: ({ base }, threads, { rank }) =>
    rank === 0 ? jamesBytes(jamesLayout(shapeOf(base), 8), threads) : 0,
};

export function partsOf(plan: MlcPlan): SchemeParts {
  return plan.paper ? PAPER_PARTS : DEFAULT_PARTS;
}
