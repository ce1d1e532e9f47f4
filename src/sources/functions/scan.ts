/**
 * Finds features that are narrower than the coarsest level's step. The eighth difference of a smooth density
 * is tiny, so even the far tail of a narrow peak stands out in it. Each such place is then looked at closely.
 */

import { type Box, eachNode, grow, overlap, ZERO } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { pointCount, sampleAt, vec3 } from '../../geometry/vectors.js';
import type { Feature } from '../../problem/types.js';
import { type Density, type Domain, sidesOf } from './formula.js';
import { type Points, sample } from './sampling.js';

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
export function scanLattice(domain: Domain, count: number): Points {
  const sides = sidesOf(domain);
  const step = Math.cbrt(pointCount(sides) / count);
  const shape = vec3((axis) => Math.max(LOOK, Math.round(sides[axis] / step)));
  const steps = vec3((axis) => sides[axis] / shape[axis]);
  return { origin: vec3((axis) => domain.lo[axis] + (steps[axis] * Math.PI) / 6), steps, first: ZERO, shape };
}

function eighthDifference(v: Float64Array, at: number, s: number): number {
  const outer = v[at - 4 * s] + v[at + 4 * s] - 8 * (v[at - 3 * s] + v[at + 3 * s]);
  return Math.abs(outer + 28 * (v[at - 2 * s] + v[at + 2 * s]) - 56 * (v[at - s] + v[at + s]) + 70 * v[at]);
}

/** Sums the differences along the axes on which they fit. */
function largestIn(values: Float64Array, [nx, ny, nz]: Vec3, { lo, hi }: Box): { node: Vec3; size: number } {
  let [size, best] = [0, 0];
  for (let i = lo[0] | 0; i < hi[0]; i++) {
    for (let j = lo[1] | 0; j < hi[1]; j++) {
      for (let k = lo[2] | 0, at = ((i * ny + j) * nz + k) | 0; k < hi[2]; k++, at++) {
        let sum = k >= 4 && k < nz - 4 ? eighthDifference(values, at, 1) : 0;
        if (j >= 4 && j < ny - 4) sum += eighthDifference(values, at, nz | 0);
        if (i >= 4 && i < nx - 4) sum += eighthDifference(values, at, (ny * nz) | 0);
        if (sum > size && sum > NOISE * Math.abs(values[at])) {
          size = sum;
          best = at;
        }
      }
    }
  }
  return { node: sampleAt(best, [nx, ny, nz]), size };
}

const positionOf = ({ origin, steps }: Points, node: Vec3): Vec3 =>
  vec3((axis) => origin[axis] + node[axis] * steps[axis]);

/** The samples a side of a cell of the scan, which yields at most one bump. */
export const SCAN_CELL: number = 8;

/** The local maxima of the difference in one layer of cells. */
export function bumpsIn(values: Float64Array, points: Points, layer: number): Bump[] {
  const { shape } = points;
  const all = { lo: ZERO, hi: shape };
  const bumps: Bump[] = [];
  const [, rows, columns] = shape.map((n) => Math.ceil(n / SCAN_CELL));
  eachNode({ lo: [layer, 0, 0], hi: [layer + 1, rows, columns] }, (cell) => {
    const lo = vec3((axis) => SCAN_CELL * cell[axis]);
    const { node, size } = largestIn(values, shape, overlap(all, grow({ lo, hi: lo }, 0, SCAN_CELL)));
    const around = overlap(all, grow({ lo: node, hi: node }, 1, 2));
    if (size > 0 && largestIn(values, shape, around).size <= size)
      bumps.push({ at: positionOf(points, node), size });
  });
  return bumps;
}

const look: Float64Array = new Float64Array(LOOK ** 3);

/** Halves the step around a bump until its difference dies away, which shows how wide it is. */
export function lookClosely(density: Density, { lo, hi }: Domain, scanSteps: Vec3, bump: Bump): FoundFeature {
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
