import type { Grid, Hierarchy, Spacing, Vec3 } from '../grid/types.js';
import type { Monitor } from '../parallel/monitor.js';
import type { Team } from '../parallel/team.js';
import type { Method, Solution } from './api.js';

/** The parts of a solution that are worked out on demand. */
export interface Readings<Data extends Grid | Hierarchy> {
  readonly values: Pick<Solution<Data>, 'field' | 'potentialAt' | 'fieldAt'>;
  readonly resolution: Pick<Solution<Data>, 'warnings' | 'errorEstimate'>;
}

/** What one solve yields, in the caller's units. */
export interface Outcome<Data extends Grid | Hierarchy> {
  readonly density: Data;
  readonly potential: Data;
  readonly charge: number;
  readonly energy: number;
  readonly warnings: readonly string[];
  /** For a potential that is more than that of `density` in open space. */
  readings?(potential: Data): Readings<Data>;
}

/** A planned problem of any kind. Its methods check what the caller passed. */
export interface Plan<Data extends Grid | Hierarchy> {
  readonly team: Team;
  readonly method: Method;
  solve(values: unknown, out: unknown, monitor: Monitor): Promise<Outcome<Data>>;
  rescale(spacing: Spacing, origin?: Vec3): void;
}
