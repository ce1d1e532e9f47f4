/** MLC on a cell-centred hierarchy: covered cells from the finer ones, the solve, and nodes back to centres. */
import type { Monitor } from '../../parallel/monitor.js';
import type { Installed, Team } from '../../parallel/team.js';
import type { Totals } from '../grid-solver.js';
import { type MlcRun, MlcSolver } from '../mlc/pipeline.js';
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

  static async create(
    team: Team,
    geometry: CellGeometry,
    plan: MlcPlan,
    tolerance: number,
    monitor: Monitor,
  ): Promise<CellSolver> {
    const jobs = planJobs(geometry);
    const allocate = (boxes: LevelJobs['covered']): Float64Array =>
      team.allocate(startsOf(boxes)[boxes.length]);
    const spec = {
      geometry,
      jobs,
      covered: jobs.map(({ covered }) => allocate(covered)),
      nodes: jobs.map((_, level) => allocate(geometry.levels[level].wanted)),
    };
    const pending = team.allocate(Math.max(0, ...jobs.map(unsettledCells)));
    const mlc = await MlcSolver.create(team, CELL_MLC, plan, spec, monitor);
    return new CellSolver(spec, mlc, await team.install(CELL_TRANSFERS, spec), pending, sweepsFor(tolerance));
  }

  async solve({ args, scale, monitor }: MlcRun<CellArgs>): Promise<Totals> {
    await this.restrictDensity(args, monitor.part(TRANSFER_SHARE, 'cells'));
    const totals = await this.mlc.solve({ args, scale, monitor: monitor.part(1 - 2 * TRANSFER_SHARE) });
    if (Number.isFinite(totals.sum)) await this.centrePotential(args, monitor.part(TRANSFER_SHARE, 'cells'));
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
    const part = (): Monitor => monitor.part(0.5 / jobs.length);
    for (let level = jobs.length - 1; level >= 0; level--) {
      await this.transfers.run('shiftPotential', jobs[level].shifted.length, { ...args, level }, part());
      await this.transfers.run(
        'restrictPotential',
        jobs[level].restricted.length,
        { ...args, level },
        part(),
      );
    }
  }
}

function unsettledCells({ covered, unsettled }: LevelJobs): number {
  return startsOf(covered)[unsettled];
}
