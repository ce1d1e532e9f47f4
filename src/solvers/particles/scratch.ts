import type { Vec3 } from '../../geometry/types.js';
import type { KernelsOf } from '../../kernels/group.js';
import { HeapRooms } from '../../kernels/heap-rooms.js';
import { PRODUCT_ROWS } from '../../kernels/loops/matrices.js';
import { oddLines, roundUp } from '../../kernels/loops/strip.js';
import { TENSORS } from '../../kernels/loops/tensors.js';
import type { View } from '../../kernels/machine.js';

/** Blocks of nodes in the heap, and the kernels that work on them. */
export class Scratch extends HeapRooms {
  /** Adds a block to another, both with contiguous rows, which starts `offset` cells into `target`. */
  add(target: View, offset: number, source: View, shape: Vec3): void {
    const [to, from] = [target.strides, source.strides];
    this.tensors.addPatch(
      target.at + offset,
      to[0],
      to[1],
      source.at,
      from[0],
      from[1],
      shape[0],
      shape[1],
      shape[2],
    );
  }

  /** Of a small block with contiguous rows. */
  sum({ at, strides }: View, shape: Vec3): number {
    const { heap } = this.machine;
    let sum = 0;
    for (let i = 0; i < shape[0]; i++) {
      for (let j = 0; j < shape[1]; j++) {
        const row = at + i * strides[0] + j * strides[1];
        for (let n = row; n < row + shape[2]; n++) sum += heap[n];
      }
    }
    return sum;
  }

  get tensors(): KernelsOf<typeof TENSORS> {
    return this.machine.use(TENSORS);
  }

  /** The columns that a product writes. */
  pitchFor(columns: number): number {
    return roundUp(columns, this.machine.lanes);
  }

  /** A block that products may write along any axis. */
  block(name: string, shape: Vec3): View {
    const row = this.pitchFor(shape[2]);
    const plane = oddLines(roundUp(shape[1], PRODUCT_ROWS) * row);
    return { at: this.room(name, roundUp(shape[0], PRODUCT_ROWS) * plane), strides: [plane, row, 1] };
  }
}

/** The cells from a block's corner to its cell `steps`·`index`. */
export const offsetIn = ({ strides }: View, index: Vec3, steps: number): number =>
  steps * (index[0] * strides[0] + index[1] * strides[1] + index[2] * strides[2]);

/** A matrix and its transpose, each with zeros up to whole strips. */
export interface MatrixPair {
  readonly plain: Float64Array;
  readonly transposed: Float64Array;
  readonly pitch: number;
}

export function matrixPair(
  rows: number,
  columns: number,
  entry: (row: number, column: number) => number,
): MatrixPair {
  const pitch = oddLines(Math.max(rows, columns));
  const [plain, transposed] = [rows, columns].map(
    (count) => new Float64Array((count + PRODUCT_ROWS) * pitch),
  );
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++)
      plain[row * pitch + column] = transposed[column * pitch + row] = entry(row, column);
  }
  return { plain, transposed, pitch };
}
