/** Moves blocks to and from arrays outside a WebAssembly heap, which its kernels cannot reach. */
import { isShared } from '../base/allocate.js';
import { copierBetween, MEMCPY_COUNT } from '../base/copy.js';
import type { Vec3 } from '../geometry/types.js';
import type { View } from './machine.js';

/**
 * Below this length a loop beats the runtime's copy, whose call takes as long as a short row. In shared memory that
 * holds up to `MEMCPY_COUNT`.
 */
const LONG_ROW: number = 64;

/** A whole number that V8 has kept as a double would make it convert every index in the loops below. */
const asIndex = (value: number): number => (value < 2 ** 31 ? value | 0 : value);

type Rows = (
  to: Float64Array,
  at: number,
  pitch: number,
  from: Float64Array,
  start: number,
  stride: number,
  rows: number,
  columns: number,
) => void;

const copyRows: Rows = (to, at, pitch, from, start, stride, rows, columns) => {
  for (let row = 0, t = at, s = start; row < rows; row++, t += pitch, s += stride) {
    let k = 0;
    for (; k < columns - 3; k += 4) {
      const a = from[s + k];
      const b = from[s + k + 1];
      const c = from[s + k + 2];
      const d = from[s + k + 3];
      to[t + k] = a;
      to[t + k + 1] = b;
      to[t + k + 2] = c;
      to[t + k + 3] = d;
    }
    for (; k < columns; k++) to[t + k] = from[s + k];
  }
};

/** Four rows side by side, so that four streams from main memory are under way at once. */
const copyLongRows: Rows = (to, at, pitch, from, start, stride, rows, columns) => {
  let [row, t, s] = [0, at, start];
  for (; row < rows - 3; row += 4, t += 4 * pitch, s += 4 * stride) {
    for (let k = 0; k < columns; k++) {
      to[t + k] = from[s + k];
      to[t + pitch + k] = from[s + stride + k];
      to[t + 2 * pitch + k] = from[s + 2 * stride + k];
      to[t + 3 * pitch + k] = from[s + 3 * stride + k];
    }
  }
  copyRows(to, t, pitch, from, s, stride, rows - row, columns);
};

export function copyBetween(
  to: Float64Array,
  target: View,
  from: Float64Array,
  source: View,
  shape: Vec3,
): void {
  const [t0, t1, t2] = target.strides.map(asIndex);
  const [s0, s1, s2] = source.strides.map(asIndex);
  const [planes, rows, columns] = shape.map(asIndex);
  const isContiguous = t2 === 1 && s2 === 1;
  const isLong = columns >= LONG_ROW;
  const byRuntime = isContiguous && isLong && (columns >= MEMCPY_COUNT || !(isShared(to) || isShared(from)));
  const copyRun = byRuntime ? copierBetween(to, from) : undefined;
  for (let i = 0, t = asIndex(target.at), s = asIndex(source.at); i < planes; i++, t += t0, s += s0) {
    if (copyRun) for (let j = 0; j < rows; j++) copyRun(t + j * t1, s + j * s1, columns);
    else if (isContiguous) (isLong ? copyLongRows : copyRows)(to, t, t1, from, s, s1, rows, columns);
    else for (let j = 0; j < rows; j++) copyRows(to, t + j * t1, t2, from, s + j * s1, s2, columns, 1);
  }
}

export function addBetween(
  to: Float64Array,
  target: View,
  from: Float64Array,
  source: View,
  shape: Vec3,
): void {
  const [t0, t1, t2] = target.strides.map(asIndex);
  const [s0, s1, s2] = source.strides.map(asIndex);
  const [planes, rows, columns] = shape.map(asIndex);
  for (let i = 0; i < planes; i++) {
    for (let j = 0; j < rows; j++) {
      let t = asIndex(target.at) + i * t0 + j * t1;
      let s = asIndex(source.at) + i * s0 + j * s1;
      for (let k = 0; k < columns; k++, t += t2, s += s2) to[t] += from[s];
    }
  }
}
