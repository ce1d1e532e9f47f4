/** The solve on a cell-centred hierarchy, as `plan.ts` describes it. */

import { splitByBox } from '../../amr/level-data.js';
import { type Box, totalVolume } from '../../geometry/box.js';
import type { ArrayRef } from '../../kernels/machine.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Ranks } from '../../runtime/ranks.js';
import type { Session } from '../../runtime/session.js';
import { inSession, type RunTotals, type Totals } from '../../runtime/session.js';
import type { Installed, Team } from '../../runtime/team.js';
import { total } from '../grid-solver.js';
import type { MlcRun } from '../mlc/run.js';
import type { CellGeometry } from './geometry.js';
import type { Covered } from './jobs.js';
import { type LevelSolver, levelSolverBytes, planLevelSolvers } from './level-solver.js';
import { CellLinks } from './links.js';
import type { CellPlan } from './plan.js';
import { type CellShare, type Purpose, STORE_FOR } from './share.js';
import type { CellArgs, CellArrays, CellSpec } from './spec.js';
import { CELL_TRANSFERS, type TransferStages } from './transfers.js';

/** The shares of the progress bar. */
const PROGRESS = { restrict: 0.05, gather: 0.2, solve: 0.55, complete: 0.2 } as const;

/** The mean of the fine cells, as a guess at a rim, costs about 1e-4 of the potential; a sweep gains a digit. */
const sweepsFor = (tolerance: number): number => Math.max(1, Math.round(-Math.log10(tolerance)) - 4);

const unsettledCells = ({ boxes, unsettled }: Covered): number => totalVolume(boxes.slice(0, unsettled));

/** The memory that a solver holds on this rank, beside the caller's data. */
export function cellBytes({ levels }: CellPlan, shares: readonly CellShare[], threads: number): number {
  const copied = shares.map(({ copies }) =>
    [copies.density, copies.result].map((claims) => totalVolume(claims.map(({ box }) => box))),
  );
  const bytes = shares.map((share, level) => {
    const { region, covered, sampled, charged } = share.stores;
    const cells =
      (levels[level].patches ? 2 : 1) * totalVolume(region) +
      totalVolume([...covered, ...sampled]) +
      2 * totalVolume(charged);
    return 8 * (cells + total(copied[level])) + levelSolverBytes(levels[level], share, threads);
  });
  // About as much goes out as comes in.
  return total(bytes) + 2 * 8 * Math.max(...copied.flat());
}

function allocateArrays(team: Team, { jobs, stores, division }: CellShare): CellArrays {
  const allocate = (boxes: readonly Box[]): Float64Array => team.allocate(totalVolume(boxes));
  const source = allocate(stores.region);
  return {
    source,
    potential: division ? allocate(stores.region) : source,
    covered: allocate(stores.covered),
    samples: allocate(stores.sampled),
    coarseCharge: allocate(stores.charged),
    excess: allocate(stores.charged),
    extraSums: team.allocate(jobs.coarseCharge.length),
    extraProducts: team.allocate(jobs.coarseCharge.length),
  };
}

/** The array behind each purpose that the solver's own stores serve. */
const ARRAY_FOR = {
  covered: 'covered',
  source: 'source',
  sampling: 'potential',
  samples: 'samples',
  coarseCharge: 'coarseCharge',
  interpolation: 'potential',
} as const satisfies Partial<Record<Purpose, keyof CellArrays>>;

/** One solve on this rank. The caller's arrays are followed by the copies of other ranks' boxes. */
interface Run extends CellArgs {
  readonly session: Session;
}

/** What planning has made. */
interface Parts {
  readonly ranks: Ranks;
  readonly spec: CellSpec;
  readonly solvers: readonly LevelSolver[];
  readonly transfers: Installed<TransferStages>;
  readonly links: CellLinks;
  /** By level, an array for each copy of a part of another rank's box. */
  readonly copies: readonly Readonly<Record<keyof CellArgs, readonly Float64Array[]>>[];
  /** Takes a sweep's results, since its tasks read each other's cells. */
  readonly pending: Float64Array;
  readonly sweeps: number;
}

