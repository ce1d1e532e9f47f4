/** The Method of Local Corrections: McCorquodale, Colella, Balls and Baden, CAMCoS 2(1), 2007, section 4. */
import { type Box, volumeOf } from '../../grid/box.js';
import { pointCount } from '../../grid/geometry.js';
import { clearArrays } from '../../parallel/chores.js';
import type { Monitor } from '../../parallel/monitor.js';
import type { Program } from '../../parallel/program.js';
import { Ranks } from '../../parallel/ranks.js';
import { type Communication, Session, secondsOf } from '../../parallel/session.js';
import type { Hooks, Installed, Team } from '../../parallel/team.js';
import { type Totals, total } from '../grid-solver.js';
import { BaseSlabs, type BaseSolver, type SlabCut } from './base-slabs.js';
import { ghostsOfOthers, Links } from './links.js';
import { type OrderedShare, sendersFirst } from './order.js';
import { assignOwners, type Holdings, type Owners, sharesBaseTiles } from './owners.js';
import type { Visit } from './parts.js';
import type { MlcPlan } from './plan.js';
import { partsOf } from './schemes.js';
import { Sharer } from './share.js';
import { type LevelGhosts, NODES, type Share } from './slots.js';
import type { MlcSpec, MlcStages } from './stages.js';
import { allocateLevel, type LevelArrays, storeLength } from './stores.js';

type Step = Visit<unknown>['step'];

/** Carries the caller's values between the rank that has them and the rank that solves their patch. */
export interface Courier {
  sendDensity(session: Session): void;
  receiveDensity(session: Session, level: number): Promise<void>;
  sendPotential(session: Session, level: number): void;
  receivePotential(session: Session): Promise<void>;
}

/** The inputs of one solve. */
export interface MlcRun<Args> {
  readonly args: Args;
  /** ∇²φ = scale·ρ, with lengths in units of the shortest step of the caller's coarsest level. */
  readonly scale: number;
  readonly monitor: Monitor;
  /** For data that only the calling thread can reach. */
  readonly hooks?: (step: Step, level: number) => Hooks | undefined;
  readonly courier?: Courier;
}

export interface RunTotals extends Totals {
  /** If there are several ranks. */
  readonly communication?: Communication;
}

type ActiveRun<Args> = MlcRun<Args> & { readonly session: Session };

/** The ranks that solve a plan together, and this one's part in it. */
export interface Division extends Share {
  readonly ranks: Ranks;
  readonly owners: Owners;
}

/** By default, one process has it all. */
export function divide(plan: MlcPlan, ranks: Ranks = new Ranks(), holdings?: Holdings): Division {
  const owners = assignOwners(plan, ranks.size, holdings);
  return { ranks, owners, ...new Sharer(plan, owners, ranks.size).shareOf(ranks.rank) };
}

/** Runs one solve on all ranks, and adds up the totals that each finds. */
export async function inSession(
  ranks: Ranks,
  monitor: Monitor,
  work: (session: Session, monitor: Monitor) => Promise<Totals>,
): Promise<RunTotals> {
  const session = new Session(ranks);
  const own = await work(
    session,
    monitor.watched(() => session.check()),
  );
  const [sum, product] = await session.end(own.sum, own.product);
  if (ranks.size === 1) return { sum, product };
  monitor.seconds.communication = secondsOf(session.costs);
  return { sum, product, communication: session.costs };
}

/** The time for each node, relative to a patch's two solves together, for the progress bar. */
const COST = { initial: 0.6, final: 0.4, base: 0.6, baseStep: 0.1 } as const;

/** The memory that a plan holds on this rank, beside the caller's data. */
export function mlcBytes(
  plan: MlcPlan,
  threads: number,
  { ranks, levels, ghosts }: Division = divide(plan),
): number {
  const stored = storeLength(levels.flatMap(({ slots }) => slots.flat()));
  // About as much comes in as goes out.
  const places = ghosts.flatMap(({ charge, potential, faces }) => [charge, potential, faces]);
  const packed = 2 * storeLength(places.flatMap((lists) => [...lists.values()].flat()));
  const sizes = new Map(plan.levels.map(({ tiling }) => [`${tiling.size}`, pointCount(tiling.size)]));
  const scratch = [...sizes.values()].reduce((sum, nodes) => sum + 8 * nodes, 0);
  return (
    8 * (stored + packed + threads * scratch) + partsOf(plan).baseBytes(plan, threads, cutOf(plan, ranks))
  );
}

function cutOf(plan: MlcPlan, { rank, size }: Ranks): SlabCut {
  return { planes: new BaseSlabs(plan, size).planes, rank };
}

/** For a run of tasks that starts at the patch `first`. */
function hooksFrom({ before, after, window }: Hooks, first: number): Hooks {
  return {
    window,
    before: before && ((index) => before(first + index)),
    after: after && ((index) => after(first + index)),
  };
}

export class MlcSolver<Args> {
  private constructor(
    readonly plan: MlcPlan,
    readonly ranks: Ranks,
    readonly shares: readonly OrderedShare[],
    readonly arrays: readonly LevelArrays[],
    private readonly links: readonly Links[],
    private readonly stages: Installed<MlcStages<Args>>,
    private readonly baseSolver: BaseSolver,
    private readonly team: Team,
  ) {}

