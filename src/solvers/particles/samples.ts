/** Sums at a few of the targets once more, and much more accurately: to measure the error, and to mend the worst. */

import { SUM_CELLS } from '../../kernels/loops/records.js';
import { total } from '../../numerics/reductions.js';
import { accuracyWithin, type SumAccuracy } from './accuracy.js';
import { censusOf } from './census.js';
import type { Probes, Sample } from './probes.js';
import { reachAt } from './stacks.js';
import { addUp, type SumSteps } from './steps.js';
import { type SumRequest, sortIntoTree, sumDirectly, sumOnTree } from './sums.js';
import { countOf, type Points, type Records, sampleOf, sumOfMagnitudes } from './types.js';
import type { SumWorkspace } from './workspace.js';

/** The targets that give the norms: too few for the closest pairs to rule them. */
const WEIGHED: number = 2048;
/** Periodic images cannot be summed directly. Their reference is a tree that is this many times more accurate. */
const REFERENCE_GAIN: number = 30;
/** A particle is heavy if it has this share of Σ|q|, and this many times the mean. */
const [HEAVY_SHARE, HEAVY_RATIO] = [1 / 256, 30];

/** A sum that has been done. In one process its sources are still at hand as records. */
export interface DoneSum {
  readonly request: SumRequest;
  readonly accuracy: SumAccuracy;
  readonly records?: Records;
}

function sampleFor({ census, targets }: SumRequest, count: number): Sample {
  return sampleOf(census.targets, count).map((among) => {
    const index = among - census.targetsBefore;
    return index >= 0 && index < countOf(targets) ? index : -1;
  });
}

/** Every φ of the sample and then every E, as they were found and as they should be. Each rank adds its sources' part. */
function* sumAgain(
  { request, accuracy, records }: DoneSum,
  sample: Sample,
  workspace: SumWorkspace,
): SumSteps<Float64Array[]> {
  const { sources, targets, into, census } = request;
  const count = sample.length;
  const shared = workspace.doubles('sample', (SUM_CELLS + 4) * count).fill(0);
  const [found, positions, reach] = [
    shared.subarray(0, 4 * count),
    shared.subarray(4 * count, 7 * count),
    shared.subarray(7 * count),
  ];
  const ids = workspace.doubles('sample ids', count).fill(-1);
  for (const [m, n] of sample.entries()) {
    if (n < 0) continue;
    found[m] = into.potential[n];
    found.set(into.field.subarray(3 * n, 3 * n + 3), count + 3 * m);
    positions.set(targets.positions.subarray(3 * n, 3 * n + 3), 3 * m);
    reach[m] = reachAt(targets, n);
    if (targets.ids === 'index') ids[m] = n;
  }
  yield addUp(shared);
  const exact = workspace.doubles('sample sums', SUM_CELLS * count);
  const points: Points = { positions, reach, ids, lo: census.lo, hi: census.hi };
  const again: SumRequest = {
    ...request,
    targets: points,
    census: { ...censusOf(points, points), sources: countOf(sources), reaches: census.reaches },
    into: { potential: exact.subarray(0, count), field: exact.subarray(count) },
  };
  const onTree = function* (): SumSteps<number> {
    const sorted = yield* sortIntoTree(again, accuracyWithin(accuracy.error / REFERENCE_GAIN), workspace);
    return yield* sumOnTree(again, sorted, workspace);
  };
  const steps =
    request.periods.some(Boolean) && countOf(sources) > 0 ? onTree() : sumDirectly(again, workspace, records);
  // This rank works alone here, so it goes to no meetings.
  for (const step of steps) if (typeof step !== 'function') yield step;
  yield addUp(exact);
  return [found, exact];
}

/** In units of `unit`, so that it neither overflows nor underflows. */
function sumOfSquares(values: Float64Array, unit: number): number {
  const perUnit = 1 / unit;
  let sum = 0;
  for (let n = 0; n < values.length; n++) sum += values[n] * perUnit * (values[n] * perUnit);
  return sum;
}

