import type { Vec3 } from '../geometry/types.js';
import { AXES, vec3 } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import type { Level, SampleGeometry } from './lattice.js';
import { grow, intersect, type Range, shapeOf, withSpan } from './ranges.js';
import { SEAM_TERM, seamsOf } from './resolution-interface.js';
import { tilesMeeting } from './tiles.js';
import {
  copyCommon,
  emptyWindow,
  fillPart,
  offsetIn,
  strideOf,
  type ValueBlock,
  windowOf,
} from './window.js';

/** The largest error that the differences of the potential point to, in its units, and where. */
export interface Roughness {
  readonly error: number;
  readonly position: Vec3;
}

/** A term of the estimate: `factor` times the undivided difference of order 2·half, summed over the axes. */
interface Term {
  readonly half: number;
  readonly factor: number;
}

/** The truncation error of each order of method, fitted to Gaussians. */
const TRUNCATION: Readonly<Record<number, Term>> = {
  2: { half: 1, factor: 1 / 24 },
  4: { half: 2, factor: 1 / 200 },
  6: { half: 3, factor: 1 / 1200 },
};
/** The shortest wave is picked out by a difference on this many samples each side, or twice that if spectral. */
const REACH = 6;
/** Blocks of this many samples a side are judged by their middle one, and searched if it is near the worst so far. */
const BLOCK = 3;
const SEARCH_SHARE = 1 / 16;

/**
 * Estimates the error from the potential alone, as the method's truncation error plus the amplitude of the
 * shortest wave that the grid can hold. The second stands for the charge that falls between the samples.
 */
export function findRoughness(lattice: SampleGeometry, potential: BoxValues, order: number): Roughness {
  const reach = order === Infinity ? 2 * REACH : REACH;
  let worst: Roughness = { error: 0, position: lattice.origin };
  lattice.levels.forEach((level, depth) => {
    const limits = lattice.within(lattice.bounds, lattice.levels[0], level);
    const halves = vec3((axis) => halfWidth(shapeOf(limits)[axis], reach));
    const alone = potential.length === 1;
    for (const tile of alone ? level.boxes : tilesMeeting(level.boxes)) {
      const window = alone
        ? windowOf(level.boxes[0], potential)
        : uncovered(lattice, potential, depth, intersect(grow(tile, reach), limits));
      const { error, index } = search(errorIn(window, halves, TRUNCATION[order]), tile, worst.error);
      if (index) worst = { error, position: lattice.positionOf(level, index) };
    }
    const { half, factor } = SEAM_TERM;
    const weights = binomials(half, factor);
    for (const { cells, axis } of seamsOf(lattice, depth)) {
      const across = withSpan(cells, axis, cells.lo[axis] - half, cells.hi[axis] + half);
      const window = samplesOf(level, potential, across);
      const stride = strideOf(window, axis);
      const ringing: LocalError = (i, j, k) =>
        difference(window.values, offsetIn(window, i, j, k), stride, weights, half);
      const { error, index } = search(ringing, cells, worst.error);
      if (index) worst = { error, position: lattice.positionOf(level, index) };
    }
  });
  return worst;
}

/** The widest difference, up to `reach` on each side, that still fits at several samples of an axis. */
function halfWidth(length: number, reach: number): number {
  return Math.max(Math.min(REACH, (length - BLOCK) >> 1), Math.min(reach, Math.floor(length / 3)));
}

/** A level's samples, with NaN where it has none. */
function samplesOf(level: Level, potential: BoxValues, range: Range): ValueBlock {
  const window = emptyWindow(range);
  window.values.fill(NaN);
  for (const box of level.search.meeting(range)) copyCommon(windowOf(box, potential), window);
  return window;
}

/** A level's own samples, with NaN where it has none or a finer level covers them. */
function uncovered(lattice: SampleGeometry, potential: BoxValues, depth: number, range: Range): ValueBlock {
  const [level, finer] = [lattice.levels[depth], lattice.levels.at(depth + 1)];
  const window = samplesOf(level, potential, range);
  if (!finer) return window;
  for (const box of finer.search.meeting(lattice.within(range, level, finer))) {
    fillPart(window, lattice.within(box, finer, level), NaN);
  }
  return window;
}

type LocalError = (i: number, j: number, k: number) => number;

function errorIn(window: ValueBlock, halves: Vec3, truncation: Term | undefined): LocalError {
  const { values, lo, hi } = window;
  const smooth = truncation ? binomials(truncation.half, truncation.factor) : undefined;
  const [x, y, z] = AXES.map((axis) => {
    const stride = strideOf(window, axis);
    const wave = binomials(halves[axis], halves[axis] > 0 ? 4 ** -halves[axis] : 0);
    const [first, last] = [lo[axis], hi[axis]];
    return (at: number, index: number): number => {
      const room = Math.min(index - first, last - index);
      return (
        difference(values, at, stride, wave, room) +
        (smooth ? difference(values, at, stride, smooth, room) : 0)
      );
    };
  });
  return (i, j, k) => {
    const at = offsetIn(window, i, j, k);
    return x(at, i) + y(at, j) + z(at, k);
  };
}

/** The weights of the centred difference of order 2·half, from the centre outward. */
function binomials(half: number, factor: number): Float64Array {
  const weights = new Float64Array(half + 1);
  weights[half] = factor;
  for (let m = half; m > 0; m--) weights[m - 1] = (-weights[m] * (half + m)) / (half - m + 1);
  return weights;
}

/** The size of a difference, or 0 if a sample that it needs is missing. */
function difference(
  values: Float64Array,
  at: number,
  stride: number,
  weights: Float64Array,
  room: number,
): number {
  if (room < weights.length - 1) return 0;
  let sum = weights[0] * values[at];
  for (let m = 1; m < weights.length; m++)
    sum += weights[m] * (values[at + m * stride] + values[at - m * stride]);
  return Math.abs(sum) || 0;
}

/** The largest error in a range, with its index if it exceeds `error`. */
function search(
  errorAt: LocalError,
  { lo, hi }: Range,
  error: number,
): { error: number; index: Vec3 | undefined } {
  let index: Vec3 | undefined;
  const eachBlock = (visit: (i: number, j: number, k: number, block: number) => void): void => {
    for (let i = lo[0], block = 0; i <= hi[0]; i += BLOCK) {
      for (let j = lo[1]; j <= hi[1]; j += BLOCK)
        for (let k = lo[2]; k <= hi[2]; k += BLOCK) visit(i, j, k, block++);
    }
  };
  const blocks = shapeOf({ lo, hi }).reduce((count, length) => count * Math.ceil(length / BLOCK), 1);
  const middles = new Float64Array(blocks);
  let largest = error;
  eachBlock((i, j, k, block) => {
    middles[block] = errorAt(Math.min(i + 1, hi[0]), Math.min(j + 1, hi[1]), Math.min(k + 1, hi[2]));
    largest = Math.max(largest, middles[block]);
  });
  eachBlock((i0, j0, k0, block) => {
    if (middles[block] <= SEARCH_SHARE * Math.max(largest, error)) return;
    for (let i = i0; i < i0 + BLOCK && i <= hi[0]; i++) {
      for (let j = j0; j < j0 + BLOCK && j <= hi[1]; j++) {
        for (let k = k0; k < k0 + BLOCK && k <= hi[2]; k++) {
          const local = errorAt(i, j, k);
          if (local > error) [error, index] = [local, [i, j, k]];
        }
      }
    }
  });
  return { error, index };
}
