/** A few far particles would coarsen a fitted mesh for all. They stay off it, and their pairs are summed exactly. */
import type { Particles } from '../../geometry/types.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import { sampleOf } from '../../solvers/particles/types.js';
import { type Cloud, checkCloud } from './cloud.js';
import { periodOf } from './images.js';
import type { ParticleSettings } from './options.js';

const SAMPLE: number = 4096;
/** Beyond each face of the core's box lie up to about this many, and this share. One may, in any but the least cloud. */
const [MOST_BEYOND, MOST_SHARE, FEWEST_PARTICLES] = [128, 1 / 20, 8];
/** The mesh is kept to twice the core's box if all the particles would make it this much longer again. */
const LEAST_GAIN: number = 1.5;

export interface Split {
  /** The particles for the mesh, and the caller's index of each. */
  readonly core: Cloud;
  readonly inside: Int32Array;
  readonly outliers: Cloud;
  readonly outside: Int32Array;
}

function subsetOf({ positions, charges, metadata }: Particles, indices: Int32Array): Cloud {
  const subset = {
    positions: new Float64Array(3 * indices.length),
    charges: new Float64Array(indices.length),
    metadata,
  };
  for (let m = 0; m < indices.length; m++) {
    subset.charges[m] = charges[indices[m]];
    for (let axis = 0; axis < 3; axis++) subset.positions[3 * m + axis] = positions[3 * indices[m] + axis];
  }
  return checkCloud(subset);
}

export function splitOutliers(cloud: Cloud, { request, boundaries }: ParticleSettings): Split | undefined {
  const { positions, lo, hi } = cloud;
  const count = cloud.charges.length;
  if (request.kind === 'fixed' || count < FEWEST_PARTICLES) return undefined;
  const sample = sampleOf(count, SAMPLE);
  const trimmed = Math.max(1, Math.floor(sample.length * Math.min(MOST_SHARE, MOST_BEYOND / count)));
  const limits = AXES.map((axis) => {
    const sorted = Float64Array.from(sample, (n) => positions[3 * n + axis]).sort();
    return [sorted[trimmed], sorted[sorted.length - 1 - trimmed]];
  });
  // A flat core can take particles just off its plane at no loss.
  const least = Math.max(...limits.map(([low, high]) => high - low)) * 2 ** -20;
  const rooms = vec3((axis) =>
    periodOf(boundaries[axis]) > 0 ? Infinity : Math.max(least, limits[axis][1] - limits[axis][0]),
  );
  if (least === 0 || AXES.every((axis) => hi[axis] - lo[axis] <= 2 * LEAST_GAIN * rooms[axis]))
    return undefined;
  const [x, y, z] = limits.map(([low, high]) => (low + high) / 2);
  const order = new Int32Array(count);
  let [kept, left] = [0, count];
  for (let n = 0; n < count; n++) {
    const isInside =
      Math.abs(positions[3 * n] - x) <= rooms[0] &&
      Math.abs(positions[3 * n + 1] - y) <= rooms[1] &&
      Math.abs(positions[3 * n + 2] - z) <= rooms[2];
    order[isInside ? kept++ : --left] = n;
  }
  const [inside, outside] = [order.subarray(0, kept), order.subarray(kept)];
  return { core: subsetOf(cloud, inside), inside, outliers: subsetOf(cloud, outside), outside };
}
