/** MLC on a cell-centred hierarchy: covered cells from the finer ones, the solve, and nodes back to centres. */
import type { Monitor } from '../../parallel/monitor.js';
import type { Installed, Team } from '../../parallel/team.js';
import { type Division, type MlcRun, MlcSolver, type RunTotals } from '../mlc/pipeline.js';
import type { MlcPlan } from '../mlc/plan.js';
import type { CellArgs, CellSpec } from './assembler.js';
import { startsOf } from './box-store.js';
import { CELL_MLC } from './data.js';
import type { CellGeometry } from './geometry.js';
import { type LevelJobs, planJobs } from './jobs.js';
import { CELL_TRANSFERS, type TransferStages } from './transfers.js';

/** The share of the progress bar for the work before MLC, and for that after it. */
const TRANSFER_SHARE: number = 0.05;

/** The mean of the fine cells, as a guess at a rim, costs about 1e-4 of the potential; a sweep gains a digit. */
const sweepsFor = (tolerance: number): number => Math.max(1, Math.round(-Math.log10(tolerance)) - 4);

export class CellSolver {
  private constructor(
    private readonly spec: CellSpec,
    private readonly mlc: MlcSolver<CellArgs>,
    private readonly transfers: Installed<TransferStages>,
    /** Takes a sweep's results, since its tasks read each other's cells. */
    private readonly pending: Float64Array,
    private readonly sweeps: number,
  ) {}

  get plan(): MlcPlan {
    return this.mlc.plan;
  }

  static async create(
    team: Team,
    geometry: CellGeometry,
    plan: MlcPlan,
    tolerance: number,
    monitor: Monitor,
    division: Division,
  ): Promise<CellSolver> {
    const { spec, pending, transfers } = await division.ranks.agree(async () => {
      const jobs = planJobs(geometry, plan);
      const allocate = (boxes: LevelJobs['covered']): Float64Array =>
        team.allocate(startsOf(boxes)[boxes.length]);
      const spec = {
        geometry,
        jobs,
        covered: jobs.map(({ covered }) => allocate(covered)),
        nodes: jobs.map((_, level) => allocate(geometry.levels[level].nodes)),
      };
      const pending = team.allocate(Math.max(0, ...jobs.map(unsettledCells)));
      return { spec, pending, transfers: await team.install(CELL_TRANSFERS, spec) };
    });
    const mlc = await MlcSolver.create(team, CELL_MLC, plan, spec, monitor, division);
    return new CellSolver(spec, mlc, transfers, pending, sweepsFor(tolerance));
  }

  /** On several ranks each has all the boxes, and `allTargets` is the zeroed array that holds its targets. */
  async solve({ args, scale, monitor }: MlcRun<CellArgs>, allTargets?: Float64Array): Promise<RunTotals> {
    const { ranks } = this.mlc;
    await ranks.agree(() => this.restrictDensity(args, monitor.part(TRANSFER_SHARE, 'cells')));
    if (allTargets) for (const nodes of this.spec.nodes) nodes.fill(0);
    const totals = await this.mlc.solve({ args, scale, monitor: monitor.part(1 - 2 * TRANSFER_SHARE) });
    if (!Number.isFinite(totals.sum)) return totals;
    // Each value was written on one rank, and is zero on the others.
    if (allTargets) for (const values of [...this.spec.nodes, allTargets]) await ranks.addUp(values);
    await ranks.agree(() => this.centrePotential(args, monitor.part(TRANSFER_SHARE, 'cells')));
    return totals;
  }

  /**
   * The point value at a covered centre near the rim needs fine values beyond the finer boxes, which are
   * interpolated from the coarse centres, itself among them. Averages, and the ratio 3, have no rim.
   */
  private async restrictDensity(args: CellArgs, monitor: Monitor): Promise<void> {
    const { transfers, pending, sweeps } = this;
    const { jobs, covered } = this.spec;
    for (let sweep = 0; sweep <= sweeps; sweep++) {
      for (let level = jobs.length - 1; level >= 0; level--) {
        const guess = sweep === 0;
        const count = guess ? jobs[level].covered.length : jobs[level].unsettled;
        const into = guess ? covered[level] : pending;
        const part = monitor.part(1 / (sweeps + 1) / jobs.length);
        await transfers.run('restrictDensity', count, { ...args, level, into, guess }, part);
        if (!guess) covered[level].set(pending.subarray(0, unsettledCells(jobs[level])));
      }
    }
  }

  private async centrePotential(args: CellArgs, monitor: Monitor): Promise<void> {
    const { jobs } = this.spec;
    for (let level = jobs.length - 1; level >= 0; level--) {
      const part = monitor.part(1 / jobs.length);
      await this.transfers.run('centrePotential', jobs[level].centres.length, { ...args, level }, part);
    }
  }
}

function unsettledCells({ covered, unsettled }: LevelJobs): number {
  return startsOf(covered)[unsettled];
}
