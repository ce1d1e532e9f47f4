import { type Axis, pointCount } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import { intersect, type Range, shapeOf, withSpan } from './ranges.js';
import type { Row } from './stencil.js';

/** Values on a range of samples, in the order of a grid. */
export interface ValueBlock extends Range {
  readonly values: Float64Array;
}

export function emptyWindow(range: Range): ValueBlock {
  return { lo: range.lo, hi: range.hi, values: new Float64Array(pointCount(shapeOf(range))) };
}

// Indices are stored as doubles. `Math.trunc` lets the loops that use them run on integers.
export function lengthOf({ lo, hi }: Range, axis: Axis): number {
  return Math.trunc(hi[axis] - lo[axis] + 1);
}

export function offsetIn({ lo, hi }: Range, i: number, j: number, k: number): number {
  return Math.trunc(((i - lo[0]) * (hi[1] - lo[1] + 1) + j - lo[1]) * (hi[2] - lo[2] + 1) + k - lo[2]);
}

export function strideOf(range: Range, axis: Axis): number {
  return axis === 2 ? 1 : lengthOf(range, 2) * (axis === 1 ? 1 : lengthOf(range, 1));
}

export function windowOf(box: Range & { readonly id: number }, data: BoxValues): ValueBlock {
  return { lo: box.lo, hi: box.hi, values: data[box.id] };
}

/** Copies the samples that `from`, `to` and `part` have in common. */
export function copyCommon(from: ValueBlock, to: ValueBlock, part: Range = to): void {
  const i0 = Math.max(from.lo[0], to.lo[0], part.lo[0]);
  const j0 = Math.max(from.lo[1], to.lo[1], part.lo[1]);
  const k0 = Math.max(from.lo[2], to.lo[2], part.lo[2]);
  const planes = Math.trunc(Math.min(from.hi[0], to.hi[0], part.hi[0]) - i0 + 1);
  const rows = Math.trunc(Math.min(from.hi[1], to.hi[1], part.hi[1]) - j0 + 1);
  const length = Math.trunc(Math.min(from.hi[2], to.hi[2], part.hi[2]) - k0 + 1);
  const source = from.values;
  const target = to.values;
  const readStride = lengthOf(from, 2);
  const writeStride = lengthOf(to, 2);
  for (let i = 0; i < planes; i++) {
    let read = offsetIn(from, i0 + i, j0, k0);
    let write = offsetIn(to, i0 + i, j0, k0);
    for (let j = 0; j < rows; j++, read += readStride, write += writeStride) {
      for (let k = 0; k < length; k++) target[write + k] = source[read + k];
    }
  }
}

export function rowsAlong<R>({ lo, hi }: Range, axis: Axis, rowAt: (index: number) => R): R[] {
  const rows: R[] = [];
  for (let index = lo[axis]; index <= hi[axis]; index++) rows.push(rowAt(index));
  return rows;
}

/** Sets the samples of `window` that lie in `part`. */
export function fillPart(window: ValueBlock, part: Range, value: number): void {
  const { lo, hi } = intersect(window, part);
  for (let i = lo[0]; i <= hi[0] && lo[2] <= hi[2]; i++) {
    for (let j = lo[1]; j <= hi[1]; j++) {
      window.values.fill(value, offsetIn(window, i, j, lo[2]), offsetIn(window, i, j, hi[2]) + 1);
    }
  }
}

/** Applies `rows` along one axis, giving the samples from `first` on. Samples outside `from` are zero. */
export function applyRows(from: ValueBlock, axis: Axis, first: number, rows: readonly Row[]): ValueBlock {
  const to = emptyWindow(withSpan(from, axis, first, first + rows.length - 1));
  const [source, target] = [from.values, to.values];
  const inner = strideOf(from, axis);
  const length = lengthOf(from, axis);
  const outer = source.length / (inner * length);
  for (let r = 0; r < rows.length; r++) {
    const { weights } = rows[r];
    const start = Math.trunc(rows[r].first - from.lo[axis]);
    const begin = Math.max(0, -start);
    const end = Math.min(Math.trunc(rows[r].count), length - start);
    for (let o = 0; o < outer; o++) {
      const write = (o * rows.length + r) * inner;
      const read = (o * length + start) * inner;
      for (let k = 0; k < inner; k++) {
        let sum = 0;
        for (let n = begin; n < end; n++) sum += weights[n] * source[read + n * inner + k];
        target[write + k] = sum;
      }
    }
  }
  return to;
}
