/** One level's solve in open space, from the `source` on its region to its `potential` there. */
import { type Box, grow, minus, shapeOf } from '../../grid/box.js';
import { tileBox } from '../../grid/tiling.js';
import { type Machine, shifted } from '../../kernels/machine.js';
import type { Monitor } from '../../parallel/monitor.js';
import type { Ranks } from '../../parallel/ranks.js';
import type { Team } from '../../parallel/team.js';
import { ownProduct } from '../hierarchy/quadrature.js';
import { JamesSolver } from '../james/james.js';
import { jamesBytes, jamesLayout } from '../james/layout.js';
import type { PatchData } from '../mlc/parts.js';
import { divide, MlcSolver, mlcBytes, type RunTotals } from '../mlc/pipeline.js';
import { type MlcSpec, mlcProgram } from '../mlc/stages.js';
import { BoxStore } from './box-store.js';
import type { CellLevelPlan, CellPlan } from './plan.js';
import type { CellArrays } from './spec.js';

interface Region extends Pick<CellArrays, 'source' | 'potential'> {
  readonly boxes: readonly Box[];
}

function regionData(machine: Machine, { plan, data }: MlcSpec<Region>): PatchData<object> {
  const store = new BoxStore(machine, data.boxes);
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

export const REGION_MLC = mlcProgram('region mlc', regionData);

/** Every rank has the whole source, and ends with the whole potential. */
export type LevelSolver = (scale: number, monitor: Monitor) => Promise<RunTotals>;

export async function planLevelSolvers(
  team: Team,
  { scheme, levels }: CellPlan,
  arrays: readonly CellArrays[],
  ranks: Ranks,
): Promise<LevelSolver[]> {
  const grids = new Map<string, JamesSolver>();
  const solvers: LevelSolver[] = [];
  for (const [level, { region, patches }] of levels.entries()) {
    const { source, potential } = arrays[level];
    if (patches) {
      const division = await ranks.agree(() => divide(patches, ranks));
      const mlc = await MlcSolver.create(
        team,
        REGION_MLC,
        patches,
        { boxes: region, source, potential },
        division,
      );
      solvers.push(async (scale, monitor) => {
        if (ranks.size > 1) potential.fill(0);
        const totals = await mlc.solve({ args: {}, scale, monitor });
        // Each value was written on one rank.
        if (ranks.size > 1) await ranks.addUp(potential);
        return totals;
      });
      continue;
    }
    const shape = shapeOf(region[0]);
    const james = await ranks.agree(() => grids.get(`${shape}`) ?? JamesSolver.plan(team, shape, scheme));
    grids.set(`${shape}`, james);
    solvers.push((scale, monitor) => ranks.agree(() => james.solve(source, potential, scale, monitor)));
  }
  return solvers;
}

/** The memory that a level's solver holds, beside its source and its potential. */
export function levelSolverBytes({ region, patches }: CellLevelPlan, threads: number): number {
  return patches ? mlcBytes(patches, threads) : jamesBytes(jamesLayout(shapeOf(region[0]), 8), threads);
}
