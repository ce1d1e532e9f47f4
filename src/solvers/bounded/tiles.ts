/** Brings lines of an array to the kernels as the columns of a sheet, and takes them back. */
import type { Vec3 } from '../../geometry/types.js';
import type { FactoredTransform } from '../../kernels/factored-transform.js';
import type { Sheet } from '../../kernels/fourier.js';
import { pitchFor, STRIP } from '../../kernels/loops/strip.js';
import {
  type ArrayRef,
  type ArrayView,
  type Machine,
  rowsAt,
  runIn,
  type View,
} from '../../kernels/machine.js';
import { sheetPitch } from './layout.js';

/** Cell (row, column) is at `at + row·rowStride + column·columnStride`. */
export interface StridedTile {
  readonly array: ArrayRef;
  readonly at: number;
  readonly rows: number;
  readonly columns: number;
  readonly rowStride: number;
  readonly columnStride: number;
  /** Each column stands for this many, which follow each other in memory and in a sheet. */
  readonly bundle: number;
}

/** Rows further apart than this many times their length are copied: strip by strip, they would miss every cache. */
const NEAR_ROWS: number = 2;

export const turnedTile = (tile: StridedTile): StridedTile => ({
  ...tile,
  rows: tile.columns,
  columns: tile.rows,
  rowStride: tile.columnStride,
  columnStride: tile.rowStride,
});

/** A tile of bundles as a block: in its array, in a sheet at `at`, and its shape. */
function bundled(tile: StridedTile, at: number): [stored: ArrayView, local: View, shape: Vec3] {
  const { array, rows, columns, rowStride, columnStride, bundle } = tile;
  const pitch = sheetPitch(columns * bundle);
  if (columnStride === bundle)
    return [runIn(array, tile.at, rowStride), rowsAt(at, pitch), [1, rows, columns * bundle]];
  // Column by column, in the order of the array.
  const stored: ArrayView = { array, at: tile.at, strides: [columnStride, rowStride, 1] };
  return [stored, { at, strides: [bundle, pitch, 1] }, [columns, rows, bundle]];
}

/** Whether the cells are next to each other down the columns, and not along the rows. */
const runsDown = ({ rowStride, columnStride }: StridedTile): boolean => rowStride === 1 && columnStride !== 1;

const viewOf = ({ array, at, rowStride, columnStride }: StridedTile): ArrayView => ({
  at,
  strides: [0, rowStride, columnStride],
  array,
});

export class TileMover {
  /** `staging` is a scratch sheet, whose contents no call keeps. */
  constructor(
    private readonly machine: Machine,
    private readonly staging: number,
  ) {}

  /** Where kernels can use a tile in its array, if its first `cells` cells all lie within that. */
  private inPlace(
    { array, at, columns, rowStride, columnStride }: StridedTile,
    cells: number,
  ): number | undefined {
    const suits = columnStride === 1 && rowStride <= NEAR_ROWS * columns && at + cells <= array.length;
    return suits ? this.machine.inPlace(array, at, cells) : undefined;
  }

  private readRows(tile: StridedTile, scratch: number, rowsRead: number): Sheet {
    const { rows, columns, rowStride } = tile;
    const at = this.inPlace(tile, (rowsRead - 1) * rowStride + pitchFor(columns) + STRIP);
    if (at !== undefined) return { at, pitch: rowStride };
    const pitch = sheetPitch(columns);
    this.machine.load(rowsAt(scratch, pitch), viewOf(tile), [1, rows, columns]);
    return { at: scratch, pitch };
  }

  /** The tile where it lies, or a copy at `scratch`. */
  read(tile: StridedTile, scratch: number): Sheet {
    const { rows, columns } = tile;
    if (tile.bundle > 1) {
      const [stored, local, shape] = bundled(tile, scratch);
      this.machine.load(local, stored, shape);
      return { at: scratch, pitch: local.strides[1] };
    }
    if (!runsDown(tile)) return this.readRows(tile, scratch, rows);
    const source = this.readRows(turnedTile(tile), this.staging, pitchFor(columns));
    const pitch = sheetPitch(columns);
    // A band of lines at a time, so that memory is read in order.
    for (let first = 0; first < columns; first += STRIP) {
      const [from, count] = [source.at + first * source.pitch, Math.min(STRIP, columns - first)];
      this.machine.kernels.transpose(scratch + first, pitch, from, source.pitch, count, rows);
    }
    return { at: scratch, pitch };
  }

  /** Lets `fill` write a whole tile to a sheet, with its columns as rows if `turned`. */
  writeThrough(tile: StridedTile, fill: (sheet: Sheet, turned: boolean) => void): void {
    const stored = runsDown(tile) ? turnedTile(tile) : tile;
    const sheet = { at: this.staging, pitch: sheetPitch(stored.columns) };
    fill(sheet, stored !== tile);
    this.machine.store(viewOf(stored), rowsAt(sheet.at, sheet.pitch), [1, stored.rows, stored.columns]);
  }

  /** Writes the transform of the columns of `source` to a tile. `source` may be that tile in place. */
  write(transform: FactoredTransform, source: Sheet, tile: StridedTile): void {
    const { rows, columns, rowStride, columnStride } = tile;
    if (tile.bundle > 1) {
      const [stored, local, shape] = bundled(tile, this.staging);
      transform.run(source, { at: local.at, pitch: local.strides[1] }, columns * tile.bundle, false);
      this.machine.store(stored, local, shape);
      return;
    }
    const at = this.inPlace(tile, (rows - 1) * rowStride + columns);
    // A last strip that is not whole would run into the next row.
    const done = at === undefined ? 0 : columns - (columns % STRIP);
    if (at !== undefined) transform.run(source, { at, pitch: rowStride }, done, false);
    if (done === columns) return;
    this.writeThrough(
      { ...tile, at: tile.at + done * columnStride, columns: columns - done },
      (sheet, turned) =>
        transform.run({ at: source.at + done, pitch: source.pitch }, sheet, columns - done, turned),
    );
  }
}
