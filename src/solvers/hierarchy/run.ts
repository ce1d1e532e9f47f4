/**
 * MLC on a hierarchy, with a thin halo around each patch.
 *
 * 1. Up: each level hands the coarser one its detail, which is its density less that level's interpolant, with all
 *    low moments kept.
 * 2. The root is one solve on a grid.
 * 3. Down: each patch is a Dirichlet solve with boundary values from the coarser level. Patches that overlap then
 *    take each other's values, until they agree to the tolerance.
 */

import { totalVolume } from '../../geometry/box.js';
import { largest, total } from '../../numerics/reductions.js';
import type { CopyPlan } from '../../runtime/copy-plan.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Ranks } from '../../runtime/ranks.js';
import type { Session, Totals } from '../../runtime/session.js';
import type { Installed, Team } from '../../runtime/team.js';
import type { Exchanges } from './exchanges.js';
import type { HierarchyPlan } from './plan.js';
import type { Batch, HierarchyStages, LevelStep, TaskName } from './program.js';
import { backgroundOf, type RootSolver } from './root.js';
import { SchwarzSweeps } from './schwarz.js';
import { ARRAYS, type HierarchySpec } from './spec.js';

const MOST_SWEEPS: number = 200;

/** The shares of the progress bar. Tasks that may be repeated have none. */
const PROGRESS: Partial<Record<TaskName, number>> = {
  handOver: 0.3,
  collect: 0.3,
  fromRoot: 0.4,
  solve: 0.4,
  finish: 0.2,
};
const ROOT_SHARE: number = 0.1;

/** The mean of the fine cells, as a guess at the point values under a face, costs 1e-4; a pass gains a digit. */
const restrictionPasses = (tolerance: number): number => Math.max(2, Math.round(-Math.log10(tolerance)) - 4);

/** What planning has made. */
export interface Parts {
  readonly team: Team;
  readonly ranks: Ranks;
  readonly plan: HierarchyPlan;
  readonly spec: HierarchySpec;
  readonly stages: Installed<HierarchyStages>;
  readonly exchanges: readonly Exchanges[];
  /** On one rank, and not with screening in open space. */
  readonly root?: RootSolver;
}

/** One solve on this rank. Steps are queued, and run as one batch when the calling thread needs their results. */
export class HierarchyRun {
  /** The mismatch, over the potential's peak, that the last sweep allowed has left. */
  unmet: number = 0;
  private readonly steps: LevelStep[] = [];
  private readonly weights: readonly number[];
  private tasks: number = 0;
  private share: number = 0;
  /** Of the progress reports and the timings. */
  private stage: string = 'restriction';

  constructor(
    private readonly parts: Parts,
    private readonly session: Session,
    private readonly monitor: Monitor,
    private constants: Omit<Batch, 'steps'>,
    /** The arrays behind the constants' `density` and `potential`. */
    private readonly boxes: Record<'density' | 'potential', readonly Float64Array[]>,
  ) {
    const sizes = parts.plan.levels.map(({ patches }) => totalVolume(patches.map(({ block }) => block)));
    this.weights = sizes.map((size) => size / total(sizes));
  }

  async solve(): Promise<Totals> {
    const { plan, spec, root } = this.parts;
    const { levels, reports } = spec;
    for (const { sums, products, peaks } of reports)
      for (const report of [sums, products, peaks]) report.fill(0);
    await this.goUp();
    const sum = total(reports.map(({ sums }) => total(sums))) * levels[0].step ** 3;
    const charge = await this.session.add(sum);
    if (!Number.isFinite(charge)) return { sum, product: Number.NaN };
    this.constants = { ...this.constants, background: backgroundOf(plan, charge) };
    const solving = this.monitor.part(ROOT_SHARE, 'root');
    await this.session.attempt(() => root?.(spec.arrays[ARRAYS.root], this.constants, solving));
    this.stage = 'patches';
    const finish = async (level: number, overlaps: boolean): Promise<void> => {
      if (levels[level]?.outputs.length > 0) await this.queue('finish', level, { overlaps });
    };
    for (const [level, { outputs }] of levels.entries()) {
      const isRoot = level === 0 && plan.root !== undefined;
      await this.queue(isRoot ? 'fromRoot' : 'solve', level);
      // Nothing on this level waits for that, so it keeps the threads busy while the last patches are solved.
      await finish(level - 1, true);
      if (!isRoot) await this.iterateSchwarz(level);
      if (outputs.length > 0 && plan.options.isResolved) await this.queue('removeTruncation', level);
    }
    await finish(levels.length - 1, false);
    await this.flush();
    return {
      sum,
      product: total(levels.map(({ step }, level) => total(reports[level].products) * step ** 3)),
    };
  }

