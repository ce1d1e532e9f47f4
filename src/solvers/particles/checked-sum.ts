/**
 * A sum to a tolerance. The grids' error goes with the charges nearby, and not with the result, which in a crystal
 * or along a wire is much smaller. So a sample of the targets is summed again, and if need be all of them are.
 */
import { accuracyFor, accuracyWithin, type SumAccuracy } from './accuracy.js';
import { takeCensus } from './census.js';
import { chooseProbes, type Probes } from './probes.js';
import { sumOnRanks } from './ranks.js';
import { type DoneSum, mendHeavy, sampledErrors, scalesOf } from './samples.js';
import { hasStack, merge, reachAt } from './stacks.js';
import { addUp, type SumSteps } from './steps.js';
import { isDirect, type SumRequest, sortIntoTree, sumDirectly, sumOnTree } from './sums.js';
import { countOf, REACH_PER_SOFTENING } from './types.js';
import type { SumWorkspace } from './workspace.js';

/** In tolerances: the most for the L2 errors, less the noise of a sample, and for the median target's field. */
const [MOST_L2, MOST_MEDIAN] = [0.7, 5];
/** A field that symmetry makes zero has no relative error to meet. It gets grids this many times more accurate. */
const MOST_GAIN: number = 3000;

export interface CheckedRequest extends Omit<SumRequest, 'census'> {
  readonly tolerance: number;
}

export interface CheckedSum {
  /** This rank's count of targets that share their place with a source that is not softened. */
  readonly contacts: number;
  /** What a sum over particles like these should start with. */
  readonly next: SumAccuracy;
}

/** How many times too large the error is. `gained` is how much finer the grids were than the usual ones. */
function* excessOf(
  done: DoneSum,
  probes: Probes,
  tolerance: number,
  gained: number,
  workspace: SumWorkspace,
): SumSteps<number> {
  const scales = yield* scalesOf(done.request);
  const errors = yield* sampledErrors(done, probes, workspace);
  const median = errors.median / (MOST_MEDIAN * tolerance);
  const excess = Math.max(
    errors.potential / (MOST_L2 * tolerance * scales.potential) || 0,
    errors.field / (MOST_L2 * tolerance * scales.field) || 0,
    median * gained < 10 * MOST_GAIN ? median : 0,
  );
  // All ranks must go the same way, even if their sums differ in the last bit.
  const agreed = Float64Array.of(done.request.census.rank === 0 ? excess : 0);
  yield addUp(agreed);
  return agreed[0];
}

function* sumMerged(
  request: CheckedRequest,
  workspace: SumWorkspace,
  start: SumAccuracy,
): SumSteps<CheckedSum> {
  const { into, strength } = request;
  const sources = merge(request.sources, 'merged source', workspace);
  const targets =
    request.targets === request.sources ? sources : merge(request.targets, 'merged target', workspace);
  const [potential, field] = [1, 3].map((width) =>
    workspace.doubles(`merged sums ${width}`, width * countOf(targets.points)),
  );
  const merged = { ...request, sources: sources.points, targets: targets.points, into: { potential, field } };
  const sum = yield* checkedSum(merged, workspace, start, true);
  const { charges, ids } = request.targets;
  let { contacts } = sum;
  for (const [n, place] of targets.places.entries()) {
    into.potential[n] = potential[place];
    for (let axis = 0; axis < 3; axis++) into.field[3 * n + axis] = field[3 * place + axis];
    if (!charges || ids !== 'index' || sources.sizes[place] === 1) continue;
    const softening = reachAt(targets.points, place) / REACH_PER_SOFTENING;
    if (softening === 0) contacts++;
    else
      into.potential[n] +=
        (strength * ((sources.points.charges as Float64Array)[place] - charges[n])) / softening;
  }
  return { ...sum, contacts };
}

export function* checkedSum(
  given: CheckedRequest,
  workspace: SumWorkspace,
  start?: SumAccuracy,
  isMerged: boolean = false,
): SumSteps<CheckedSum> {
  const request = { ...given, census: yield* takeCensus(given.sources, given.targets) };
  const usual = accuracyFor(request.tolerance, request.census.sources);
  const best = accuracyWithin(request.periods.some(Boolean) ? usual.error / MOST_GAIN : 0);
  for (let accuracy = start && start.error < usual.error ? start : usual; ; ) {
    if (isDirect(request, accuracy))
      return { contacts: yield* sumDirectly(request, workspace), next: accuracy };
    const sorted = yield* sortIntoTree(request, accuracy, workspace);
    const stacks = Float64Array.of(Number(!isMerged && hasStack(sorted.records[0])));
    yield addUp(stacks);
    if (stacks[0] > 0) return yield* sumMerged(given, workspace, accuracy);
    // On ranks the sum deals the points out anew, and rewrites the tree and the records for those.
    const isAlone = request.census.ranks === 1;
    const probes = yield* chooseProbes(sorted, request.census);
    const contacts = yield* (isAlone ? sumOnTree : sumOnRanks)(request, sorted, workspace);
    const done = { request, accuracy, records: isAlone ? sorted.records[0] : undefined };
    const excess = yield* excessOf(done, probes, request.tolerance, usual.error / accuracy.error, workspace);
    // With some room, so that one more sum is enough.
    const needed = accuracyWithin(Math.max(best.error, Math.min(usual.error, accuracy.error / (3 * excess))));
    if (excess <= 1 || accuracy === best) {
      yield* mendHeavy(done, workspace);
      return { contacts, next: needed.error > accuracy.error ? needed : accuracy };
    }
    accuracy = needed;
  }
}