/** Root mean squares, over a sample or over all targets, whichever is less. */
export interface Scales {
  readonly potential: number;
  readonly field: number;
}

export function* scalesOf(request: SumRequest): SumSteps<Scales> {
  const { into, census } = request;
  const sample = sampleFor(request, WEIGHED);
  const own = sample.filter((n) => n >= 0);
  const wholes = [into.potential, into.field];
  const parts = wholes.map((values, m) => {
    const width = 1 + 2 * m;
    return new Float64Array(width * own.length).map(
      (_, at) => values[width * own[(at / width) | 0] + (at % width)],
    );
  });
  const sizes = Float64Array.from(parts, sumOfMagnitudes);
  yield addUp(sizes);
  const units = sizes.map((size) => Math.max(size, 1e-300));
  const squares = Float64Array.from([...wholes, ...parts], (values, m) => sumOfSquares(values, units[m % 2]));
  yield addUp(squares);
  const [potential, field] = units.map(
    (unit, m) => unit * Math.sqrt(Math.min(squares[m] / census.targets, squares[2 + m] / sample.length)),
  );
  return { potential, field };
}

/** The root mean square errors at the probes, and the median of their fields' relative errors. */
export function* sampledErrors(
  done: DoneSum,
  { sample, weights }: Probes,
  workspace: SumWorkspace,
): SumSteps<{ potential: number; field: number; median: number }> {
  const count = sample.length;
  const [found, exact] = yield* sumAgain(done, sample, workspace);
  const errors = found.map((value, n) => value - exact[n]);
  const fieldOf = (values: Float64Array, m: number): number =>
    Math.hypot(...values.subarray(count + 3 * m, count + 3 * m + 3));
  const meanOf = (errorAt: (m: number) => number): number =>
    Math.hypot(...weights.map((weight, m) => Math.sqrt(weight) * errorAt(m)));
  const each = sample
    .map((_, m) => ({ error: fieldOf(errors, m) / fieldOf(exact, m) || 0, weight: weights[m] }))
    .sort((a, b) => b.error - a.error);
  let left = 0.499 * total(weights);
  const middle = each.find(({ weight }) => {
    left -= weight;
    return left < 0;
  });
  return {
    potential: meanOf((m) => errors[m]),
    field: meanOf((m) => fieldOf(errors, m)),
    median: middle?.error ?? 0,
  };
}

function indicesAbove(values: Float64Array, least: number): number[] {
  const indices: number[] = [];
  for (let n = 0; n < values.length; n++) if (Math.abs(values[n]) > least) indices.push(n);
  return indices;
}

/**
 * A particle feels the grids' error in its own field too. For a star among dust that is small beside what the dust
 * feels, but not beside what the star does. So the few heavy particles are summed again.
 */
export function* mendHeavy({ request, accuracy, records }: DoneSum, workspace: SumWorkspace): SumSteps<void> {
  const { targets, census, into } = request;
  const { charges } = targets;
  if (!charges || targets.ids !== 'index') return;
  const magnitude = Float64Array.of(sumOfMagnitudes(charges));
  yield addUp(magnitude);
  const own = indicesAbove(charges, magnitude[0] * Math.max(HEAVY_SHARE, HEAVY_RATIO / census.targets));
  const counts = new Float64Array(census.ranks);
  counts[census.rank] = own.length;
  yield addUp(counts);
  const sample = [...counts].flatMap((count, rank) =>
    rank === census.rank ? own : new Array<number>(count).fill(-1),
  );
  if (sample.length === 0) return;
  const finer = accuracyWithin(accuracy.error / REFERENCE_GAIN);
  const [, exact] = yield* sumAgain({ request, accuracy: finer, records }, sample, workspace);
  for (const [m, n] of sample.entries()) {
    if (n < 0) continue;
    into.potential[n] = exact[m];
    into.field.set(exact.subarray(sample.length + 3 * m, sample.length + 3 * m + 3), 3 * n);
  }
}
