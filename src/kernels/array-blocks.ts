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

/** Moves `rows` × `columns` cells. They start at `at` in `to`, with rows `pitch` apart, and at `start` in `from`. */
type RowMover = (
  to: Float64Array,
  at: number,
  pitch: number,
  from: Float64Array,
  start: number,
  stride: number,
  rows: number,
  columns: number,
) => void;

const copyRows: RowMover = (to, at, pitch, from, start, stride, rows, columns) => {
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
const copyLongRows: RowMover = (to, at, pitch, from, start, stride, rows, columns) => {
  let row = 0;
  let t = at;
  let s = start;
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

const addRows: RowMover = (to, at, pitch, from, start, stride, rows, columns) => {
  for (let row = 0, t = at, s = start; row < rows; row++, t += pitch, s += stride)
    for (let k = 0; k < columns; k++) to[t + k] += from[s + k];
};

const runtimeRows: RowMover = (to, at, pitch, from, start, stride, rows, columns) => {
  const copyRun = copierBetween(to, from);
  for (let row = 0; row < rows; row++) copyRun(at + row * pitch, start + row * stride, columns);
};

/** Runs `move` on each plane. Where cells are not contiguous, a row counts as rows of one cell. */
function eachPlane(
  move: RowMover,
  to: Float64Array,
  target: View,
  from: Float64Array,
  source: View,
  shape: Vec3,
): void {
  const t = target.strides;
  const s = source.strides;
  const rows = asIndex(shape[1]);
  const columns = asIndex(shape[2]);
  for (let i = 0; i < shape[0]; i++) {
    const at = asIndex(target.at + i * t[0]);
    const start = asIndex(source.at + i * s[0]);
    if (t[2] === 1 && s[2] === 1) move(to, at, asIndex(t[1]), from, start, asIndex(s[1]), rows, columns);
    else
      for (let j = 0; j < rows; j++)
        move(
          to,
          asIndex(at + j * t[1]),
          asIndex(t[2]),
          from,
          asIndex(start + j * s[1]),
          asIndex(s[2]),
          columns,
          1,
        );
  }
}

export function copyBetween(
  to: Float64Array,
  target: View,
  from: Float64Array,
  source: View,
  shape: Vec3,
): void {
  const columns = target.strides[2] === 1 && source.strides[2] === 1 ? shape[2] : 1;
  const byRuntime = columns >= MEMCPY_COUNT || (columns >= LONG_ROW && !isShared(to) && !isShared(from));
  const move = byRuntime ? runtimeRows : columns >= LONG_ROW ? copyLongRows : copyRows;
  eachPlane(move, to, target, from, source, shape);
}

export function addBetween(
  to: Float64Array,
  target: View,
  from: Float64Array,
  source: View,
  shape: Vec3,
): void {
  eachPlane(addRows, to, target, from, source, shape);
}
