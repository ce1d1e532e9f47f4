/** The solve on a cell-centred hierarchy, as `plan.ts` describes it. */
import { type Box, volumeOf } from '../../grid/box.js';
import type { Monitor } from '../../parallel/monitor.js';
import type { Ranks } from '../../parallel/ranks.js';
import { addCosts, noCosts, secondsOf } from '../../parallel/session.js';
import type { Installed, Team } from '../../parallel/team.js';
import { total } from '../grid-solver.js';
import type { MlcRun, RunTotals } from '../mlc/pipeline.js';
import type { CellGeometry } from './geometry.js';
import { type Covered, planJobs } from './jobs.js';
import { type LevelSolver, levelSolverBytes, planLevelSolvers } from './level-solver.js';
import type { CellPlan } from './plan.js';
import type { CellArgs, CellArrays, CellSpec } from './spec.js';
import { CELL_TRANSFERS, type TransferStages } from './transfers.js';

/** The shares of the progress bar. */
const PROGRESS = { restrict: 0.05, gather: 0.2, solve: 0.55, complete: 0.2 } as const;

/** The mean of the fine cells, as a guess at a rim, costs about 1e-4 of the potential; a sweep gains a digit. */
const sweepsFor = (tolerance: number): number => Math.max(1, Math.round(-Math.log10(tolerance)) - 4);

const cellsOf = (boxes: readonly Box[] = []): number => boxes.reduce((sum, box) => sum + volumeOf(box), 0);
const unsettledCells = ({ boxes, unsettled }: Covered): number => cellsOf(boxes.slice(0, unsettled));

/** The memory that a solver holds, beside the caller's data. */
export function cellBytes({ levels }: CellPlan, threads: number): number {
  const bytes = levels.map((level) => {
    // The covered cells, the samples, the coarse charge and the excess are each at most the sampled cells.
    const cells = (level.patches ? 2 : 1) * cellsOf(level.region) + 4 * cellsOf(level.coupling?.sampled);
    return 8 * cells + levelSolverBytes(level, threads);
  });
  return total(bytes);
}

function allocateSpec(team: Team, geometry: CellGeometry, plan: CellPlan): CellSpec {
  const jobs = planJobs(geometry, plan);
  const allocate = (boxes?: readonly Box[]): Float64Array => team.allocate(cellsOf(boxes));
  const arrays = plan.levels.map(({ region, patches }, level): CellArrays => {
    const finer = plan.levels.at(level + 1)?.coupling;
    const source = allocate(region);
    return {
      source,
      potential: patches ? allocate(region) : source,
      covered: allocate(jobs[level].covered.boxes),
      samples: allocate(finer?.sampled),
      coarseCharge: allocate(finer?.coarseCharge),
      excess: allocate(finer?.coarseCharge),
      extraSums: team.allocate(jobs[level].coarseCharge.length),
      extraProducts: team.allocate(jobs[level].coarseCharge.length),
    };
  });
  return { geometry, plan, jobs, arrays };
}

type LevelArgs = Pick<CellArgs, 'sources'> & { readonly level: number; readonly scale: number };

export class CellSolver {
  /** Each level's share of the work. */
  private readonly weights: readonly number[];

  private constructor(
    private readonly spec: CellSpec,
    private readonly ranks: Ranks,
    private readonly solvers: readonly LevelSolver[],
    private readonly transfers: Installed<TransferStages>,
    /** Takes a sweep's results, since its tasks read each other's cells. */
    private readonly pending: Float64Array,
    private readonly sweeps: number,
  ) {
    const sizes = spec.arrays.map(({ source }) => source.length);
    this.weights = sizes.map((size) => size / total(sizes));
  }

  get plan(): CellPlan {
    return this.spec.plan;
  }

  static async create(
    team: Team,
    geometry: CellGeometry,
    plan: CellPlan,
    tolerance: number,
    ranks: Ranks,
  ): Promise<CellSolver> {
    const { spec, pending, transfers } = await ranks.agree(async () => {
      const spec = allocateSpec(team, geometry, plan);
      const pending = team.allocate(Math.max(...spec.jobs.map(({ covered }) => unsettledCells(covered))));
      return { spec, pending, transfers: await team.install(CELL_TRANSFERS, spec) };
    });
    const solvers = await planLevelSolvers(team, plan, spec.arrays, ranks);
    return new CellSolver(spec, ranks, solvers, transfers, pending, sweepsFor(tolerance));
  }

