/** The few types through which every kind of source reaches a solver. */
import type { Grid, Hierarchy, Spacing, Vec3 } from '../geometry/types.js';
import type { Monitor } from '../runtime/monitor.js';
import type { Settings } from './settings.js';
import type { Options, Solution, Summary } from './types.js';

/** A planned problem of any kind. It has no queue and no state of being closed: `api/solver.ts` adds those. */
export interface Plan<Result> {
  /** Checks what the caller passed, and solves. Under MPI every rank makes each call. */
  solve(input: unknown, out: unknown, monitor: Monitor): Promise<Result>;
  /** For a plan that may plan afresh within a solve: the seconds that the latest planning took. */
  readonly planSeconds?: number;
  /** Absent where the samples are not the caller's to move. */
  rescale?(spacing: Spacing, origin?: Vec3): void;
  /** Gives its threads back, and frees what they hold for it. */
  close(): void;
}

/** A kind of input: how its options are read, and how it is planned. */
export interface Source<S extends Settings, Result> {
  /** Whether the options may have a communicator. */
  readonly takesRanks?: boolean;
  /** Whether a solve may be given `out`. */
  readonly takesOut?: boolean;
  settings(options: Options): S;
  plan(settings: S, monitor: Monitor): Promise<Plan<Result>>;
}

/** A result as its plan gives it. The Solver adds the times. */
export type Untimed<Result> = Omit<Result, 'timings'>;

/** The parts of a solution that are worked out on demand. */
export interface Readings<Data extends Grid | Hierarchy> {
  readonly values: Pick<Solution<Data>, 'field' | 'potentialAt' | 'fieldAt'>;
  readonly resolution: Pick<Solution<Data>, 'warnings' | 'errorEstimate'>;
}

/** What one solve on samples yields, in the caller's units. Under MPI the sums are those of all ranks. */
export interface Outcome<Data extends Grid | Hierarchy> extends Untimed<Summary> {
  readonly density: Data;
  readonly potential: Data;
  /** Set if other ranks have the rest of the samples. */
  readonly isPartial?: boolean;
  /** For a potential that is more than that of `density` in open space. */
  readings?(potential: Data): Readings<Data>;
}

export interface SampledPlan<Data extends Grid | Hierarchy = Grid | Hierarchy> extends Plan<Outcome<Data>> {
  rescale(spacing: Spacing, origin?: Vec3): void;
}

/** The same plan, with another `solve`. */
export function withSolve<Result>(plan: Plan<unknown>, solve: Plan<Result>['solve']): Plan<Result> {
  return { solve, rescale: (spacing, origin) => plan.rescale?.(spacing, origin), close: () => plan.close() };
}
