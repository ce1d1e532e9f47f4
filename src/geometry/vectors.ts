import type { GridLayout, Spacing, Vec3 } from './types.js';

export type Axis = 0 | 1 | 2;
export const AXES: readonly Axis[] = [0, 1, 2];

/** The step vectors of the three index directions. */
export type Steps = readonly [Vec3, Vec3, Vec3];

/** The lowest and highest corner of a region of space. */
export interface Bounds {
  readonly lo: Vec3;
  readonly hi: Vec3;
}

export function vec3(component: (axis: Axis) => number): Vec3 {
  return [component(0), component(1), component(2)];
}

export function pointCount(shape: Vec3): number {
  return shape[0] * shape[1] * shape[2];
}

/** The sample (i, j, k) that has this index. */
export function sampleAt(index: number, shape: Vec3): Vec3 {
  return [
    Math.floor(index / (shape[1] * shape[2])),
    Math.floor(index / shape[2]) % shape[1],
    index % shape[2],
  ];
}

export function stepVectors(spacing: Spacing): Steps {
  const step = (axis: Axis): Vec3 => {
    const entry = typeof spacing === 'number' ? spacing : spacing[axis];
    return typeof entry === 'number' ? vec3((other) => (other === axis ? entry : 0)) : entry;
  };
  return [step(0), step(1), step(2)];
}

export function dot(a: Vec3, b: Vec3): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function cross(a: Vec3, b: Vec3): Vec3 {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

export function cellVolume(spacing: Spacing): number {
  const [a, b, c] = stepVectors(spacing);
  return Math.abs(dot(a, cross(b, c)));
}

/** The position of the sample at `index`, which may be fractional. */
export function positionOf(layout: GridLayout, index: Vec3): Vec3 {
  const [a, b, c] = stepVectors(layout.spacing);
  return vec3(
    (axis) => (layout.origin?.[axis] ?? 0) + index[0] * a[axis] + index[1] * b[axis] + index[2] * c[axis],
  );
}

export function shortestStep(spacing: Spacing): number {
  return Math.min(...stepVectors(spacing).map((step) => Math.hypot(...step)));
}