export class CellSolver {
  /** Each level's share of the work. */
  private readonly weights: readonly number[];

  private constructor(
    private readonly team: Team,
    private readonly parts: Parts,
  ) {
    const sizes = parts.spec.plan.levels.map(({ region }) => totalVolume(region));
    this.weights = sizes.map((size) => size / total(sizes));
  }

  get plan(): CellPlan {
    return this.parts.spec.plan;
  }

  static async create(
    team: Team,
    geometry: CellGeometry,
    plan: CellPlan,
    shares: readonly CellShare[],
    tolerance: number,
    ranks: Ranks,
  ): Promise<CellSolver> {
    const own = await ranks.agree(async () => {
      const spec = {
        geometry,
        plan,
        jobs: shares.map(({ jobs }) => jobs),
        stores: shares.map(({ stores }) => stores),
        arrays: shares.map((share) => allocateArrays(team, share)),
      };
      const copies = shares.map(({ stores, held }) => {
        const [sources, targets] = [stores.density.slice(held), stores.result.slice(held)].map((boxes) =>
          splitByBox(team.allocate(totalVolume(boxes)), boxes),
        );
        return { sources, targets };
      });
      const pending = team.allocate(Math.max(...spec.jobs.map(({ covered }) => unsettledCells(covered))));
      return { spec, copies, pending, transfers: await team.install(CELL_TRANSFERS, spec) };
    });
    return new CellSolver(team, {
      ...own,
      ranks,
      links: await CellLinks.create(team, ranks, shares),
      solvers: await planLevelSolvers(team, plan, shares, own.spec.arrays, ranks),
      sweeps: geometry.samples === 'point' ? sweepsFor(tolerance) : 0,
    });
  }

  /** The arrays are those of this rank's boxes, and the totals are over all ranks. */
  solve({ args, scale, monitor }: MlcRun<CellArgs>): Promise<RunTotals> {
    const { ranks, copies, links } = this.parts;
    const [sources, targets] = (['sources', 'targets'] as const).map((side) =>
      args[side].map((own, level) => [
        ...own,
        ...copies[level][side].map((copy) => this.team.lend(copy) as ArrayRef),
      ]),
    );
    return inSession(ranks, monitor, async (session, watched) => {
      const run = { session, sources, targets };
      for (const [level, boxes] of sources.entries()) await links.update(session, level, 'density', boxes);
      await this.restrictDensity(run, watched.part(PROGRESS.restrict, 'cells'));
      const totals = await this.solveShares(run, scale, watched);
      await this.complete(run, watched.part(PROGRESS.complete, 'cells'));
      return totals;
    });
  }

  private stage<Name extends keyof TransferStages>(
    { session }: Run,
    name: Name,
    count: number,
    args: Parameters<TransferStages[Name]>[1],
    monitor: Monitor,
  ): Promise<void> {
    return session.attempt(() => this.parts.transfers.run(name, count, args, monitor));
  }

  /** Brings this rank's copies of other ranks' cells up to date. */
  private async fetch({ session }: Run, level: number, purpose: keyof typeof ARRAY_FOR): Promise<void> {
    if (session.ranks.size === 1) return;
    const { spec, links } = this.parts;
    const [array, boxes] = [spec.arrays[level][ARRAY_FOR[purpose]], spec.stores[level][STORE_FOR[purpose]]];
    await links.update(session, level, purpose, splitByBox(array, boxes));
  }

