import { shapeOf } from '../../geometry/box.js';
import { IDENTITY, NOTHING } from '../../numerics/stencils.js';
import { JamesSolver } from '../james/james.js';
import { jamesBytes, jamesLayout } from '../james/layout.js';
import { onOneRank } from './base-slabs.js';
import type { SchemeParts } from './parts.js';
import { DefaultPatchSolver } from './patch-solver.js';

export const DEFAULT_PARTS: SchemeParts = {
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
