// Moves values between a file's order and ours, a slab at a time.

import type { Vec3 } from '../../geometry/types.js';
import { type Axis, pointCount, vec3 } from '../../geometry/vectors.js';
import type { IndexBox } from './lattice.js';

/** Fills `out` with the next numbers of a file, or fails. */
export type NumberStream = (out: Float64Array) => Promise<void>;

/** A file's axes from the slowest to the fastest. */
export type AxisOrder = readonly [Axis, Axis, Axis];
export const Z_FASTEST: AxisOrder = [0, 1, 2];
export const X_FASTEST: AxisOrder = [2, 1, 0];

export interface Volume {
  readonly shape: Vec3;
  readonly values: Float64Array;
}

/** Enough planes that a transposition uses whole cache lines, unless they are very large. */
function planesPerSlab(plane: number, planes: number): number {
  return Math.min(
    planes,
    Math.max(1, Math.min(16, Math.floor(2 ** 22 / plane)), Math.floor(2 ** 16 / plane)),
  );
}

/** Reads a block of `shape`, stored in `order`, into `target` with its first point at index `corner`. */
export async function readBlock(
  stream: NumberStream,
  target: Volume,
  order: AxisOrder,
  shape: Vec3 = target.shape,
  corner: Vec3 = [0, 0, 0],
): Promise<void> {
  const { values } = target;
  const [planes, rows, columns] = order.map((axis) => shape[axis]);
  if (order === Z_FASTEST && planes * rows * columns === values.length) return stream(values);

  const strides = [target.shape[1] * target.shape[2], target.shape[2], 1];
  const [planeStride, rowStride, columnStride] = order.map((axis) => strides[axis]);
  const start = corner[0] * strides[0] + corner[1] * strides[1] + corner[2];
  const plane = rows * columns;
  const depth = planesPerSlab(plane, planes);
  const slab = new Float64Array(depth * plane);
  const scatter = (offset: number, count: number): void => {
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++) {
        const to = offset + row * rowStride + column * columnStride;
        const from = row * columns + column;
        for (let p = 0; p < count; p++) values[to + p * planeStride] = slab[from + p * plane];
      }
    }
  };
  for (let first = 0; first < planes; first += depth) {
    const count = Math.min(depth, planes - first);
    await stream(slab.subarray(0, count * plane));
    scatter(start + first * planeStride, count);
  }
}

export function streamOf(values: Float64Array): NumberStream {
  let used = 0;
  return async (out) => {
    out.set(values.subarray(used, used + out.length));
    used += out.length;
  };
}

/** A box of a volume. Its values are moved to the front of the same array. */
export function cropped({ shape: outer, values }: Volume, { lo, shape }: IndexBox): Volume {
  if (pointCount(shape) === values.length) return { shape, values };
  for (let row = 0; row < shape[0] * shape[1]; row++) {
    const from =
      ((lo[0] + Math.floor(row / shape[1])) * outer[1] + lo[1] + (row % shape[1])) * outer[2] + lo[2];
    values.copyWithin(row * shape[2], from, from + shape[2]);
  }
  return { shape, values: values.subarray(0, pointCount(shape)) };
}

/** One component of a stream that holds `components` numbers for each point. */
export function component(stream: NumberStream, components: number, chosen: number): NumberStream {
  if (components === 1) return stream;
  const batch = Math.ceil(2 ** 16 / components);
  return async (out) => {
    const all = new Float64Array(Math.min(batch, out.length) * components);
    for (let first = 0; first < out.length; first += batch) {
      const count = Math.min(batch, out.length - first);
      await stream(all.subarray(0, count * components));
      for (let i = 0; i < count; i++) out[first + i] = all[i * components + chosen];
    }
  };
}

/** Slabs of the volumes' values with x fastest, interleaved point by point. Each is valid until the next. */
export function* xFastest(volumes: readonly Volume[]): Generator<Float64Array> {
  const [nx, ny, nz] = volumes[0].shape;
  const width = volumes.length;
  const plane = nx * ny * width;
  const depth = planesPerSlab(plane, nz);
  const slab = new Float64Array(depth * plane);
  const gather = (values: Float64Array, offset: number, first: number, count: number): void => {
    for (let j = 0; j < ny; j++) {
      for (let i = 0; i < nx; i++) {
        const from = (i * ny + j) * nz + first;
        const to = (j * nx + i) * width + offset;
        for (let k = 0; k < count; k++) slab[to + k * plane] = values[from + k];
      }
    }
  };
  for (let first = 0; first < nz; first += depth) {
    const count = Math.min(depth, nz - first);
    for (const [offset, { values }] of volumes.entries()) gather(values, offset, first, count);
    yield slab.subarray(0, count * plane);
  }
}

/** The numbers of the box `shape` in the middle of `outer`, all with x fastest. */
export async function withoutGhosts(numbers: NumberStream, outer: Vec3, shape: Vec3): Promise<NumberStream> {
  if (pointCount(outer) === pointCount(shape)) return numbers;
  const all = new Float64Array(pointCount(outer));
  await numbers(all);
  const [gx, gy, gz] = vec3((axis) => (outer[axis] - shape[axis]) / 2);
  let row = 0;
  return async (out) => {
    for (let at = 0; at < out.length; at += shape[0], row++) {
      const start = ((gz + Math.floor(row / shape[1])) * outer[1] + gy + (row % shape[1])) * outer[0] + gx;
      out.set(all.subarray(start, start + shape[0]), at);
    }
  };
}
