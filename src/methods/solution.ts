import { FreePoissonError } from '../base/errors.js';
import { Evaluator } from '../evaluate/evaluator.js';
import { Resolution } from '../evaluate/resolution.js';
import type { DiscreteRule } from '../evaluate/response.js';
import { Solved } from '../evaluate/solved.js';
import type { Metadata } from '../geometry/metadata.js';
import type { Grid, Hierarchy } from '../geometry/types.js';
import type { Outcome, Readings, Untimed } from '../problem/plan.js';
import type { Settings } from '../problem/settings.js';
import type { Method, Solution, Summary } from '../problem/types.js';

/** The power of the spacing that each method's error falls with, in the default scheme. */
const ORDERS: Readonly<Record<Method, number>> = { james: 6, mlc: 6, spectral: Infinity, integrated: 2 };
const PAPER_ORDER: number = 4;

function ruleOf(method: Method, density: Grid | Hierarchy, { scheme, mehrstellen }: Settings): DiscreteRule {
  if (method === 'spectral' || method === 'integrated') return method;
  if (scheme === 'paper') return `paper ${mehrstellen ?? (method === 'james' ? 'density' : 'potential')}`;
  return 'levels' in density && density.centering === 'cell' && density.samples === 'average'
    ? 'compact on means'
    : 'compact';
}

export function readingsOf<Data extends Grid | Hierarchy>(
  { density, potential, energy, charge, method, backend, threads }: Outcome<Data>,
  settings: Settings,
): Readings<Data> {
  const { tolerance, boundaries } = settings;
  const order = settings.scheme === 'paper' ? PAPER_ORDER : ORDERS[method];
  const accuracy = { order, tolerance, rule: ruleOf(method, density, settings) };
  const provenance = { energy, charge, boundaries, backend, threads, solver: settings };
  const solved = new Solved(density, potential, settings, accuracy, provenance);
  return { values: new Evaluator(solved), resolution: new Resolution(solved) };
}

/** A solution of which other ranks have the rest. What needs all of it is an error, never a partial answer. */
function partialSolution<Data extends Grid | Hierarchy>(
  summary: Untimed<Summary>,
  potential: Data,
): Untimed<Solution<Data>> {
  const refuse = (use: string) => (): never => {
    throw new FreePoissonError(
      'UNSUPPORTED',
      `${use} needs the whole potential, and this rank has only its own part`,
    );
  };
  const readings = {
    field: refuse('field()'),
    potentialAt: refuse('potentialAt'),
    fieldAt: refuse('fieldAt'),
  };
  const solution = { ...summary, potential, ...readings, errorEstimate: 0 };
  // Not enumerable, so that the solution can be spread and printed.
  return Object.defineProperty(solution, 'errorEstimate', {
    get: refuse('errorEstimate'),
    enumerable: false,
  });
}

/**
 * `metadata` is that of the source. `warnings` and `errorEstimate` read the whole potential when first used, and
 * spreading a solution uses them.
 */
export function buildSolution<Data extends Grid | Hierarchy>(
  outcome: Outcome<Data>,
  settings: Settings,
  metadata: Metadata | undefined,
): Untimed<Solution<Data>> {
  const { density: _density, potential: bare, isPartial, readings, warnings: found, ...summary } = outcome;
  const { warnings: readerWarnings = [], variables: _, ...kept } = metadata ?? {};
  const potential = metadata ? { ...bare, metadata: { ...kept, name: 'potential' } } : bare;
  const known = [...readerWarnings, ...found];
  if (isPartial) return partialSolution({ ...summary, warnings: known }, potential);
  const { values: evaluator, resolution } =
    readings?.(potential) ?? readingsOf({ ...outcome, potential }, settings);
  let warnings: readonly string[] | undefined;
  return {
    potential,
    ...summary,
    get warnings(): readonly string[] {
      warnings ??= [...known, ...resolution.warnings];
      return warnings;
    },
    get errorEstimate(): number {
      return resolution.errorEstimate;
    },
    field: (options) => evaluator.field(options),
    potentialAt: (points) => evaluator.potentialAt(points),
    fieldAt: (points) => evaluator.fieldAt(points),
  };
}
