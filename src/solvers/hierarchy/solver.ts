/** Plans the solve on a hierarchy for one rank's team, and runs it. */

import { COPY, tripleAt } from '../../amr/copy-list.js';
import type { Lattice } from '../../geometry/nesting.js';
import { pointCount } from '../../geometry/vectors.js';
import { range } from '../../kernels/loops/strip.js';
import { total } from '../../numerics/reductions.js';
import { BoxStandIns } from '../../runtime/box-arrays.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Ranks } from '../../runtime/ranks.js';
import { inSession, type RunTotals } from '../../runtime/session.js';
import type { Team } from '../../runtime/team.js';
import { distributeLevels, type RankPlace, ROOT_RANK, type Stores } from './distribution.js';
import { planExchanges } from './exchanges.js';
import type { HierarchyPlan } from './plan.js';
import { HIERARCHY_PROGRAM } from './program.js';
import { planRoot, rootBytes } from './root.js';
import { HierarchyRun, type Parts } from './run.js';
import { ARRAYS, type RankLevel, type SolveConstants } from './spec.js';
import { workspaceBytes, workspaceShape } from './workspace.js';

/** The memory that a solver holds on this rank, beside the caller's data. */
export function hierarchyBytes(
  plan: HierarchyPlan,
  { lengths }: Stores,
  ranks: Ranks,
  threads: number,
): number {
  const scratch = workspaceBytes(workspaceShape(plan.levels.flatMap(({ patches }) => patches)));
  // The mailbox, and what others ask for, are each at most about a level's density.
  const mail = ranks.size > 1 ? lengths[ARRAYS.density] : 0;
  return (
    8 * (total(lengths) + mail) +
    threads * scratch +
    (ranks.rank === ROOT_RANK ? rootBytes(plan, threads) : 0)
  );
}

/** Where each patch's boundary values start if they lie end to end, and then where the last one's end. */
function boundaryStarts({ copies: { boundary } }: RankLevel): number[] {
  const starts = [0];
  for (const [n, end] of boundary.starts.slice(1).entries()) {
    let count = starts[n];
    for (let at = boundary.starts[n]; at < end; at += COPY.cells)
      count += pointCount(tripleAt(boundary.records, at + COPY.shape));
    starts.push(count);
  }
  return starts;
}

export class HierarchySolver {
  /** If the last solve's patches did not come to agree: by how much they differ, over the potential's peak. */
  unmet: number = 0;
  private readonly standIns: BoxStandIns;

  private constructor(private readonly parts: Parts) {
    this.standIns = new BoxStandIns(parts.team);
  }

  /** Every rank calls it. */
  static async create(
    team: Team,
    plan: HierarchyPlan,
    lattices: readonly Lattice[],
    stores: Stores,
    ranks: Ranks,
    place: RankPlace,
  ): Promise<HierarchySolver> {
    const levels = await ranks.agree(() => distributeLevels(plan, lattices, stores, place));
    const { mailbox, exchanges } = await planExchanges(team, ranks, levels);
    return ranks.agree(async () => {
      const changesAt = levels.map(boundaryStarts);
      const mostChanges = Math.max(...changesAt.flat());
      const lengths = stores.lengths.with(ARRAYS.changes, mostChanges).with(ARRAYS.lastChanges, mostChanges);
      const arrays = lengths.map((length, array) =>
        array === ARRAYS.mailbox ? mailbox : team.allocate(length),
      );
      const reports = levels.map(({ count }) => {
        const all = team.allocate(6 * count);
        const [sums, products, peaks, mismatches, toCorrect, momenta] = range(6).map((i) =>
          all.subarray(i * count, (i + 1) * count),
        );
        return { sums, products, peaks, mismatches, toCorrect, momenta };
      });
      const { sampling, steps } = plan.options;
      const spec = { sampling, steps, levels, reports, arrays, changesAt };
      const stages = await team.install(HIERARCHY_PROGRAM, spec);
      const root = ranks.rank === ROOT_RANK ? await planRoot(team, plan) : undefined;
      return new HierarchySolver({ team, ranks, plan, spec, stages, exchanges, root });
    });
  }

  /** The arrays are those of this rank's boxes, and the totals are over all ranks. */
  solve(
    density: readonly Float64Array[],
    potential: readonly Float64Array[],
    lengths: Omit<SolveConstants, 'background'>,
    monitor: Monitor,
  ): Promise<RunTotals> {
    return inSession(this.parts.ranks, monitor, async (session, watched) => {
      const [source, target] = [
        this.standIns.post(density, 'source'),
        this.standIns.post(potential, 'target'),
      ];
      this.standIns.copy(density, source.arrays);
      const constants = { ...lengths, background: 0, density: source.posted, potential: target.posted };
      const run = new HierarchyRun(this.parts, session, watched, constants, {
        density: source.arrays,
        potential: target.arrays,
      });
      const totals = await run.solve();
      this.standIns.copy(target.arrays, potential);
      this.unmet = run.unmet;
      return totals;
    });
  }
}
