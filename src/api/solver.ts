/** The one lifetime of a solver, for every kind of source, in one process or on many ranks. */
import { FreePoissonError } from '../base/errors.js';
import type { Spacing, Vec3 } from '../geometry/types.js';
import type { Plan, Source } from '../problem/plan.js';
import { checkOptions, RUN_RULES, type Settings } from '../problem/settings.js';
import { ranksOf, sharedSettings } from '../problem/shared-settings.js';
import type { Options, RunOptions, Timings } from '../problem/types.js';
import { Monitor, secondsSince } from '../runtime/monitor.js';

export type Timed<Result> = Result & { readonly timings: Timings };

/** What the public types of solver have in common. */
export interface AnySolver<Result> {
  solve(input: unknown, options?: RunOptions & { readonly out?: unknown }): Promise<Timed<Result>>;
  rescale(spacing: Spacing, origin?: Vec3): void;
  close(): Promise<void>;
}

/** The fraction of a single solve's progress that planning takes. */
const PLANNING_FRACTION: number = 0.3;

/** Frees the threads of a solver that was dropped without `close()`. */
const forgotten: FinalizationRegistry<Plan<unknown>> = new FinalizationRegistry((plan) => plan.close());

/** Reads the options and goes on. Ranks do both in one turn, so that calls which overlap keep their order. */
async function withSettings<S extends Settings, T>(
  source: Source<S, unknown>,
  options: Options,
  work: (settings: S) => Promise<T>,
): Promise<T> {
  const ranks = source.takesRanks ? ranksOf(options) : undefined;
  if (!ranks) return work(source.settings(options));
  return ranks.inTurn(async () => work(await sharedSettings(ranks, options, source.settings)));
}

interface TimedPlan<Result> {
  readonly plan: Plan<Result>;
  readonly seconds: number;
}

async function planTimed<S extends Settings, Result>(
  source: Source<S, Result>,
  settings: S,
  monitor: Monitor,
): Promise<TimedPlan<Result>> {
  const start = performance.now();
  await settings.ranks.agree(() => monitor.report(0));
  return { plan: await source.plan(settings, monitor), seconds: secondsSince(start) };
}

async function solveTimed<Result extends object>(
  { plan, seconds }: TimedPlan<Result>,
  input: unknown,
  out: unknown,
  monitor: Monitor,
): Promise<Timed<Result>> {
  const start = performance.now();
  const result = await plan.solve(input, out, monitor);
  const timings = { plan: plan.planSeconds ?? seconds, solve: secondsSince(start), stages: monitor.seconds };
  monitor.finish();
  // Not a spread, which would work out the parts that are meant to wait until they are read.
  return Object.assign(result, { timings });
}

/** Plans, solves once and closes. `input` is called once the plan has checked the layout. */
export function solveOnce<S extends Settings, Result extends object>(
  source: Source<S, Result>,
  options: Options,
  input: () => unknown = () => undefined,
): Promise<Timed<Result>> {
  return withSettings(source, options, async (settings) => {
    const monitor = new Monitor(settings);
    const planned = await planTimed(source, settings, monitor.part(PLANNING_FRACTION, 'planning').untimed());
    try {
      return await solveTimed(planned, input(), undefined, monitor.part(1 - PLANNING_FRACTION));
    } finally {
      planned.plan.close();
    }
  });
}

/** A plan with a lifetime. It runs one solve at a time, in the order of the calls: the ranks' turns are its queue. */
class Lifetime<Result extends object> implements AnySolver<Result> {
  private running: number = 0;

  constructor(
    private planned: TimedPlan<Result> | undefined,
    private readonly settings: Settings,
    private readonly takesOut: boolean,
  ) {}

  private open(): TimedPlan<Result> {
    if (!this.planned) throw new FreePoissonError('CLOSED', 'the solver has been closed');
    return this.planned;
  }

  async solve(input: unknown, options: RunOptions & { readonly out?: unknown } = {}): Promise<Timed<Result>> {
    const { settings, takesOut } = this;
    const planned = this.open();
    const { out, signal = settings.signal, onProgress = settings.onProgress } = { ...options };
    this.running++;
    return settings.ranks.inTurn(async () => {
      try {
        await settings.ranks.agree(() =>
          checkOptions(options, takesOut ? { out: [() => true, ''], ...RUN_RULES } : RUN_RULES),
        );
        return await solveTimed(planned, input, out, new Monitor({ signal, onProgress }));
      } finally {
        this.running--;
      }
    });
  }

  rescale(spacing: Spacing, origin?: Vec3): void {
    if (this.running > 0)
      throw new FreePoissonError('UNSUPPORTED', 'rescale must wait until the running solve has ended');
    this.open().plan.rescale?.(spacing, origin);
  }

  close(): Promise<void> {
    const { planned } = this;
    this.planned = undefined;
    forgotten.unregister(this);
    return this.settings.ranks.inTurn(async () => planned?.plan.close());
  }
}

export function openSolver<S extends Settings, Result extends object>(
  source: Source<S, Result>,
  options: Options,
): Promise<AnySolver<Result>> {
  return withSettings(source, options, async (settings) => {
    const planned = await planTimed(source, settings, new Monitor({ signal: settings.signal }));
    const solver = new Lifetime(planned, settings, source.takesOut === true);
    forgotten.register(solver, planned.plan, solver);
    // Plain functions, so that a caller may take them off the object.
    return {
      solve: (input, run) => solver.solve(input, run),
      rescale: (spacing, origin) => solver.rescale(spacing, origin),
      close: () => solver.close(),
    };
  });
}
