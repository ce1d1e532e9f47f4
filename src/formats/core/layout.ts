// Checks and small conversions of geometry that the formats share.

import type { GridLayout, Spacing, Vec3 } from '../../geometry/types.js';
import { AXES, cellVolume, pointCount, type Steps, stepVectors, vec3 } from '../../geometry/vectors.js';
import { invalid, unsupported } from './errors.js';
import { checkLimit } from './limits.js';

export function toVec3(numbers: ArrayLike<number>, first = 0): Vec3 {
  return vec3((axis) => numbers[first + axis]);
}

export function originOf(layout: GridLayout): Vec3 {
  return layout.origin ?? [0, 0, 0];
}

/** A crystal's edges from their lengths and the angles α, β, γ in degrees: a along x, and b in the xy plane. */
export function crystalEdges(lengths: Vec3, angles: Vec3): Steps {
  // Image processing programs leave the angles at zero.
  const [cosA, cosB, cosC] = angles.map((x) => (x === 90 || x === 0 ? 0 : Math.cos((x * Math.PI) / 180)));
  const sinC = Math.sqrt(1 - cosC ** 2);
  const y = (cosA - cosB * cosC) / sinC;
  return [
    [lengths[0], 0, 0],
    scaled([cosC, sinC, 0], lengths[1]),
    scaled([cosB, y, Math.sqrt(1 - cosB ** 2 - y ** 2)], lengths[2]),
  ];
}

export function describeShape(shape: readonly number[]): string {
  return shape.join(' × ');
}

export function checkedShape(counts: ArrayLike<number>): Vec3 {
  const shape = toVec3(counts);
  if (!shape.every((count) => Number.isInteger(count) && count > 0)) {
    throw invalid(`the grid size ${describeShape(shape)} is not three positive whole numbers`);
  }
  checkLimit('points', pointCount(shape));
  return shape;
}

/** The three steps if the axes run along +x, +y and +z. */
export function alignedSteps(spacing: Spacing): Vec3 | undefined {
  const steps = stepVectors(spacing);
  const isAligned = AXES.every((axis) => steps[axis].every((x, other) => (other === axis ? x > 0 : x === 0)));
  return isAligned ? vec3((axis) => steps[axis][axis]) : undefined;
}

/** The same, for a format that can hold nothing else. */
export function requireAligned(spacing: Spacing, format: string): Vec3 {
  const steps = alignedSteps(spacing);
  if (steps) return steps;
  throw unsupported(`${format} cannot hold rotated, skewed or reversed axes: use .cube, .dx, .npz or .vti`);
}

/** Whether three finite steps span a volume, at any scale. */
function spansVolume(steps: Steps): boolean {
  const unit = (step: Vec3): Vec3 => vec3((axis) => step[axis] / Math.hypot(...step));
  return cellVolume([unit(steps[0]), unit(steps[1]), unit(steps[2])]) > 1e-12;
}

/** A file's step vectors in their simplest form: three numbers where that says it all. */
export function checkedSpacing(vectors: readonly Vec3[]): Spacing {
  const steps: Steps = [vectors[0], vectors[1], vectors[2]];
  if (!spansVolume(steps)) throw invalid(`the axes (${steps.join('), (')}) do not span a volume`);
  return alignedSteps(steps) ?? steps;
}

export function scaled(vector: Vec3, factor: number): Vec3 {
  return vec3((axis) => vector[axis] * factor);
}

export function wholeNumber(value: number, least: number, what: string): number {
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw invalid(`${what} is ${value}, not a whole number from ${least} up`);
}

/** The first coordinate and the step, if the coordinates are even but for rounding to six digits. */
export function evenAxis(coordinates: ArrayLike<number>): { first: number; step: number } | undefined {
  const [first, last] = [coordinates[0], coordinates[coordinates.length - 1]];
  const step = coordinates.length > 1 ? (last - first) / (coordinates.length - 1) : 1;
  const slack = Math.min(1e-5 * Math.max(Math.abs(first), Math.abs(last)), 0.02 * Math.abs(step));
  for (let i = 0; i < coordinates.length; i++)
    if (!(Math.abs(coordinates[i] - first - i * step) <= slack)) return undefined;
  return { first, step };
}
