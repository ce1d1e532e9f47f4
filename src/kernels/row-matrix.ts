import type { Sheet } from './fourier.js';
import type { Machine } from './machine.js';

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
    this.table = machine.allocate(rows.reduce((cells, terms) => cells + 1 + 2 * terms.length, 0));
    let at = this.table;
    for (const terms of rows) {
      machine.writeInts(at, [terms.length, ...terms.flatMap(([row]) => [row, 0])]);
      for (const [i, [, weight]] of terms.entries()) machine.heap[at + 2 + 2 * i] = weight;
      at += 1 + 2 * terms.length;
    }
  }

  /** target (+)= matrix·source, on whole strips of columns. */
  apply(source: Sheet, target: Sheet, columns: number, accumulates = false): void {
    const { machine, table, rows } = this;
    machine.kernels.combineRows(
      target.at,
      target.pitch,
      source.at,
      source.pitch,
      table,
      rows,
      columns,
      +accumulates,
    );
  }
}
