/**
 * Finds features that are narrower than the coarsest level's step. The eighth difference of a smooth density
 * is tiny, so even the far tail of a narrow peak stands out in it. Each such place is then looked at closely.
 */

import { type Box, boxAt, grow, meets, overlap, ZERO } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { pointCount, sampleAt, vec3 } from '../../geometry/vectors.js';
import type { Feature } from '../../problem/types.js';
import { type Density, type FunctionDomain, sidesOf } from './formula.js';
import { type SampleBlock, sample } from './sampling.js';

/** The largest eighth difference in some region, and where it is. */
export interface Bump {
  readonly at: Vec3;
  readonly size: number;
}

export interface FoundFeature extends Feature {
  /** About the potential that it makes, for ∇²φ = ρ. */
  readonly potential: number;
}

/** The samples a side of a close look. */
const LOOK: number = 13;
const MOST_LOOKS: number = 24;
/** Below this share of the density, an eighth difference may be rounding error. */
const NOISE: number = 1e-11;

/** About `count` points inside the domain, off its centre and round fractions, where singularities tend to lie. */
export function scanLattice(domain: FunctionDomain, count: number): SampleBlock {
  const sides = sidesOf(domain);
  const step = Math.cbrt(pointCount(sides) / count);
  const shape = vec3((axis) => Math.max(LOOK, Math.round(sides[axis] / step)));
  const steps = vec3((axis) => sides[axis] / shape[axis]);
  return { origin: vec3((axis) => domain.lo[axis] + (steps[axis] * Math.PI) / 6), steps, first: ZERO, shape };
}

/** Adds |δ⁸| at the nodes from `first` up to `end` to `sums`, which starts at the node `start`. */
function addDifferences(
  sums: Float64Array,
  start: number,
  v: Float64Array,
  first: number,
  end: number,
  s: number,
): void {
  const [s2, s3, s4] = [2 * s, 3 * s, 4 * s];
  for (let at = first; at < end; at++) {
    const outer = v[at - s4] + v[at + s4] - 8 * (v[at - s3] + v[at + s3]);
    sums[at - start] += Math.abs(
      outer + 28 * (v[at - s2] + v[at + s2]) - 56 * (v[at - s] + v[at + s]) + 70 * v[at],
    );
  }
}

/**
 * The largest difference in each stretch of `length` nodes along z of a box, and its node. Differences are summed
 * along the axes on which they fit. Whole rows go at once, since the cache would not hold a cube's worth of planes.
 */
function largestAlong(
  values: Float64Array,
  shape: Vec3,
  { lo, hi }: Box,
  length: number,
): { node: Vec3; size: number }[] {
  const [nx, ny, nz] = shape;
  const sums = new Float64Array(hi[2] - lo[2]);
  const [sizes, places] = [0, 1].map(() => new Float64Array(Math.ceil(sums.length / length)));
  for (let i = lo[0]; i < hi[0]; i++) {
    for (let j = lo[1]; j < hi[1]; j++) {
      const row = (i * ny + j) * nz;
      const [start, end] = [(row + lo[2]) | 0, (row + hi[2]) | 0];
      sums.fill(0);
      addDifferences(sums, start, values, Math.max(start, row + 4) | 0, Math.min(end, row + nz - 4) | 0, 1);
      if (j >= 4 && j < ny - 4) addDifferences(sums, start, values, start, end, nz | 0);
      if (i >= 4 && i < nx - 4) addDifferences(sums, start, values, start, end, (ny * nz) | 0);
      keepLargest(sizes, places, sums, values, start, length);
    }
  }
  return Array.from(sizes, (size, n) => ({ node: sampleAt(places[n], shape), size }));
}

function keepLargest(
  sizes: Float64Array,
  places: Float64Array,
  sums: Float64Array,
  values: Float64Array,
  start: number,
  length: number,
): void {
  for (let n = 0, k = 0; n < sizes.length; n++) {
    for (const end = Math.min(sums.length, k + length); k < end; k++) {
      if (!(sums[k] > sizes[n] && sums[k] > NOISE * Math.abs(values[start + k]))) continue;
      sizes[n] = sums[k];
      places[n] = start + k;
    }
  }
}

function largestIn(values: Float64Array, shape: Vec3, box: Box): { node: Vec3; size: number } {
  return largestAlong(values, shape, box, shape[2])[0];
}

const positionOf = ({ origin, steps, first }: SampleBlock, node: Vec3): Vec3 =>
  vec3((axis) => origin[axis] + (first[axis] + node[axis]) * steps[axis]);

/** The samples a side of a cell of the scan, which yields at most one bump. */
export const SCAN_CELL: number = 8;

/** The local maxima of the difference in one layer of cells. */
export function bumpsIn(values: Float64Array, points: SampleBlock, layer: number): Bump[] {
  const { shape } = points;
  const all = { lo: ZERO, hi: shape };
  const bumps: Bump[] = [];
  for (let y = 0; y < shape[1]; y += SCAN_CELL) {
    const cells = overlap(all, boxAt([SCAN_CELL * layer, y, 0], [SCAN_CELL, SCAN_CELL, shape[2]]));
    const largest = largestAlong(values, shape, cells, SCAN_CELL);
    for (const [n, { node, size }] of largest.entries()) {
      const around = overlap(all, grow({ lo: node, hi: node }, 1, 2));
      // Most cells have theirs on a face, beside a larger one in the next cell.
      const isBeaten = [n - 1, n + 1].some(
        (next) => largest[next]?.size > size && meets(around, boxAt(largest[next].node, [1, 1, 1])),
      );
      if (size > 0 && !isBeaten && largestIn(values, shape, around).size <= size)
        bumps.push({ at: positionOf(points, node), size });
    }
  }
  return bumps;
}

const look: Float64Array = new Float64Array(LOOK ** 3);

/** Halves the step around a bump until its difference dies away, which shows how wide it is. */
export function lookClosely(
  density: Density,
  { lo, hi }: FunctionDomain,
  scanSteps: Vec3,
  bump: Bump,
): FoundFeature {
  const shape: Vec3 = [LOOK, LOOK, LOOK];
  const featureOf = ({ at, size }: Bump, steps: Vec3): FoundFeature => {
    const step = Math.max(...steps);
    return { at, width: 2 * step, potential: (size * step ** 2) / 10 };
  };
  let [steps, highest] = [scanSteps, bump.size];
  let latest = featureOf(bump, steps);
  let strongest = latest;
  for (let n = 0; n < MOST_LOOKS; n++) {
    steps = vec3((axis) => steps[axis] / 2);
    const origin = vec3((axis) => {
      const centred = latest.at[axis] - (steps[axis] * (LOOK - 1)) / 2;
      return Math.max(lo[axis] + steps[axis] / 2, Math.min(hi[axis] - steps[axis] * LOOK, centred));
    });
    const points = { origin, steps, first: ZERO, shape };
    sample(density, points, undefined, look);
    const { node, size } = largestIn(look, shape, { lo: ZERO, hi: shape });
    if (size < highest / 10) return latest;
    highest = Math.max(highest, size);
    latest = featureOf({ at: positionOf(points, node), size }, steps);
    if (latest.potential > strongest.potential) strongest = latest;
    // A jump or a cusp never dies away, but matters less and less.
    if (latest.potential < 1e-4 * strongest.potential) break;
  }
  return strongest;
}
