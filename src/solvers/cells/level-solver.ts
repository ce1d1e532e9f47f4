/** One level's solve in open space, from the `source` on its region to its `potential` there. */

import { LevelData } from '../../amr/level-data.js';
import { type Box, grow, minus, shapeOf } from '../../geometry/box.js';
import { tileBox } from '../../geometry/tiling.js';
import { type Machine, shifted } from '../../kernels/machine.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Ranks } from '../../runtime/ranks.js';
import type { Session, Totals } from '../../runtime/session.js';
import type { Team } from '../../runtime/team.js';
import { JamesSolver } from '../james/james.js';
import { jamesBytes, jamesLayout } from '../james/layout.js';
import { DEFAULT_PARTS } from '../mlc/default-parts.js';
import { mlcBytes } from '../mlc/division.js';
import { localPlan } from '../mlc/local-plan.js';
import type { PatchData } from '../mlc/parts.js';
import { MlcSolver } from '../mlc/solver.js';
import { type MlcSpec, mlcProgram } from '../mlc/stages.js';
import { ownProduct } from '../nodes/quadrature.js';
import type { CellLevelPlan, CellPlan } from './plan.js';
import type { CellShare } from './share.js';
import type { CellArrays } from './spec.js';

interface Region extends Pick<CellArrays, 'source' | 'potential'> {
  readonly boxes: readonly Box[];
}

function regionData(machine: Machine, { plan, data }: MlcSpec<Region>): PatchData<object> {
  const store = new LevelData(machine, data.boxes);
  return {
    read({ level, tile }, density) {
      const box = grow(tileBox(plan.levels[level].tiling, tile), 1, 2);
      store.loadOrZero(data.source, { box, view: shifted(density, [-1, -1, -1]) });
      return true;
    },
    write({ level, tile }, owned, potential, density) {
      const corner = tileBox(plan.levels[level].tiling, tile).lo;
      for (const box of owned)
        store.store(data.potential, { box, view: shifted(potential, minus(box.lo, corner)) });
      return density ? ownProduct(machine, owned, corner, density, potential, undefined) : 0;
    },
  };
}

export const REGION_MLC = mlcProgram('region mlc', DEFAULT_PARTS, regionData);

/** Every rank calls it, and gets the totals over its own cells. */
export type LevelSolver = (session: Session, scale: number, monitor: Monitor) => Promise<Totals>;

export async function planLevelSolvers(
  team: Team,
  { scheme, levels }: CellPlan,
  shares: readonly CellShare[],
  arrays: readonly CellArrays[],
  ranks: Ranks,
): Promise<LevelSolver[]> {
  const grids = new Map<string, JamesSolver>();
  const solvers: LevelSolver[] = [];
  for (const [level, { region, patches }] of levels.entries()) {
    const { source, potential } = arrays[level];
    const { jobs, stores, division } = shares[level];
    if (patches && division) {
      const data = { boxes: stores.region, source, potential };
      const mlc = await MlcSolver.create(team, REGION_MLC, localPlan(patches, division), data, division);
      solvers.push((session, scale, monitor) => mlc.solveIn(session, { args: {}, scale, monitor }));
      continue;
    }
    const shape = shapeOf(region[0]);
    const james = await ranks.agree(() =>
      jobs.region.length > 0 ? (grids.get(`${shape}`) ?? JamesSolver.plan(team, shape, scheme)) : undefined,
    );
    if (james) grids.set(`${shape}`, james);
    solvers.push(
      async (session, scale, monitor) =>
        (await session.attempt(() => james?.solve(source, potential, scale, monitor))) ?? {
          sum: 0,
          product: 0,
        },
    );
  }
  return solvers;
}

/** The memory that a level's solver holds on this rank, beside its source and its potential. */
export function levelSolverBytes(
  { region, patches }: CellLevelPlan,
  { jobs, division }: CellShare,
  threads: number,
): number {
  if (patches) return mlcBytes(DEFAULT_PARTS, patches, threads, division);
  return jobs.region.length > 0 ? jamesBytes(jamesLayout(shapeOf(region[0]), 8), threads) : 0;
}
