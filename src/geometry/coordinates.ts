/** From positions back to indices, on any lattice. */
import type { GridLayout, Vec3 } from './types.js';
import { cross, dot, positionOf, type Steps, stepVectors, vec3 } from './vectors.js';

/** The gradients of the three indices. */
export function dualsOf([x, y, z]: Steps): Steps {
  const dual = (a: Vec3, b: Vec3, c: Vec3): Vec3 => {
    const normal = cross(b, c);
    return vec3((axis) => normal[axis] / dot(a, normal));
  };
  return [dual(x, y, z), dual(y, z, x), dual(z, x, y)];
}

/** The fractional indices of a position. */
export function coordinatesIn(origin: Vec3, duals: Steps, position: Vec3): Vec3 {
  const offset: Vec3 = [position[0] - origin[0], position[1] - origin[1], position[2] - origin[2]];
  return [dot(duals[0], offset), dot(duals[1], offset), dot(duals[2], offset)];
}

/** The bounding box of boxes with one spacing. */
export function hullOf(boxes: readonly GridLayout[]): Required<GridLayout> {
  const duals = dualsOf(stepVectors(boxes[0].spacing));
  const anchor = boxes[0].origin ?? [0, 0, 0];
  let [lo, hi]: Vec3[] = [[0, 0, 0], boxes[0].shape];
  for (const { origin, shape } of boxes.slice(1)) {
    const first = coordinatesIn(anchor, duals, origin ?? [0, 0, 0]).map(Math.round);
    [lo, hi] = [
      vec3((axis) => Math.min(lo[axis], first[axis])),
      vec3((axis) => Math.max(hi[axis], first[axis] + shape[axis])),
    ];
  }
  const shape = vec3((axis) => hi[axis] - lo[axis]);
  return { shape, spacing: boxes[0].spacing, origin: positionOf(boxes[0], lo) };
}
