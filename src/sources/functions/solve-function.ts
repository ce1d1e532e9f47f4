/**
 * Solves for a density given as a function. The error is measured, not predicted: each hierarchy is compared
 * with a more accurate one on other nodes, which takes its place if they differ by more than the tolerance.
 */

import { platform } from '#platform';
import { FreePoissonError } from '../../base/errors.js';
import type { Hierarchy, Vec3 } from '../../geometry/types.js';
import { checkHierarchySettings } from '../../methods/table.js';
import { largest } from '../../numerics/reductions.js';
import { withTeam } from '../../problem/resources.js';
import { resolveOptions, type Settings, sourceFactor } from '../../problem/settings.js';
import { ranksOf } from '../../problem/shared-settings.js';
import type { FunctionSource, Options, Solution } from '../../problem/types.js';
import { Monitor } from '../../runtime/monitor.js';
import { checkpoints, largestNear } from './checkpoints.js';
import { checkFormula, type Formula, type FunctionDomain } from './formula.js';
import { Probe } from './probe.js';
import { DENSITY } from './program.js';
import { type Goal, type Refined, refine } from './refine.js';
import type { FoundFeature } from './scan.js';

export type HierarchySolve = (source: Hierarchy, settings: Settings) => Promise<Solution<Hierarchy>>;

interface Attempt extends Refined {
  readonly goal: Goal;
  readonly solution: Solution<Hierarchy>;
}

/** The first hierarchy aims this far below the tolerance, and each later one at least this far below the last. */
const FIRST_AIM: number = 1 / 2;
const TIGHTENING: number = 1 / 4;
/** The solver's patches cannot agree any better than this. */
const ROUNDING: number = 1e-13;
/** The comparison sees some points only, and misses the error that the two hierarchies share. */
const SAFETY: number = 1.5;
const MOST_ATTEMPTS: number = 6;
/** Two hierarchies are held at once, each with its potential and, for one, the solver's own arrays. */
const BYTES_PER_POINT: number = 100;

/** The error of `current`, relative to max|φ|. `factor` is that of ρ in the equation. */
function errorOf(current: Attempt, check: Attempt, domain: FunctionDomain, factor: number): number {
  let peak = 0;
  const differences = (points: readonly Vec3[]): Float64Array => {
    const [ours, theirs] = [current, check].map(({ solution }) => solution.potentialAt(points.flat()));
    peak = Math.max(peak, largest([ours, theirs]));
    return ours.map((value, i) => Math.abs(value - theirs[i]));
  };
  const points = [current, check].flatMap(({ tree }) => checkpoints(tree, domain));
  const error = Math.max(
    SAFETY * largestNear(points, differences, current.tree, domain),
    factor * current.remainder,
  );
  return error > 0 ? Math.min(1, error / peak) : 0;
}

function warningsFor(
  result: Attempt,
  estimate: number,
  tolerance: number,
  formula: Formula,
  given: Formula,
): string[] {
  if (result.peak === 0)
    return ['the density is zero wherever it was sampled. If it is narrow, point at it with "features"'];
  if (estimate <= tolerance) return [];
  const memory = formula.maxPoints < given.maxPoints ? ' that fit in memory' : ' (maxPoints)';
  const reason = {
    maxLevels: `at the limit of ${result.tree.levels.length} levels (maxLevels)`,
    maxPoints: `at the limit of ${formula.maxPoints} points${memory}`,
    none: 'since finer hierarchies did not agree any better',
  }[result.limit ?? 'none'];
  return [
    `refinement stopped ${reason}: the error is about ${estimate.toExponential(1)} of the peak, and the ` +
      `tolerance is ${tolerance.toExponential()}. Jumps and singularities converge slowly, and so does a density ` +
      "that is not small at the domain's edge",
  ];
}

export async function solveFunction(
  source: FunctionSource,
  options: Options,
  solveHierarchy: HierarchySolve,
): Promise<Solution<Hierarchy>> {
  const started = performance.now();
  if (ranksOf(options)) throw new FreePoissonError('UNSUPPORTED', 'a function is solved in one process only');
  const settings = resolveOptions(options);
  const given = checkFormula(source);
  checkHierarchySettings(settings);
  if (settings.scheme === 'paper')
    throw new FreePoissonError('UNSUPPORTED', 'a function does not take the paper scheme');
  const monitor = new Monitor(settings);
  const maxPoints = Math.min(given.maxPoints, Math.floor(platform.freeMemory() / BYTES_PER_POINT));
  const formula = { ...given, maxPoints: Math.max(maxPoints, 2 ** 18) };
  const { density, domain } = formula;
  const { tolerance } = settings;
  const factor = Math.abs(sourceFactor(settings));
  // A function cannot be sent to another thread.
  const threads = typeof density === 'function' ? 1 : settings.threads;
  monitor.report(0);
  const { result, estimate } = await withTeam({ ...settings, threads }, Infinity, async (team) => {
    const probe = new Probe(await team.install(DENSITY, { density, domain }));
    const named = formula.features.map((feature): FoundFeature => ({ ...feature, potential: Infinity }));
    const features = [...named, ...(await probe.scan(formula, monitor.part(0.2, 'scan')))];
    const run = async (goal: Goal): Promise<Attempt> => {
      // Two attempts are the rule.
      const part = monitor.part([0.25, 0.35][goal.attempt] ?? 0.4 / 2 ** goal.attempt);
      const refined = await refine(probe, formula, features, goal, part.part(0.3, 'refinement'));
      const hierarchy = refined.tree.takeHierarchy();
      const inner = {
        ...settings,
        resolvedAtInterfaces: true,
        tolerance: Math.max(ROUNDING, goal.threshold),
      };
      const solving = part.part(0.7, 'solve');
      const solution = await solveHierarchy(hierarchy, {
        ...inner,
        onProgress: ({ fraction }) => solving.report(fraction),
      });
      solving.addTime(solution.timings.plan + solution.timings.solve);
      return { ...refined, goal, solution };
    };
    let current = await run({ attempt: 0, threshold: FIRST_AIM * tolerance, peak: undefined });
    for (let attempt = 1, tightening = TIGHTENING; ; attempt++) {
      const peak = current.peak > 0 ? current.peak : undefined;
      const check = await run({ attempt, threshold: current.goal.threshold * tightening, peak });
      const estimate = errorOf(current, check, domain, factor);
      if (estimate <= tolerance || current.limit || attempt + 1 === MOST_ATTEMPTS) {
        team.close();
        return { result: current, estimate };
      }
      // The check is better than that by about the last tightening. Aim the next one well below the tolerance.
      tightening = Math.min(TIGHTENING, tolerance / (estimate * tightening) / 3);
      current = check;
    }
  });
  const { solution } = result;
  const { potential, charge, energy, method, backend } = solution;
  const timings = { plan: 0, solve: (performance.now() - started) / 1000, stages: monitor.seconds };
  monitor.finish();
  return {
    potential,
    charge,
    energy,
    method,
    backend,
    threads: solution.threads,
    warnings: warningsFor(result, estimate, tolerance, formula, given),
    errorEstimate: estimate,
    timings,
    field: solution.field,
    potentialAt: solution.potentialAt,
    fieldAt: solution.fieldAt,
  };
}
