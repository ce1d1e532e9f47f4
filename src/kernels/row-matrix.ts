import type { Sheet } from './fourier.js';
import { rowsAtOnce } from './loops/rows.js';
import { range, STRIP } from './loops/strip.js';
import type { Machine, View } from './machine.js';

/** One row of a sparse matrix. */
export type Terms = readonly (readonly [sourceRow: number, weight: number])[];

/** A sparse matrix that acts on the rows of a sheet: interpolation, aliasing, shifting. */
export class RowMatrix {
  private readonly table: number;
  readonly rows: number;

  constructor(
    private readonly machine: Machine,
    rows: readonly Terms[],
  ) {
    this.rows = rows.length;
    const size = rowsAtOnce(machine.lanes);
    const groups = range(Math.ceil(rows.length / size)).map((group) => {
      const weights = new Map<number, number[]>();
      for (const [i, terms] of rows.slice(group * size, (group + 1) * size).entries()) {
        for (const [row, weight] of terms) {
          const column = weights.get(row) ?? new Array<number>(size).fill(0);
          weights.set(row, column);
          column[i] += weight;
        }
      }
      return weights;
    });
    this.table = machine.allocate(
      groups.reduce((cells, terms) => cells + 1 + (1 + size) * terms.size, STRIP),
    );
    let at = this.table + STRIP;
    for (const terms of groups) {
      machine.writeInts(at++, [terms.size]);
      for (const [row, weights] of terms) {
        machine.writeInts(at, [row]);
        machine.heap.set(weights, at + 1);
        at += 1 + size;
      }
    }
  }

  /** target (+)= matrix·source, on whole strips of columns. */
  apply(source: Sheet, target: Sheet, columns: number, accumulates = false): void {
    const { machine, table, rows } = this;
    // biome-ignore format: one line is easier to scan
    machine.kernels.combineRows(target.at, target.pitch, source.at, source.pitch, table, rows, columns, +accumulates, 1, 0, 0);
  }

  /** target = matrix·source along x or y of two blocks, which have `count` nodes along the other of the two. */
  applyAlong(axis: 0 | 1, source: View, target: View, count: number, columns: number): void {
    const [from, to] = [source.strides, target.strides];
    // biome-ignore format: one line is easier to scan
    this.machine.kernels.combineRows(target.at, to[axis], source.at, from[axis], this.table, this.rows, columns, 0, count, to[1 - axis], from[1 - axis]);
  }
}