  /** On several ranks each has all the boxes. */
  async solve({ args: { sources, targets }, scale, monitor }: MlcRun<CellArgs>): Promise<RunTotals> {
    const { ranks, transfers, weights } = this;
    const { plan, jobs, arrays } = this.spec;
    let [sum, product] = [0, 0];
    const communication = noCosts();
    await ranks.agree(() => this.restrictDensity(sources, monitor.part(PROGRESS.restrict, 'cells')));
    for (let level = jobs.length - 1; level >= 0; level--) {
      const { step } = plan.levels[level];
      const args = { level, sources, scale: scale * step ** 2 };
      const gathering = monitor.part(PROGRESS.gather * weights[level], 'cells');
      await ranks.agree(() => this.gather(args, sum / step ** 3, gathering));
      const totals = await this.solvers[level](
        args.scale,
        monitor.part(PROGRESS.solve * weights[level], `level ${level}`),
      );
      if (!Number.isFinite(totals.sum)) return totals;
      await ranks.agree(() =>
        transfers.run('amend', jobs[level].coarseCharge.length, { level }, monitor.part(0, 'cells')),
      );
      sum = step ** 3 * totals.sum;
      product += step ** 3 * (totals.product - total(arrays[level].extraProducts));
      if (totals.communication) addCosts(communication, totals.communication);
    }
    await ranks.agree(() => this.complete(targets, monitor.part(PROGRESS.complete, 'cells')));
    if (ranks.size === 1) return { sum, product };
    monitor.seconds.communication = secondsOf(communication);
    return { sum, product, communication };
  }

  /** Makes a level's right-hand side, once the finer levels are solved. They have the charge `finerSum`. */
  private async gather(
    { level, sources, scale }: LevelArgs,
    finerSum: number,
    monitor: Monitor,
  ): Promise<void> {
    const { transfers } = this;
    const { region, sampled, coarseCharge } = this.spec.jobs[level];
    await transfers.run('sample', sampled.length, { level }, monitor.part(0.25));
    await transfers.run('differentiate', coarseCharge.length, { level, scale }, monitor.part(0.05));
    await transfers.run('gather', region.length, { level, sources }, monitor.part(0.6));
    // The tail of R is cut off. That is within the tolerance, but the total charge is kept to rounding.
    const lost = (finerSum - total(this.spec.arrays[level].extraSums)) / cellsOf(coarseCharge);
    await transfers.run('inject', coarseCharge.length, { level, scale, lost }, monitor.part(0.1));
  }

  private async complete(targets: CellArgs['targets'], monitor: Monitor): Promise<void> {
    const { transfers, weights } = this;
    const { jobs } = this.spec;
    for (const [level, { needed }] of jobs.entries())
      await transfers.run('complete', needed.length, { level, targets }, monitor.part(0.9 * weights[level]));
    for (const [level, { resampled }] of jobs.entries())
      await transfers.run('resample', resampled.length, { level, targets }, monitor.part(0.1 / jobs.length));
  }

  /**
   * The point value at a covered centre near the rim needs fine values beyond the finer boxes, which are
   * interpolated from the coarse centres, itself among them. Averages, and the ratio 3, have no rim.
   */
  private async restrictDensity(sources: CellArgs['sources'], monitor: Monitor): Promise<void> {
    const { transfers, pending, sweeps } = this;
    const { jobs, arrays } = this.spec;
    for (let sweep = 0; sweep <= sweeps; sweep++) {
      for (let level = jobs.length - 2; level >= 0; level--) {
        const [guess, { covered }] = [sweep === 0, jobs[level]];
        const count = guess ? covered.boxes.length : covered.unsettled;
        const into = guess ? arrays[level].covered : pending;
        const part = monitor.part(1 / (sweeps + 1) / (jobs.length - 1));
        await transfers.run('restrictDensity', count, { sources, level, into, guess }, part);
        if (!guess) arrays[level].covered.set(pending.subarray(0, unsettledCells(covered)));
      }
    }
  }
}
