import type { Vec3 } from '../geometry/types.js';
import type { Axis } from '../geometry/vectors.js';
import { pitchFor } from '../kernels/loops/strip.js';
import type { Machine, View } from '../kernels/machine.js';
import type { RowMatrix } from '../kernels/row-matrix.js';
import { sheetAt } from '../kernels/sheets.js';

/** Applies one sparse matrix along each axis of a block: interpolation, restriction, shifts. */
export class AxisOperator {
  private readonly buffers: readonly number[];

  /** `largest` bounds the shape of every source and result. */
  constructor(
    private readonly machine: Machine,
    largest: Vec3,
  ) {
    const cells = pitchFor(largest[0] * largest[1]) * pitchFor(largest[2]);
    this.buffers = [machine.allocate(cells), machine.allocate(cells)];
  }

  /** The strides that a source of this shape must have. */
  static strides(shape: Vec3): Vec3 {
    return [shape[1] * pitchFor(shape[2]), pitchFor(shape[2]), 1];
  }

  /**
   * Returns the result, in scratch that the next call reuses. z goes first, since it needs transposes. `amend` is
   * shown the two sides of each pass, and may change the second.
   */
  apply(
    source: number,
    shape: Vec3,
    [alongX, alongY, alongZ]: readonly RowMatrix[],
    amend?: (axis: Axis, from: View, to: View) => void,
  ): View {
    const { transpose } = this.machine.kernels;
    const [a, b] = this.buffers;
    const [lines, columns] = [shape[0] * shape[1], alongZ.rows];
    const [turned, pitch] = [pitchFor(lines), pitchFor(columns)];
    transpose(a, turned, source, pitchFor(shape[2]), lines, shape[2]);
    alongZ.apply(sheetAt(a, lines), sheetAt(b, lines), lines);
    transpose(a, pitch, b, turned, columns, lines);
    const planeStride = alongY.rows * pitch;
    const afterZ: View = { at: a, strides: [shape[1] * pitch, pitch, 1] };
    const [afterY, afterX] = [b, a].map((at): View => ({ at, strides: [planeStride, pitch, 1] }));
    amend?.(2, { at: source, strides: AxisOperator.strides(shape) }, afterZ);
    alongY.applyAlong(1, afterZ, afterY, shape[0], columns);
    amend?.(1, afterZ, afterY);
    alongX.apply({ at: b, pitch: planeStride }, { at: a, pitch: planeStride }, planeStride);
    amend?.(0, afterY, afterX);
    return afterX;
  }

  /** The same with z last, which is faster where the result is the smaller block. */
  reduce(source: number, shape: Vec3, [alongX, alongY, alongZ]: readonly RowMatrix[]): View {
    const { transpose } = this.machine.kernels;
    const [a, b] = this.buffers;
    const result: Vec3 = [alongX.rows, alongY.rows, alongZ.rows];
    const strides = AxisOperator.strides(shape);
    const [lines, pitch] = [result[0] * result[1], strides[1]];
    alongX.apply({ at: source, pitch: strides[0] }, { at: a, pitch: strides[0] }, strides[0]);
    alongY.applyAlong(
      1,
      { at: a, strides },
      { at: b, strides: [result[1] * pitch, pitch, 1] },
      result[0],
      shape[2],
    );
    transpose(a, pitchFor(lines), b, pitch, lines, shape[2]);
    alongZ.apply(sheetAt(a, lines), sheetAt(b, lines), lines);
    transpose(a, pitchFor(result[2]), b, pitchFor(lines), result[2], lines);
    return { at: a, strides: AxisOperator.strides(result) };
  }
}
