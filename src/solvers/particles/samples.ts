/** Sums at a few of the targets once more, and much more accurately: to measure the error, and to mend the worst. */
import { vec3 } from '../../geometry/vectors.js';
import { type Accuracy, accuracyWithin } from './accuracy.js';
import { censusOf } from './census.js';
import { imagesWithin } from './domain.js';
import { reachAt } from './stacks.js';
import { addUp, type Steps } from './steps.js';
import { type Sorted, type SumRequest, sortIntoTree, sumDirectly, sumOnTree } from './sums.js';
import { BOX, branchOf, levelOf } from './tree.js';
import { countOf, type Points, SUM_CELLS, sampleOf } from './types.js';
import type { Workspace } from './workspace.js';

/** The targets that are summed again, and those that give the norms: too few for the closest pairs to rule them. */
const [CHECKED, WEIGHED] = [32, 2048];
/** Periodic images cannot be summed directly. Their reference is a tree that is this many times more accurate. */
const REFERENCE_GAIN: number = 30;
/** With n random charges q in each box of side r, the field's error is this × q·√n/r² × `Accuracy.error`. */
const RANDOM_ERROR: number = 10;
/** A particle is heavy if it has this share of Σ|q|, and this many times the mean. */
const [HEAVY_SHARE, HEAVY_RATIO] = [1 / 256, 30];

/** Targets that all ranks list alike: this rank's index of each, or −1. */
type Sample = readonly number[];

function sampleFor({ census, targets }: SumRequest, count: number): Sample {
  return sampleOf(census.targets, count).map((among) => {
    const index = among - census.targetsBefore;
    return index >= 0 && index < countOf(targets) ? index : -1;
  });
}

/** Every φ of the sample and then every E, as they were found and as they should be. Each rank adds its sources' part. */
function* sumAgain(
  request: SumRequest,
  sample: Sample,
  accuracy: Accuracy,
  workspace: Workspace,
): Steps<Float64Array[]> {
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
  const onTree = function* (): Steps<number> {
    const sorted = yield* sortIntoTree(again, accuracyWithin(accuracy.error / REFERENCE_GAIN), workspace);
    return yield* sumOnTree(again, sorted, workspace);
  };
  const steps =
    request.periods.some(Boolean) && countOf(sources) > 0 ? onTree() : sumDirectly(again, workspace);
  // This rank works alone here, so it goes to no meetings.
  for (const step of steps) if (typeof step !== 'function') yield step;
  yield addUp(exact);
  return [found, exact];
}

function sumOfSquares(values: Float64Array): number {
  let sum = 0;
  for (let n = 0; n < values.length; n++) sum += values[n] * values[n];
  return sum;
}

/** Root mean squares. Those of the results are over a sample or over all targets, whichever is less. */
export interface Scales {
  readonly potential: number;
  readonly field: number;
  readonly charge: number;
  /** The median strength of the field, which no close pair moves. */
  readonly medianField: number;
}

export function* scalesOf(request: SumRequest): Steps<Scales> {
  const { into, census, sources } = request;
  const sample = sampleFor(request, WEIGHED);
  const squares = Float64Array.of(
    ...[into.potential, into.field, sources.charges as Float64Array].map(sumOfSquares),
    0,
    0,
  );
  const each = new Float64Array(sample.length);
  for (const [m, n] of sample.entries()) {
    if (n < 0) continue;
    each[m] = into.field[3 * n] ** 2 + into.field[3 * n + 1] ** 2 + into.field[3 * n + 2] ** 2;
    squares[3] += into.potential[n] ** 2;
    squares[4] += each[m];
  }
  yield addUp(squares);
  yield addUp(each);
  const [potential, field] = [0, 1].map((n) =>
    Math.sqrt(Math.min(squares[n] / census.targets, squares[3 + n] / sample.length)),
  );
  const medianField = Math.sqrt(each.sort()[each.length >> 1]);
  return { potential, field, medianField, charge: Math.sqrt(squares[2] / census.sources) };
}

/** The root mean square error of the field, if the sources were unit charges in no particular order. */
export function randomError({ tree, totals }: Sorted): number {
  const { domain } = tree;
  const shortest = Math.min(...domain.sides);
  // Images that line up within a box are in a very particular order.
  if (imagesWithin(domain, 0) > 1) return Infinity;
  const growth = Float64Array.from(
    { length: levelOf(tree, tree.boxes.length / BOX.size - 1) + 1 },
    (_, level) => 16 ** level,
  );
  let [sum, targets] = [0, 0];
  for (let box = 0; box < tree.boxes.length / BOX.size; box++) {
    if (branchOf(tree, box) >= 0) continue;

    sum += totals[2 * box + 1] * Math.max(1, totals[2 * box]) * growth[levelOf(tree, box)];
    targets += totals[2 * box + 1];
  }
  return (RANDOM_ERROR * domain.accuracy.error * Math.sqrt(sum / targets)) / shortest ** 2;
}

/** The root mean square errors of a sample, and the median of its fields' relative errors. */
export function* sampledErrors(
  request: SumRequest,
  accuracy: Accuracy,
  workspace: Workspace,
): Steps<{ potential: number; field: number; median: number }> {
  const sample = sampleFor(request, CHECKED);
  const count = sample.length;
  const [found, exact] = yield* sumAgain(request, sample, accuracy, workspace);
  const errors = found.map((value, n) => value - exact[n]);
  const [potential, field] = [errors.subarray(0, count), errors.subarray(count)].map(
    (part) => Math.hypot(...part) / Math.sqrt(count),
  );
  const fieldOf = (values: Float64Array, m: number): number =>
    Math.hypot(...vec3((axis) => values[count + 3 * m + axis]));
  const each = Float64Array.from(sample, (_, m) => fieldOf(errors, m) / fieldOf(exact, m) || 0).sort();
  return { potential, field, median: each[count >> 1] };
}

/**
 * A particle feels the grids' error in its own field too. For a star among dust that is small beside what the dust
 * feels, but not beside what the star does. So the few heavy particles are summed again.
 */
export function* mendHeavy(request: SumRequest, accuracy: Accuracy, workspace: Workspace): Steps<void> {
  const { targets, census, into } = request;
  const { charges } = targets;
  if (!charges || targets.ids !== 'index') return;
  const magnitude = new Float64Array(1);
  let sum = 0;
  for (let n = 0; n < charges.length; n++) sum += Math.abs(charges[n]);
  yield addUp(magnitude.fill(sum));
  const least = magnitude[0] * Math.max(HEAVY_SHARE, HEAVY_RATIO / census.targets);
  const own: number[] = [];
  for (let n = 0; n < charges.length; n++) if (Math.abs(charges[n]) > least) own.push(n);
  const counts = new Float64Array(census.ranks);
  counts[census.rank] = own.length;
  yield addUp(counts);
  const sample = [...counts].flatMap((count, rank) =>
    rank === census.rank ? own : new Array<number>(count).fill(-1),
  );
  if (sample.length === 0) return;
  const [, exact] = yield* sumAgain(
    request,
    sample,
    accuracyWithin(accuracy.error / REFERENCE_GAIN),
    workspace,
  );
  for (const [m, n] of sample.entries()) {
    if (n < 0) continue;
    into.potential[n] = exact[m];
    into.field.set(exact.subarray(sample.length + 3 * m, sample.length + 3 * m + 3), 3 * n);
  }
}
