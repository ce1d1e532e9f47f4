/**
 * The density just outside a level's boxes. The usual interpolant reaches four coarse samples under a box, where the
 * density may be far too sharp for them: that is what the box is for. So on each line that meets a box, the run of
 * samples beside it is made again: from the box's outermost samples, the coarse samples of the run itself, and the
 * interpolant beyond the run. Lines along x come first. They then count as part of the box for y, and both for z.
 */
import { type Box, boundingBox, grow, meets, minus, overlap, shapeOf, withRange } from '../geometry/box.js';
import { AXES, type Axis } from '../geometry/vectors.js';
import { PATCHES } from '../kernels/loops/patches.js';
import { range } from '../kernels/loops/strip.js';
import { type Machine, shifted } from '../kernels/machine.js';
import { legendre } from '../numerics/polynomials.js';
import { tangentsOf } from '../numerics/stencils.js';
import type { Placed } from './level-data.js';
import type { Sampling } from './transfers.js';

/** A run's length in coarse steps. From further out the usual stencil only grazes the box. */
const RUN_STEPS: number = 3;
/** Two keep the error of the centred stencil. More would amplify noise. */
const INSIDE: number = 2;
/** A narrow gap between two boxes has too few coarse samples, and reads further into them up to this count. */
const LEAST_CONDITIONS: number = 7;

const beyond = (sampling: Sampling): number => (sampling === 'node' ? 4 : 3);

/** Parallel lines along `axis`, on which the samples of `box` are made again. */
export interface InterfaceRun {
  readonly axis: Axis;
  readonly box: Box;
  /** The samples before and after the run that it reads. */
  readonly ends: readonly [number, number];
}

/** A box with its runs along one axis. */
function withRuns(box: Box, axis: Axis, sampling: Sampling, ratio: number): Box {
  const [lo, hi] = [Math.ceil(box.lo[axis] / ratio) - RUN_STEPS, box.hi[axis]];
  if (sampling === 'node')
    return withRange(box, axis, ratio * lo + 1, ratio * (Math.floor((hi - 1) / ratio) + RUN_STEPS));
  return withRange(box, axis, ratio * lo, ratio * (Math.floor(hi / ratio) + RUN_STEPS));
}

/** A box with all the samples around it that its runs change. */
export const interfaceZone = (box: Box, sampling: Sampling, ratio: number): Box =>
  AXES.reduce((zone, axis) => withRuns(zone, axis, sampling, ratio), box);

/** How far from a block a box can lie and still bear on it. */
export const interfaceReach = (ratio: number): number => 2 * RUN_STEPS * ratio + 8;

/** The runs on lines that all meet the same boxes. */
function runsOn(lines: Box, axis: Axis, met: Box[], sampling: Sampling, ratio: number): InterfaceRun[] {
  const runs: InterfaceRun[] = [];
  const add = (from: number, to: number, before: number, after: number): void => {
    const coarse =
      sampling === 'node' ? Math.ceil(to / ratio) - Math.ceil(from / ratio) : (to - from) / ratio;
    const more = Math.max(0, Math.ceil((LEAST_CONDITIONS - Math.ceil(coarse) - before - after) / 2));
    runs.push({ axis, box: withRange(lines, axis, from, to), ends: [before + more, after + more] });
  };
  let [end, zoneEnd] = [-Infinity, -Infinity];
  for (const box of met.sort((a, b) => a.lo[axis] - b.lo[axis])) {
    const zone = withRuns(box, axis, sampling, ratio);
    if (zone.lo[axis] - zoneEnd >= beyond(sampling)) {
      if (end > -Infinity) add(end, zoneEnd, INSIDE, beyond(sampling));
      add(zone.lo[axis], box.lo[axis], beyond(sampling), INSIDE);
    } else if (box.lo[axis] > end) add(end, box.lo[axis], INSIDE, INSIDE);
    [end, zoneEnd] = [Math.max(end, box.hi[axis]), Math.max(zoneEnd, zone.hi[axis])];
  }
  if (end > -Infinity) add(end, zoneEnd, INSIDE, beyond(sampling));
  return runs;
}

function runsAlong(
  axis: Axis,
  boxes: readonly Box[],
  block: Box,
  sampling: Sampling,
  ratio: number,
): InterfaceRun[] {
  const column = withRange(block, axis, -Infinity, Infinity);
  /** The strips across `tangent` in which the same boxes are met. */
  const strips = (lines: Box, tangent: Axis, near: readonly Box[]): [Box, Box[]][] => {
    const cuts = [...new Set(near.flatMap(({ lo, hi }) => [lo[tangent], hi[tangent]]))].sort((a, b) => a - b);
    return cuts.slice(1).map((to, i) => {
      const strip = withRange(lines, tangent, cuts[i], to);
      return [strip, near.filter((box) => meets(box, strip))];
    });
  };
  const [first, second] = tangentsOf(axis);
  const near = boxes.flatMap((box) => (meets(box, column) ? overlap(box, column) : []));
  return strips(column, first, near)
    .flatMap(([strip, inStrip]) => strips(strip, second, inStrip))
    .flatMap(([lines, met]) => runsOn(lines, axis, met, sampling, ratio))
    .filter(({ box }) => meets(box, block));
}

const withEnds = ({ axis, box, ends }: InterfaceRun): Box =>
  withRange(box, axis, box.lo[axis] - ends[0], box.hi[axis] + ends[1]);

