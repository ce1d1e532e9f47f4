/**
 * The twisted transform X_k = Σ x_j e^(−ijθ_k), with θ_k = 2π(k + ¼)/length: an FFT of x_j e^(−iπj/(2·length)).
 * The θ_k and their negatives are the frequencies of an antiperiodic line of twice the length, which gives a
 * convolution all the room that zero padding does, and no zero is transformed. `twistedTable` prepares the tables.
 */
import { call, type Int, kernel, lanes, loop, min, type Ptr, type Vec, vec, walk } from '../language.js';
import { fftStrip } from './butterflies.js';
import { range, STRIP } from './strip.js';
import { TABLE_HEADER } from './transforms.js';

/** The complex columns in a strip. */
export const LINES: number = STRIP / 2;

/** One row of `LINES` complex numbers, a vector at a time. */
export type Row = readonly (readonly [re: Vec, im: Vec])[];

/** The first column of each vector in a row. */
export const rowVectors = (): number[] => range(LINES / lanes()).map((i) => i * lanes());

export const loadRow = (from: Ptr): Row =>
  rowVectors().map((column) => [from.load(2 * column), from.load(2 * column + lanes())]);

export function storeRow(to: Ptr, row: Row): void {
  for (const [i, part] of row.flat().entries()) to.store(part, i * lanes());
}

/** A row of two sheets, which hold the real and the imaginary parts. */
export const loadParts = (re: Ptr, im: Ptr): Row =>
  rowVectors().map((column) => [re.load(column), im.load(column)]);

export function storeParts(re: Ptr, im: Ptr, row: Row): void {
  for (const [i, column] of rowVectors().entries()) {
    re.store(row[i][0], column);
    im.store(row[i][1], column);
  }
}

/** i times the conjugate. On both sides of a transform it negates the frequencies, or makes an FFT its inverse. */
export const swapped = (row: Row): Row => row.map(([re, im]) => [im, re]);

/** Multiplies by cos − i·sin, from the pair at `twist`. */
function twisted(row: Row, twist: Ptr): Row {
  const [cos, sin] = [twist.broadcast(0), twist.broadcast(1)];
  return row.map(([re, im]) => [re.mul(cos).addProduct(im, sin), im.mul(cos).subProduct(re, sin)]);
}

export interface AxisTable {
  readonly length: Int;
  /** The rows that are not zero, and that are wanted back. */
  readonly count: Int;
  readonly twists: Ptr;
  /** Two strips of scratch. */
  readonly work: readonly [Ptr, Ptr];
  /** Transforms the first `columns` columns of a strip in place. */
  fft(strip: Ptr, columns: Int): void;
  /** Where `fft` leaves frequency k. */
  frequency(strip: Ptr, k: Int): Ptr;
}

/** A table is | count | Fourier table | twists | strip | strip |, where all but the count are offsets from it. */
export function readAxis(table: Ptr): AxisTable {
  const [fourier, twists, first, second] = range(4).map((i) => table.at(table.loadInt(i + 1)));
  const field = (name: (typeof TABLE_HEADER)[number]): Int => fourier.loadInt(TABLE_HEADER.indexOf(name));
  const [passes, order, spare] = [field('passes'), field('order'), field('spare')].map((at) =>
    fourier.at(at),
  );
  const passCount = field('passCount');
  return {
    length: field('length'),
    count: table.loadInt(0),
    twists,
    work: [first, second],
    fft: (strip, columns) =>
      call(
        fftStrip,
        passes,
        passCount,
        strip,
        spare,
        min(columns.mul(2), STRIP),
        strip,
        columns.sub(columns),
      ),
    frequency: (strip, k) => strip.at(order.at(k).loadInt()),
  };
}

/** Leaves in `strip` the transform of the rows that `read` gives. */
export function transformRows(axis: AxisTable, strip: Ptr, columns: Int, read: (j: Int) => Row): void {
  loop(0, axis.count, 1, (j) => storeRow(strip.at(j.mul(STRIP)), twisted(read(j), axis.twists.at(j.mul(2)))));
  const zero = vec(0);
  walk(axis.length.sub(axis.count), [[strip.at(axis.count.mul(STRIP)), STRIP]], (row) =>
    storeRow(
      row,
      rowVectors().map(() => [zero, zero]),
    ),
  );
  axis.fft(strip, columns);
}

/** Row j of the unnormalised inverse transform, swapped, given the FFT of the swapped spectrum. */
export function swappedInverse(axis: AxisTable, strip: Ptr, j: Int): Row {
  return twisted(loadRow(axis.frequency(strip, j)), axis.twists.at(j.mul(2)));
}

/**
 * Transforms real columns. `re` holds `count` × `columns` values, and then with `im` the `length` × `columns`
 * results. Both have this `pitch`. For `table`, see `readAxis`.
 */
export const twistedForward = kernel(['ptr', 'ptr', 'ptr', 'int', 'int'], (table, re, im, pitch, columns) => {
  const axis = readAxis(table);
  const [strip] = axis.work;
  loop(0, columns, LINES, (column) => {
    transformRows(axis, strip, columns.sub(column), (j) => {
      const from = re.at(j.mul(pitch).add(column));
      from.prefetch(LINES);
      return rowVectors().map((offset) => [from.load(offset), vec(0)]);
    });
    loop(0, axis.length, 1, (k) => {
      const at = k.mul(pitch).add(column);
      im.at(at).prefetch(LINES);
      storeParts(re.at(at), im.at(at), loadRow(axis.frequency(strip, k)));
    });
  });
});

/** The reverse, with the same arguments: it writes scale·Re Σ X_k e^(ijθ_k) to `count` rows of `re`. */
export const twistedInverse = kernel(
  ['ptr', 'ptr', 'ptr', 'int', 'int', 'real'],
  (table, re, im, pitch, columns, scale) => {
    const axis = readAxis(table);
    const [strip] = axis.work;
    const factor = scale.splat();
    loop(0, columns, LINES, (column) => {
      const rows = [
        [strip, STRIP] as const,
        [re.at(column), pitch] as const,
        [im.at(column), pitch] as const,
      ];
      walk(axis.length, rows, (to, fromRe, fromIm) => {
        fromRe.prefetch(LINES);
        fromIm.prefetch(LINES);
        storeRow(to, loadParts(fromIm, fromRe));
      });
      axis.fft(strip, columns.sub(column));
      loop(0, axis.count, 1, (j) => {
        const to = re.at(j.mul(pitch).add(column));
        for (const [i, [, value]] of swappedInverse(axis, strip, j).entries())
          to.store(value.mul(factor), i * lanes());
      });
    });
  },
);
