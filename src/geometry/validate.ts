/** Checks of what callers pass in. Each error names the thing at fault, as `what`. */

import { FreePoissonError } from '../base/errors.js';
import type { GridLayout, Spacing, Vec3 } from './types.js';
import { AXES, cross, dot, pointCount, sampleAt, stepVectors, vec3 } from './vectors.js';

export function invalid(message: string): FreePoissonError {
  return new FreePoissonError('INVALID_INPUT', message);
}

/** A short rendering of a value for a message. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 60));
  if (isList(value))
    return value.length > 6 ? `a list of ${value.length}` : `[${Array.from(value, show).join(', ')}]`;
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !isList(value);
}

function isTriple(value: unknown, accepts: (entry: number) => boolean): value is Vec3 {
  return isList(value) && value.length === 3 && AXES.every((axis) => accepts(value[axis] as number));
}

export function checkPoint(point: unknown, what: string): Vec3 {
  if (!isTriple(point, Number.isFinite))
    throw invalid(`${what} must be three finite numbers, not ${show(point)}`);
  return vec3((axis) => point[axis]);
}

/** Steps whose squares and cubes are far from overflow and underflow. */
const isStep = (step: number): boolean => typeof step === 'number' && step >= 1e-80 && step <= 1e80;

export function checkSpacing(spacing: unknown, what: string): Spacing {
  if (typeof spacing === 'number' && isStep(spacing)) return spacing;
  if (isTriple(spacing, isStep)) return vec3((axis) => spacing[axis]);
  if (!(isList(spacing) && spacing.length === 3 && AXES.every((axis) => isList(spacing[axis])))) {
    const forms = 'a positive number (from 1e-80 to 1e80), three of them, or three step vectors';
    throw invalid(`${what} must be ${forms}, not ${show(spacing)}`);
  }
  const [a, b, c] = AXES.map((axis) => checkPoint(spacing[axis], `${what}[${axis}]`));
  const lengths = [a, b, c].map((step) => Math.hypot(...step));
  if (
    !lengths.every(isStep) ||
    !(Math.abs(dot(a, cross(b, c))) > 1e-9 * lengths[0] * lengths[1] * lengths[2])
  ) {
    throw invalid(`the step vectors of ${what} must span a volume, and ${show(spacing)} do not`);
  }
  return [a, b, c];
}

/** A checked copy, which later changes to the caller's object cannot reach. */
export function checkLayout(layout: unknown, what = 'the grid'): Required<GridLayout> {
  if (!isRecord(layout))
    throw invalid(`${what} must be an object with a shape and a spacing, not ${show(layout)}`);
  const { shape, spacing, origin } = layout;
  if (!isTriple(shape, (n) => Number.isSafeInteger(n) && n >= 1)) {
    throw invalid(`the shape of ${what} must be three whole numbers of at least 1, not ${show(shape)}`);
  }
  return {
    shape: vec3((axis) => shape[axis]),
    spacing: checkSpacing(spacing, `the spacing of ${what}`),
    origin: origin === undefined ? [0, 0, 0] : checkPoint(origin, `the origin of ${what}`),
  };
}

/** Any list of numbers of the right length, as a Float64Array: the caller's own if it is one. */
export function checkValues(values: unknown, shape: Vec3, what = 'values'): Float64Array {
  if (!isList(values))
    throw invalid(`${what} must be a Float64Array or another list of numbers, not ${show(values)}`);
  if (values.length !== pointCount(shape)) {
    throw invalid(
      `${what} has length ${values.length}, but the shape ${shape.join('×')} needs ${pointCount(shape)}`,
    );
  }
  if (values instanceof Float64Array) return values;
  for (let i = 0; i < values.length; i++) {
    if (typeof values[i] !== 'number') throw invalid(`${what}[${i}] is ${show(values[i])}, not a number`);
  }
  return Float64Array.from(values as ArrayLike<number>);
}

/** Names the first value that is NaN or infinite. Solvers notice one at no cost, and only then is this called. */
export function checkFinite(values: Float64Array, shape: Vec3, what = 'values'): void {
  for (let i = 0; i < values.length; i++) {
    if (Number.isFinite(values[i])) continue;
    const index = sampleAt(i, shape);
    throw invalid(`${what} is ${values[i]} at index ${i}, which is sample [${index.join(', ')}]`);
  }
}

/** An array for results, which must not share memory with any of `inputs`. */
export function checkOutput(
  out: unknown,
  shape: Vec3,
  inputs: readonly Float64Array[],
  what = 'out',
): Float64Array {
  if (!(out instanceof Float64Array)) throw invalid(`${what} must be a Float64Array, not ${show(out)}`);
  checkValues(out, shape, what);
  const overlaps = ({ buffer, byteOffset, byteLength }: Float64Array): boolean =>
    buffer === out.buffer &&
    byteOffset < out.byteOffset + out.byteLength &&
    out.byteOffset < byteOffset + byteLength;
  if (inputs.some(overlaps)) throw invalid(`${what} overlaps the values, and inputs are never changed`);
  return out;
}

/** The step lengths, if the step vectors are at right angles. */
function orthogonalSteps(spacing: Spacing): Vec3 | undefined {
  const steps = stepVectors(spacing);
  const lengths = vec3((axis) => Math.hypot(...steps[axis]));
  const square = AXES.every((i) => {
    const j = (i + 1) % 3;
    return Math.abs(dot(steps[i], steps[j])) <= SAME_STEP * lengths[i] * lengths[j];
  });
  return square ? lengths : undefined;
}

/** The relative difference below which steps count as equal: rounding in the caller's arithmetic, no more. */
export const SAME_STEP: number = 1e-10;

/** The edge of the cells, if they are cubes. They may be rotated. */
export function cubicStep(spacing: Spacing): number | undefined {
  const lengths = orthogonalSteps(spacing);
  if (!lengths) return undefined;
  const [least, middle, most] = [...lengths].sort((a, b) => a - b);
  return most - least <= SAME_STEP * least ? middle : undefined;
}

/** For a result that is not finite although every value is. */
export function overflowError(): FreePoissonError {
  return invalid('the values are too large for this spacing: the potential or the energy overflows');
}
