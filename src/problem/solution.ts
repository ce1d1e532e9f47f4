import type { Metadata } from '../grid/metadata.js';
import type { Grid, Hierarchy } from '../grid/types.js';
import type { Method, Solution, Timings } from './api.js';
import { Evaluator } from './evaluation/evaluator.js';
import { Solved } from './evaluation/solved.js';
import type { Settings } from './options.js';
import type { Outcome, Plan, Readings } from './plan.js';
import { Resolution } from './resolution.js';

export interface SolutionParts<Data extends Grid | Hierarchy> {
  readonly outcome: Outcome<Data>;
  readonly plan: Pick<Plan<Data>, 'team' | 'method'>;
  readonly settings: Settings;
  readonly timings: Timings;
  /** Of the source. */
  readonly metadata: Metadata | undefined;
}

/** The power of the spacing that a method's error falls with. */
function orderOf(method: Method, { scheme }: Settings): number {
  if (method === 'spectral') return Infinity;
  if (method === 'integrated') return 2;
  return scheme === 'paper' ? 4 : 6;
}

export function readingsOf<Data extends Grid | Hierarchy>(
  { density, potential, energy }: Outcome<Data>,
  method: Method,
  settings: Settings,
): Readings<Data> {
  const accuracy = { order: orderOf(method, settings), tolerance: settings.tolerance };
  const solved = new Solved(density, potential, settings, accuracy, energy);
  return { values: new Evaluator(solved), resolution: new Resolution(solved) };
}

/** `warnings` and `errorEstimate` read the whole potential when first used, and spreading a solution uses them. */
export function buildSolution<Data extends Grid | Hierarchy>(parts: SolutionParts<Data>): Solution<Data> {
  const { outcome, plan, settings, timings, metadata } = parts;
  const { warnings: readerWarnings = [], variables: _, ...kept } = metadata ?? {};
  const potential = metadata
    ? { ...outcome.potential, metadata: { ...kept, name: 'potential' } }
    : outcome.potential;
  const { values: evaluator, resolution } =
    outcome.readings?.(potential) ?? readingsOf({ ...outcome, potential }, plan.method, settings);
  let warnings: readonly string[] | undefined;
  return {
    potential,
    charge: outcome.charge,
    energy: outcome.energy,
    method: plan.method,
    backend: plan.team.machine.backend,
    threads: plan.team.threads,
    get warnings(): readonly string[] {
      warnings ??= [...readerWarnings, ...outcome.warnings, ...resolution.warnings];
      return warnings;
    },
    get errorEstimate(): number {
      return resolution.errorEstimate;
    },
    timings,
    field: () => evaluator.field(),
    potentialAt: (points) => evaluator.potentialAt(points),
    fieldAt: (points) => evaluator.fieldAt(points),
  };
}
