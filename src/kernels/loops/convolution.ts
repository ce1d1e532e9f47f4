/**
 * The convolution of one complex slab in two dimensions, by twisted transforms. Between its three steps the slab
 * is a list of strips, transposed: for each `LINES` frequencies down the slab, one strip for them and one for
 * their negatives.
 *
 *     re, im     [row][column], `pitch` apart
 *     strips     [group of LINES frequencies][sign][column][STRIP], with `stripCells` to a sign
 *
 * `table` is always that of the axis which is transformed: see `readAxis`.
 */
import {
  type Int,
  kernel,
  lanes,
  loop,
  min,
  type Ptr,
  select,
  transposeSquare,
  Variable,
  vec,
} from '../language.js';
import { range, STRIP } from './strip.js';
import {
  type AxisTable,
  LINES,
  loadParts,
  loadRow,
  type Row,
  readAxis,
  rowVectors,
  storeParts,
  storeRow,
  swapped,
  swappedInverse,
  transformRows,
} from './twisted.js';

/** Visits each vector of frequencies, with the place of its first in the strips that start at `first`. */
function eachTile(axis: AxisTable, first: Ptr, stripCells: Int, visit: (k: Int, tile: Ptr) => void): void {
  loop(0, axis.length, lanes(), (k) => {
    const group = k.div(LINES);
    visit(
      k,
      first.at(
        group
          .mul(stripCells)
          .add(k.sub(group.mul(LINES)))
          .mul(2),
      ),
    );
  });
}

/** The inverse transform at row j, from the FFTs of the swapped spectra at θ and at −θ. */
function joinHalves(axis: AxisTable, j: Int): Row {
  const [positive, negative] = axis.work.map((strip) => swappedInverse(axis, strip, j));
  return swapped(positive).map(([re, im], i) => [re.add(negative[i][0]), im.add(negative[i][1])]);
}

/** Transforms down each of the `columns` columns of `re` and `im`, into `strips`. */
export const spreadSlab = kernel(
  ['ptr', 'ptr', 'int', 'ptr', 'ptr', 'int', 'int'],
  (table, strips, stripCells, re, im, pitch, columns) => {
    const axis = readAxis(table);
    const [work] = axis.work;
    loop(0, columns, LINES, (column) =>
      loop(0, 2, 1, (negative) => {
        const [first, second] = [select(negative, im, re).at(column), select(negative, re, im).at(column)];
        transformRows(axis, work, columns.sub(column), (j) => {
          const [a, b] = [first.at(j.mul(pitch)), second.at(j.mul(pitch))];
          a.prefetch(LINES);
          return loadParts(a, b);
        });
        eachTile(axis, strips.at(negative.mul(stripCells).add(column.mul(STRIP))), stripCells, (k, tile) => {
          const rows = range(lanes()).map((i) => axis.frequency(work, min(k.add(i), axis.length)));
          for (const offset of rowVectors()) {
            for (const part of [0, lanes()]) {
              const square = transposeSquare(rows.map((row) => row.load(2 * offset + part)));
              for (const [i, value] of square.entries()) {
                tile.prefetch((LINES + offset + i) * STRIP + part);
                tile.store(value, (offset + i) * STRIP + part);
              }
            }
          }
        });
      }),
    );
  },
);

/**
 * Convolves down the strips, which hold `lines` frequencies of each sign.
 * - `spectrum`: real factors, as [sign of the lines][sign down the strip][group of lines][length][width].
 * - `quadrantCells`: from one pair of signs to the next. It is 0 for a kernel that is even along each axis.
 */
export const convolveStrips = kernel(
  ['ptr', 'ptr', 'int', 'int', 'ptr', 'int', 'int'],
  (table, strips, stripCells, lines, spectrum, width, quadrantCells) => {
    const axis = readAxis(table);
    const blockCells = axis.length.mul(width);
    loop(0, lines, LINES, (line) => {
      const [group, columns] = [line.div(LINES), lines.sub(line)];
      loop(0, 2, 1, (negative) => {
        const strip = strips.at(group.mul(2).add(negative).mul(stripCells));
        const block = spectrum.at(group.mul(blockCells).add(negative.mul(quadrantCells).mul(2)));
        const filter = (to: Ptr, from: Ptr, factors: Ptr, ahead: (k: Int, factor: Ptr) => Ptr): void => {
          loop(0, axis.length, 1, (k) => {
            const factor = factors.at(k.mul(width));
            ahead(k, factor).prefetch();
            factor.at(blockCells).prefetch();
            const product = loadRow(axis.frequency(from, k)).map(([re, im], i) => {
              const weight = factor.load(i * lanes());
              return [re.mul(weight), im.mul(weight)] as const;
            });
            storeRow(to.at(k.mul(STRIP)), swapped(product));
          });
          axis.fft(to, columns);
        };
        const [first, second] = axis.work;
        const read = (j: Int): Row => loadRow(strip.at(j.mul(STRIP)));
        const nextStrip = (k: Int): Ptr => strip.at(stripCells.add(k.mul(STRIP)));
        transformRows(axis, first, columns, (j) => swapped(read(j)));
        filter(second, first, block.at(quadrantCells), nextStrip);
        transformRows(axis, strip, columns, read);
        filter(first, strip, block, (k) => nextStrip(k).at(LINES));
        loop(0, axis.count, 1, (j) => storeRow(strip.at(j.mul(STRIP)), joinHalves(axis, j)));
      });
    });
  },
);

/** The inverse of `spreadSlab`, unnormalised. Writes to `product` the real inner product of the old and new sheets. */
export const gatherSlab = kernel(
  ['ptr', 'ptr', 'int', 'ptr', 'ptr', 'int', 'int', 'ptr'],
  (table, strips, stripCells, re, im, pitch, columns, product) => {
    const axis = readAxis(table);
    const total = new Variable(vec(0));
    loop(0, columns, LINES, (column) => {
      const left = columns.sub(column);
      loop(0, 2, 1, (negative) => {
        const work = select(negative, axis.work[1], axis.work[0]);
        eachTile(axis, strips.at(negative.mul(stripCells).add(column.mul(STRIP))), stripCells, (k, tile) => {
          const rows = work.at(k.mul(STRIP));
          for (const offset of rowVectors()) {
            for (const part of [0, lanes()]) {
              const cells = range(lanes()).map((i) => (offset + i) * STRIP + part);
              for (const cell of cells) tile.prefetch(cell + LINES * STRIP);
              for (const [i, value] of transposeSquare(cells.map((cell) => tile.load(cell))).entries())
                rows.store(value, i * STRIP + 2 * offset + lanes() - part);
            }
          }
        });
        axis.fft(work, left);
      });
      const sums = rowVectors().map(() => new Variable(vec(0)));
      loop(0, axis.count, 1, (j) => {
        const [toRe, toIm] = [re, im].map((sheet) => sheet.at(j.mul(pitch).add(column)));
        toRe.prefetch(LINES);
        toIm.prefetch(LINES);
        const [before, after] = [loadParts(toRe, toIm), joinHalves(axis, j)];
        for (const [i, sum] of sums.entries())
          sum.set(sum.add(before[i][0].mul(after[i][0]).addProduct(before[i][1], after[i][1])));
        storeParts(toRe, toIm, after);
      });
      for (const [i, sum] of sums.entries()) total.set(total.add(sum.keepLanes(left.sub(i * lanes()))));
    });
    product.store(total.sum());
  },
);