  /** From the finest level down, each finds the potential of its own share. Returns this rank's totals. */
  private async solveShares(run: Run, scale: number, monitor: Monitor): Promise<Totals> {
    const { weights, parts } = this;
    const { plan, jobs, arrays } = parts.spec;
    let [sum, product] = [0, 0];
    for (let level = jobs.length - 1; level >= 0; level--) {
      const { step } = plan.levels[level];
      const gathering = monitor.part(PROGRESS.gather * weights[level], 'cells');
      await this.gather(run, level, scale * step ** 2, sum / step ** 3, gathering);
      await this.fetch(run, level, 'source');
      const solving = monitor.part(PROGRESS.solve * weights[level], `level ${level}`);
      const totals = await parts.solvers[level](run.session, scale * step ** 2, solving);
      if (!Number.isFinite(totals.sum)) {
        run.session.halt();
        product = Number.NaN;
      }
      await this.stage(run, 'amend', jobs[level].coarseCharge.length, { level }, monitor.part(0, 'cells'));
      sum = step ** 3 * totals.sum;
      product += step ** 3 * (totals.product - total(arrays[level].extraProducts));
    }
    return { sum, product };
  }

  /** Makes a level's right-hand side, once the finer levels are solved. Their charge on this rank is `finerSum`. */
  private async gather(
    run: Run,
    level: number,
    scale: number,
    finerSum: number,
    monitor: Monitor,
  ): Promise<void> {
    const { plan, jobs, arrays } = this.parts.spec;
    const { region, sampled, coarseCharge } = jobs[level];
    const finer = plan.levels.at(level + 1)?.coupling;
    await this.stage(run, 'gather', region.length, { level, sources: run.sources }, monitor.part(0.6));
    if (!finer) return;
    await this.fetch(run, level + 1, 'sampling');
    await this.stage(run, 'sample', sampled.length, { level }, monitor.part(0.25));
    await this.fetch(run, level, 'samples');
    await this.stage(run, 'differentiate', coarseCharge.length, { level, scale }, monitor.part(0.05));
    await this.fetch(run, level, 'coarseCharge');
    // The tail of R is cut off. That is within the tolerance, but the total charge is kept to rounding.
    const lost =
      (await run.session.add(finerSum - total(arrays[level].extraSums))) / totalVolume(finer.coarseCharge);
    await this.stage(run, 'inject', coarseCharge.length, { level, scale, lost }, monitor.part(0.1));
  }

  private async complete(run: Run, monitor: Monitor): Promise<void> {
    const { session, targets } = run;
    const { spec, links } = this.parts;
    for (const [level, { needed }] of spec.jobs.entries()) {
      await this.stage(
        run,
        'complete',
        needed.length,
        { level, targets },
        monitor.part(0.9 * this.weights[level]),
      );
      await this.fetch(run, level, 'interpolation');
      for (const purpose of ['result', 'resampling'] as const)
        await links.update(session, level, purpose, targets[level]);
    }
    for (const [level, { resampled }] of spec.jobs.entries()) {
      await this.stage(
        run,
        'resample',
        resampled.length,
        { level, targets },
        monitor.part(0.1 / targets.length),
      );
      await links.update(session, level, 'resampled', targets[level]);
    }
  }

  /**
   * The point value at a covered centre near the rim needs fine values beyond the finer boxes, which are
   * interpolated from the coarse centres, itself among them. Averages, and the ratio 3, have no rim.
   */
  private async restrictDensity(run: Run, monitor: Monitor): Promise<void> {
    const { spec, pending, sweeps } = this.parts;
    const { jobs, arrays } = spec;
    for (let sweep = 0; sweep <= sweeps; sweep++) {
      for (let level = jobs.length - 2; level >= 0; level--) {
        const [guess, { covered }] = [sweep === 0, jobs[level]];
        const count = guess ? covered.boxes.length : covered.unsettled;
        const args = { sources: run.sources, level, into: guess ? arrays[level].covered : pending, guess };
        await this.stage(
          run,
          'restrictDensity',
          count,
          args,
          monitor.part(1 / (sweeps + 1) / (jobs.length - 1)),
        );
        if (!guess) arrays[level].covered.set(pending.subarray(0, unsettledCells(covered)));
        await this.fetch(run, level, 'covered');
      }
    }
  }
}
