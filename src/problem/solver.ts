import { FreePoissonError } from '../grid/errors.js';
import type { Metadata } from '../grid/metadata.js';
import type { Grid, Hierarchy, Spacing, Vec3 } from '../grid/types.js';
import { Monitor, secondsSince } from '../parallel/monitor.js';
import type { Team } from '../parallel/team.js';
import type { RunOptions, Solution } from './api.js';
import { checkOptions, RUN_RULES, type Settings } from './options.js';
import type { Plan } from './plan.js';
import { buildSolution } from './solution.js';

/** Frees the threads of a solver that was dropped without `close()`. */
const forgotten: FinalizationRegistry<{ readonly team: Team }> = new FinalizationRegistry(({ team }) =>
  team.close(),
);

/** A plan with a lifetime: it runs one solve at a time, in the order of the calls. */
export class PlannedSolver<Data extends Grid | Hierarchy> {
  private queue: Promise<unknown> = Promise.resolve();
  private running: number = 0;

  private constructor(
    private plan: Plan<Data> | undefined,
    private readonly settings: Settings,
    private readonly planSeconds: number,
  ) {}

  static async create<Data extends Grid | Hierarchy>(
    planner: (monitor: Monitor) => Promise<Plan<Data>>,
    settings: Settings,
    monitor: Monitor,
  ): Promise<PlannedSolver<Data>> {
    const start = performance.now();
    monitor.report(0);
    const plan = await planner(monitor);
    const solver = new PlannedSolver(plan, settings, secondsSince(start));
    forgotten.register(solver, plan);
    return solver;
  }

  private open(): Plan<Data> {
    if (!this.plan) throw new FreePoissonError('CLOSED', 'the solver has been closed');
    return this.plan;
  }

  async solve(values: unknown, options: RunOptions & { out?: unknown } = {}): Promise<Solution<Data>> {
    checkOptions(options, { out: [() => true, ''], ...RUN_RULES });
    const { out, signal = this.settings.signal, onProgress = this.settings.onProgress } = options;
    return this.run(values, out, new Monitor({ signal, onProgress }), undefined);
  }

  async run(
    values: unknown,
    out: unknown,
    monitor: Monitor,
    metadata: Metadata | undefined,
  ): Promise<Solution<Data>> {
    const plan = this.open();
    const { settings } = this;
    this.running++;
    const result = this.queue.then(async () => {
      try {
        const start = performance.now();
        const outcome = await plan.solve(values, out, monitor);
        const timings = { plan: this.planSeconds, solve: secondsSince(start), stages: monitor.seconds };
        monitor.finish();
        return buildSolution({ outcome, plan, settings, timings, metadata });
      } finally {
        this.running--;
      }
    });
    // The queue must not keep the last solution alive.
    const ignore = (): void => {};
    this.queue = result.then(ignore, ignore);
    return result;
  }

  rescale(spacing: Spacing, origin?: Vec3): void {
    if (this.running > 0)
      throw new FreePoissonError('UNSUPPORTED', 'rescale must wait until the running solve has ended');
    this.open().rescale(spacing, origin);
  }

  async close(): Promise<void> {
    const { plan } = this;
    this.plan = undefined;
    await this.queue;
    plan?.team.close();
  }
}
