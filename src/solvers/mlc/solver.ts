/** Holds a rank's stores, threads and messages for an MLC plan, and runs `pipeline.ts` on them. */

import { type Box, volumeOf } from '../../geometry/box.js';
import { total } from '../../numerics/reductions.js';
import { clearArrays } from '../../runtime/array-passes.js';
import type { Ranks } from '../../runtime/ranks.js';
import { inSession, type RunTotals, type Session, type Totals } from '../../runtime/session.js';
import type { Hooks, Installed, Team } from '../../runtime/team.js';
import type { BaseSolver } from './base-slabs.js';
import { ghostsOfOthers, LevelCopyPlans } from './copy-plans.js';
import { cutOf, type Division, divide } from './division.js';
import { type OrderedLevel, sendersFirst } from './order.js';
import type { MlcStep } from './parts.js';
import { localCorrections } from './pipeline.js';
import type { MlcPlan } from './plan.js';
import { type ProgressFractions, progressFractions } from './progress.js';
import type { MlcRun } from './run.js';
import { type LevelGhosts, NODES } from './slots.js';
import type { MlcProgram, MlcStages } from './stages.js';
import { allocateLevel, type LevelArrays } from './stores.js';

type ActiveRun<Args> = MlcRun<Args> & { readonly session: Session };

/** For a run of tasks that starts at the patch `first`. */
function hooksFrom({ before, after, window }: Hooks, first: number): Hooks {
  return {
    window,
    before: before && ((index) => before(first + index)),
    after: after && ((index) => after(first + index)),
  };
}

export class MlcSolver<Args> {
  private readonly progress: ProgressFractions;

  private constructor(
    readonly plan: MlcPlan,
    readonly ranks: Ranks,
    readonly localLevels: readonly OrderedLevel[],
    readonly arrays: readonly LevelArrays[],
    private readonly copyPlans: readonly LevelCopyPlans[],
    private readonly stages: Installed<MlcStages<Args>>,
    private readonly baseSolver: BaseSolver,
    private readonly team: Team,
  ) {
    this.progress = progressFractions(plan, localLevels);
  }

  static async create<DataSpec, Args>(
    team: Team,
    program: MlcProgram<DataSpec, Args>,
    plan: MlcPlan,
    data: DataSpec,
    { ranks, levels, ghosts }: Division = divide(plan),
  ): Promise<MlcSolver<Args>> {
    const others: LevelGhosts[] = [];
    for (const own of ghosts) others.push(await ghostsOfOthers(ranks, own));
    return ranks.agree(async () => {
      const localLevels = sendersFirst(plan, levels, ghosts, others);
      const allocate = (count: number): Float64Array => team.allocate(count);
      const arrays = localLevels.map((local) => allocateLevel(local, allocate));
      const copyPlans = localLevels.map(
        (local, level) => new LevelCopyPlans(level, local, arrays[level], ghosts[level], others[level], team),
      );
      const baseSolver = await program.parts.planBase(team, plan, cutOf(plan, ranks));
      const stages = await team.install(program, { plan, localLevels, arrays, data });
      return new MlcSolver(plan, ranks, localLevels, arrays, copyPlans, stages, baseSolver, team);
    });
  }

  /** The totals are over all ranks, and weighted by each level's cell, relative to the caller's coarsest. */
  solve(run: MlcRun<Args>): Promise<RunTotals> {
    return inSession(this.ranks, run.monitor, (session, monitor) =>
      this.solveIn(session, { ...run, monitor }),
    );
  }

  /** The same as a step of a longer solve. The totals are this rank's. */
  async solveIn(session: Session, given: MlcRun<Args>): Promise<Totals> {
    const run = { ...given, session };
    run.callerCopies?.sendDensity(session);
    for (const { reached, sums, products } of this.arrays)
      for (const array of [...reached, sums, products]) array.fill(0);
    const stores = this.arrays.flatMap(({ values }) => values);
    await session.attempt(() => clearArrays(this.team, stores, run.monitor));
    const slab = this.arrays[0].values[NODES].subarray(0, volumeOf(this.localLevels[0].slab as Box));
    await localCorrections({
      plan: this.plan,
      session,
      copyPlans: this.copyPlans,
      callerCopies: run.callerCopies,
      solvePatches: (step, level, send) => this.runStep(step, level, run, send),
      solveBase: () => this.baseSolver(session, slab, run.monitor.part(this.progress.base, 'coarse')),
    });
    await run.callerCopies?.receivePotential(session);
    return { sum: this.weighted('sums'), product: this.weighted('products') };
  }

  /** Calls `send` once the patches that other ranks wait for are done. */
  private async runStep(
    step: MlcStep,
    level: number,
    { args, scale, monitor, hooks, session }: ActiveRun<Args>,
    send: () => void,
  ): Promise<void> {
    const plan = this.plan.levels[level];
    const part = monitor.part(this.progress[step][level], level === 0 ? 'coarse' : `${step} level ${level}`);
    const tiles = step === 'initial' ? 'sources' : 'targets';
    const [senders, all] = [this.localLevels[level].senders[tiles], this.localLevels[level][tiles].length];
    const around = plan.demand === undefined ? undefined : hooks?.(step, level);
    const runTasks = async (first: number, count: number): Promise<void> => {
      if (count === 0) return;
      const stepArgs = { ...args, level, first, scale: scale * plan.step ** 2 };
      await session.attempt(() =>
        this.stages.run(step, count, stepArgs, part.part(count / all), around && hooksFrom(around, first)),
      );
    };
    await runTasks(0, senders);
    send();
    await runTasks(senders, all - senders);
    if (step === 'initial' && !Number.isFinite(total(this.arrays[level].sums))) session.halt();
  }

  private weighted(parts: 'sums' | 'products'): number {
    return this.plan.levels.reduce(
      (sum, { step }, level) => sum + total(this.arrays[level][parts]) * step ** 3,
      0,
    );
  }
}