  static async create<DataSpec, Args>(
    team: Team,
    program: Program<MlcSpec<DataSpec>, MlcStages<Args>>,
    plan: MlcPlan,
    data: DataSpec,
    { ranks, levels, ghosts }: Division = divide(plan),
  ): Promise<MlcSolver<Args>> {
    const others: LevelGhosts[] = [];
    for (const own of ghosts) others.push(await ghostsOfOthers(ranks, own));
    return ranks.agree(async () => {
      const shares = sendersFirst(plan, levels, ghosts, others);
      const allocate = (count: number): Float64Array => team.allocate(count);
      const arrays = shares.map((share) => allocateLevel(share, allocate));
      const links = shares.map(
        (share, level) => new Links(level, share, arrays[level], ghosts[level], others[level], team),
      );
      const baseSolver = await partsOf(plan).planBase(team, plan, cutOf(plan, ranks));
      const stages = await team.install(program, { plan, shares, arrays, data });
      return new MlcSolver(plan, ranks, shares, arrays, links, stages, baseSolver, team);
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
    run.courier?.sendDensity(session);
    for (const { reached, sums, products } of this.arrays)
      for (const array of [...reached, sums, products]) array.fill(0);
    const stores = this.arrays.flatMap(({ values }) => values);
    await session.attempt(() => clearArrays(this.team, stores, run.monitor));
    await this.initialLocalSolutions(run);
    await this.globalCoarseSolution(run);
    await this.finalLocalSolutions(run);
    await run.courier?.receivePotential(session);
    return { sum: this.weighted('sums'), product: this.weighted('products') };
  }

  /** Step 1, finest level first: each patch adds its corrections to faces, and its coarse charge below. */
  private async initialLocalSolutions(run: ActiveRun<Args>): Promise<void> {
    const { session, courier } = run;
    const sharesBase = sharesBaseTiles(this.plan);
    for (let level = this.plan.levels.length - 1; level >= 0; level--) {
      await courier?.receiveDensity(session, level);
      if (level > 0) await this.links[level].receiveCharge(session);
      await this.runStep('initial', level, run, () => {
        // Where any rank may have tiles of the base, these add to its charge too.
        if (level === 0 && sharesBase) this.links[0].sendCharge(session);
        if (level > (sharesBase ? 1 : 0)) this.links[level - 1].sendCharge(session);
      });
      if (!Number.isFinite(total(this.arrays[level].sums))) session.halt();
      this.links[level].sendCorrections(session);
    }
  }

  /** Step 2, equation (28): one James–Lackner solve couples all the patches. */
  private async globalCoarseSolution({ session, monitor }: ActiveRun<Args>): Promise<void> {
    await this.links[0].receiveCharge(session);
    const slab = this.arrays[0].values[NODES].subarray(0, volumeOf(this.shares[0].slab as Box));
    const part = monitor.part(this.progress(COST.base * volumeOf(this.plan.base)), 'coarse');
    await this.baseSolver(session, slab, part);
  }

  /** Step 3, coarsest level first: a Dirichlet solve on each patch. */
  private async finalLocalSolutions(run: ActiveRun<Args>): Promise<void> {
    const { session, courier } = run;
    for (const [level, links] of this.links.entries()) {
      await links.receiveCorrections(session);
      // The base's potential is whole by now, and its tiles on other ranks need it.
      const spreadsFirst = level === 0 && sharesBaseTiles(this.plan);
      if (spreadsFirst) {
        links.sendPotential(session);
        await links.receivePotential(session);
      }
      await this.runStep('final', level, run, () => spreadsFirst || links.sendPotential(session));
      courier?.sendPotential(session, level);
      await links.receivePotential(session);
    }
  }

  /** Calls `send` once the patches that other ranks wait for are done. */
  private async runStep(
    step: Step,
    level: number,
    { args, scale, monitor, hooks, session }: ActiveRun<Args>,
    send: () => void,
  ): Promise<void> {
    const plan = this.plan.levels[level];
    const part = monitor.part(
      this.progress(this.cost(step, level)),
      level === 0 ? 'coarse' : `${step} level ${level}`,
    );
    const tiles = step === 'initial' ? 'sources' : 'targets';
    const [senders, all] = [this.shares[level].senders[tiles], this.shares[level][tiles].length];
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
  }

  private weighted(parts: 'sums' | 'products'): number {
    return this.plan.levels.reduce(
      (sum, { step }, level) => sum + total(this.arrays[level][parts]) * step ** 3,
      0,
    );
  }

  private cost(step: Step, level: number): number {
    const { sources, targets } = this.shares[level];
    const { tiling } = this.plan.levels[level];
    return (
      (step === 'initial' ? sources : targets).length *
      pointCount(tiling.size) *
      COST[level === 0 ? 'baseStep' : step]
    );
  }

  /** The share of the progress bar that a cost takes. */
  private progress(cost: number): number {
    const steps = this.plan.levels.map((_, level) => this.cost('initial', level) + this.cost('final', level));
    return cost / steps.reduce((a, b) => a + b, COST.base * volumeOf(this.plan.base));
  }
}
