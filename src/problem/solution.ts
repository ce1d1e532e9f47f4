import { FreePoissonError } from '../grid/errors.js';
import type { Metadata } from '../grid/metadata.js';
import type { Grid, Hierarchy } from '../grid/types.js';
import type { Solution, Timings } from './api.js';
import type { Settings } from './options.js';
import type { Outcome, Plan } from './plan.js';

export interface SolutionParts<Data extends Grid | Hierarchy> {
  readonly outcome: Outcome<Data>;
  readonly plan: Plan<Data>;
  readonly settings: Settings;
  readonly timings: Timings;
  /** Of the source. */
  readonly metadata: Metadata | undefined;
}

export function buildSolution<Data extends Grid | Hierarchy>(parts: SolutionParts<Data>): Solution<Data> {
  const { outcome, plan, timings, metadata } = parts;
  const { warnings = [], variables: _, ...kept } = metadata ?? {};
  const unavailable = (): never => {
    throw new FreePoissonError('UNSUPPORTED', 'fields are not available');
  };
  return {
    potential: metadata
      ? { ...outcome.potential, metadata: { ...kept, name: 'potential' } }
      : outcome.potential,
    charge: outcome.charge,
    energy: outcome.energy,
    method: plan.method,
    backend: plan.team.machine.backend,
    threads: plan.team.threads,
    warnings: [...warnings, ...outcome.warnings],
    timings,
    field: unavailable,
    potentialAt: unavailable,
    fieldAt: unavailable,
  };
}