/** The runs that bear on `block`, in order, and the larger block that they work in. */
export function planRuns(
  block: Box,
  boxesIn: (region: Box) => Box[],
  sampling: Sampling,
  ratio: number,
): { runs: InterfaceRun[]; room: Box } {
  const known = [boxesIn(grow(block, interfaceReach(ratio)))];
  for (const axis of [0, 1] as const)
    known.push(known[axis].map((box) => withRuns(box, axis, sampling, ratio)));
  let [room, runs]: [Box, InterfaceRun[]] = [block, []];
  for (const axis of AXES.toReversed()) {
    const along = runsAlong(axis, known[axis], room, sampling, ratio);
    runs = [...along, ...runs];
    room = boundingBox([room, ...along.map(withEnds)]);
  }
  return { runs, room };
}

/** The inverse of a small matrix, by elimination with pivoting. */
function inverse(matrix: readonly number[][]): number[][] {
  const size = matrix.length;
  const rows = matrix.map((row, i) => [...row, ...range(size).map((j) => +(i === j))]);
  for (let i = 0; i < size; i++) {
    const best = range(size - i).reduce((a, b) =>
      Math.abs(rows[i + b][i]) > Math.abs(rows[i + a][i]) ? b : a,
    );
    [rows[i], rows[i + best]] = [rows[i + best], rows[i]];
    const pivot = rows[i].map((value) => value / rows[i][i]);
    for (const [j, row] of rows.entries())
      rows[j] = j === i ? pivot : row.map((value, k) => value - row[i] * pivot[k]);
  }
  return rows.map((row) => row.slice(size));
}

/** For each sample that changes, its weights on the samples that are read. All count from the start of the ends. */
interface RunStencil {
  readonly sources: readonly number[];
  readonly targets: readonly number[];
  readonly weights: readonly number[];
}

/** The sum of the polynomial's values `at` some places is that of some samples. */
interface Condition {
  readonly samples: readonly number[];
  readonly at: readonly number[];
}

/** The polynomial that keeps the samples at both ends, and the coarse value of each coarse cell or node between. */
function runStencil(
  sampling: Sampling,
  ratio: number,
  phase: number,
  count: number,
  ends: readonly number[],
): RunStencil {
  const length = ends[0] + count + ends[1];
  const isInRun = (sample: number): boolean => sample >= ends[0] && sample < ends[0] + count;
  const coarseOf = (sample: number): number => (sample - ends[0] + phase) / ratio;
  const changes = (sample: number): boolean =>
    isInRun(sample) && (sampling !== 'node' || !Number.isInteger(coarseOf(sample)));
  const conditions = range(length).flatMap((sample): Condition[] => {
    if (!changes(sample)) return [{ samples: [sample], at: [sample] }];
    if (sampling === 'node' || (sample > ends[0] && !Number.isInteger(coarseOf(sample)))) return [];
    const cell = range(length).filter(
      (other) => isInRun(other) && Math.floor(coarseOf(other)) === Math.floor(coarseOf(sample)),
    );
    if (sampling === 'average' || cell.length < ratio) return [{ samples: cell, at: cell }];
    return [{ samples: [cell[ratio >> 1]], at: [sample + (ratio - 1) / 2] }];
  });
  const degrees = range(conditions.length);
  const basis = (at: number): Float64Array => legendre(conditions.length, (2 * at) / (length - 1) - 1);
  const coefficients = inverse(
    conditions.map(({ at }) => degrees.map((degree) => at.reduce((sum, x) => sum + basis(x)[degree], 0))),
  );
  const targets = range(length).filter(changes);
  const weights = targets.map(basis).flatMap((values) =>
    conditions.flatMap(({ samples }, condition) => {
      const weight = degrees.reduce(
        (sum, degree) => sum + values[degree] * coefficients[degree][condition],
        0,
      );
      return samples.map(() => weight);
    }),
  );
  return { sources: conditions.flatMap(({ samples }) => samples), targets, weights };
}

/**
 * Point values at an even ratio have no sample on a coarse centre. Before their runs are made again, these cells must
 * hold the value at their centre along the run's axis.
 */
export function wholeCellsOf({ axis, box }: InterfaceRun, ratio: number): Box {
  return withRange(
    box,
    axis,
    ratio * Math.ceil(box.lo[axis] / ratio),
    ratio * Math.floor(box.hi[axis] / ratio),
  );
}

/** Makes a run again, in a block that holds the boxes' samples and the usual interpolant around them. */
export function mendRun(
  machine: Machine,
  run: InterfaceRun,
  block: Placed,
  sampling: Sampling,
  ratio: number,
): void {
  const { axis, box, ends } = run;
  const shape = shapeOf(box);
  const phase = box.lo[axis] - ratio * Math.floor(box.lo[axis] / ratio);
  const table = machine.once(`run ${sampling} ${ratio} ${phase} ${shape[axis]} ${ends}`, () => {
    const { sources, targets, weights } = runStencil(sampling, ratio, phase, shape[axis], ends);
    const at = machine.allocate(2 + sources.length + targets.length + weights.length);
    machine.writeInts(at, [sources.length, targets.length, ...sources, ...targets]);
    machine.heap.set(weights, at + 2 + sources.length + targets.length);
    return at;
  });
  const { at, strides } = shifted(block.view, minus(withEnds(run).lo, block.box.lo));
  const [first, second] = tangentsOf(axis);
  const spare = machine.once('run values', () => machine.allocate(8 * 16 * RUN_STEPS * 4));
  machine
    .use(PATCHES)
    .remakeLines(
      at,
      strides[first],
      strides[second],
      strides[axis],
      shape[first],
      shape[second],
      table,
      spare,
    );
}
