import { shapeOf } from '../../geometry/box.js';
import { onOneRank } from '../mlc/base-slabs.js';
import type { SchemeParts } from '../mlc/parts.js';
import { paperGridBytes } from './grid-layout.js';
import { PaperGridSolver } from './grid-solver.js';
import { PaperPatchSolver } from './patch-solver.js';
import { paperData } from './sharing.js';
import { planSlabSolver } from './slab-solver.js';
import type { PaperPlan } from './variant.js';

/** McCorquodale, Colella, Balls and Baden's own parts for the MLC pipeline. */
export const PAPER_PARTS: SchemeParts = {
  createPatchSolver(machine, plan, level) {
    const { levels, variant } = plan as PaperPlan;
    const { ratio, overlap } = levels[level];
    const separates = variant.monopoleSeparation;
    return machine.once(
      `paper patch ${ratio} ${overlap} ${separates}`,
      () => new PaperPatchSolver(machine, { ratio, overlap }, separates),
    );
  },
  adaptData: paperData,
  async planBase(team, { base }, cut) {
    const shape = shapeOf(base);
    if (cut.planes < shape[0]) return planSlabSolver(team, shape, cut);
    return onOneRank(cut.rank === 0 ? await PaperGridSolver.plan(team, shape) : undefined);
  },
  baseBytes: ({ base }, threads, cut) => paperGridBytes(shapeOf(base), threads, cut),
};
