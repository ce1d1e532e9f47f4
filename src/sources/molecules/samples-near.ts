import type { GridLayout, Vec3 } from '../../geometry/types.js';
import { cross, dot, stepVectors, vec3 } from '../../geometry/vectors.js';

/** A sample's place in the array, and its offset and distance from a centre. */
export interface NearSample {
  readonly index: number;
  readonly offset: Vec3;
  readonly r: number;
}

export function longestStep({ spacing }: GridLayout): number {
  return Math.max(...stepVectors(spacing).map((step) => Math.hypot(...step)));
}

/** The samples of a grid, with any axes, within `radius` of `centre`. */
export function samplesNear(
  { shape, spacing, origin }: Required<GridLayout>,
  centre: Vec3,
  radius: number,
): NearSample[] {
  const steps = stepVectors(spacing);
  const [a, b, c] = steps;
  const start = vec3((axis) => origin[axis] - centre[axis]);
  const [is, js, ks] = steps.map((step, axis) => {
    const normal = cross(steps[(axis + 1) % 3], steps[(axis + 2) % 3]);
    const middle = -dot(start, normal) / dot(step, normal);
    const reach = (radius * Math.hypot(...normal)) / Math.abs(dot(step, normal));
    return [Math.max(0, Math.ceil(middle - reach)), Math.min(shape[axis] - 1, Math.floor(middle + reach))];
  });
  const samples: NearSample[] = [];
  for (let i = is[0]; i <= is[1]; i++) {
    for (let j = js[0]; j <= js[1]; j++) {
      for (let k = ks[0]; k <= ks[1]; k++) {
        const offset = vec3((axis) => start[axis] + i * a[axis] + j * b[axis] + k * c[axis]);
        const r = Math.sqrt(dot(offset, offset));
        if (r <= radius) samples.push({ index: (i * shape[1] + j) * shape[2] + k, offset, r });
      }
    }
  }
  return samples;
}