  private async goUp(): Promise<void> {
    const { plan, spec } = this.parts;
    const all = [...spec.levels.keys()];
    const given = all.filter((level) => spec.levels[level].outputs.length > 0);
    const passes =
      spec.sampling === 'point' && given.length > 1 ? restrictionPasses(plan.options.tolerance) : 0;
    for (let pass = 0; pass <= passes; pass++) {
      for (const level of given.slice(1).reverse())
        await this.queue(pass > 0 ? 'restrictAgain' : 'restrict', level);
      for (const level of given) await this.queue('fill', level);
    }
    if (plan.root) spec.arrays[ARRAYS.root].fill(0);
    for (const level of all.reverse()) await this.queue(level > 0 ? 'handOver' : 'collect', level);
    await this.flush();
  }

  /** Makes overlapping patches agree. */
  private async iterateSchwarz(level: number): Promise<void> {
    const { plan, spec } = this.parts;
    const { neighbours } = plan.levels[level];
    const reports = spec.reports[level];
    if (neighbours.every(({ length }) => length === 0)) return;
    const sweeps = new SchwarzSweeps(neighbours, reports, plan.options.tolerance);
    for (let sweep = 0; ; sweep++) {
      reports.mismatches.fill(0);
      await this.queue('compare', level, { only: sweeps.toCompare });
      await this.flush();
      const peak = await this.poolReports(level);
      if (!sweeps.chooseNext(peak)) return;
      if (sweep === MOST_SWEEPS) {
        this.unmet = Math.max(this.unmet, sweeps.worst / peak);
        return;
      }
      await this.queue('correct', level, { only: reports.toCorrect });
    }
  }

  /** Gives every rank all mismatches of a level, and returns the potential's peak so far. */
  private async poolReports(level: number): Promise<number> {
    const { ranks, spec } = this.parts;
    const { mismatches } = spec.reports[level];
    const own = largest(spec.reports.slice(0, level + 1).map(({ peaks }) => peaks));
    if (ranks.size === 1) return own;
    const pooled = new Float64Array(ranks.size + mismatches.length);
    pooled[ranks.rank] = own;
    pooled.set(mismatches, ranks.size);
    // After an alarm, all ranks must leave the iteration at the same sweep.
    if (this.session.isHalted) pooled[ranks.rank] = Infinity;
    await this.session.addUp('totals', pooled);
    mismatches.set(pooled.subarray(ranks.size));
    return largest([pooled.subarray(0, ranks.size)]);
  }

  /** `only` marks patches by their numbers. A step that `overlaps` need not wait for the one before it. */
  private async queue(
    name: TaskName,
    level: number,
    { only, overlaps }: { only?: ArrayLike<number>; overlaps?: boolean } = {},
  ): Promise<void> {
    const { spec, exchanges } = this.parts;
    const messages = exchanges[level][name];
    if (messages) {
      await this.flush();
      await this.fetch(messages.before);
    }
    const patches: number[] = [];
    for (const [n, { number }] of spec.levels[level].patches.entries())
      if (!only || only[number]) patches.push(n);
    const after = overlaps ? (this.steps.at(-1)?.after ?? 0) : this.tasks;
    this.steps.push({ name, level, patches, first: this.tasks, after });
    this.tasks += patches.length;
    this.share += (PROGRESS[name] ?? 0) * this.weights[level];
    if (!messages) return;
    await this.flush();
    await this.deliver(messages.after);
  }

  /** The tasks read what comes for them straight from the mailbox. */
  private async fetch(messages: CopyPlan): Promise<void> {
    if (isSilent(messages)) return;
    messages.start(this.session, [...this.parts.spec.arrays, ...this.boxes.density]);
    await messages.finish(this.session);
  }

  /** The tasks have written what goes out straight to the mailbox. */
  private async deliver(messages: CopyPlan): Promise<void> {
    if (isSilent(messages)) return;
    const arrays = [...this.parts.spec.arrays, ...this.boxes.potential];
    messages.start(this.session);
    await messages.finish(this.session, (incoming) => incoming.unpack(arrays, false));
  }

  private async flush(): Promise<void> {
    const { tasks, share } = this;
    const batch = { ...this.constants, steps: this.steps.splice(0) };
    [this.tasks, this.share] = [0, 0];
    const monitor = this.monitor.part(share, this.stage);
    if (tasks > 0) await this.session.attempt(() => this.parts.stages.run('batch', tasks, batch, monitor));
  }
}

const isSilent = ({ incoming, outgoing }: CopyPlan): boolean =>
  incoming.messages.length + outgoing.messages.length === 0;
