import { kernel, lanes, loop, Variable, vec, walk } from '../language.js';
import { range } from './strip.js';

/** The rows of a product that are summed at once. */
export const PRODUCT_ROWS: number = 4;

/**
 * target = left·right, where `left` is `rows` × `inner` and `right` is `inner` × `columns`. Each array comes with its
 * pitch. Rows are rounded up to `PRODUCT_ROWS`, and columns to at most a whole strip.
 */
export const multiplyMatrices = kernel(
  ['ptr', 'int', 'ptr', 'int', 'ptr', 'int', 'int', 'int', 'int'],
  (target, targetPitch, left, leftPitch, right, rightPitch, rows, inner, columns) => {
    const offsets = [0, lanes()];
    loop(0, columns, 2 * lanes(), (column) =>
      loop(0, rows, PRODUCT_ROWS, (row) => {
        const sums = range(PRODUCT_ROWS).map(() => offsets.map(() => new Variable(vec(0))));
        const leftRows = range(PRODUCT_ROWS).map((i) => [left.at(row.add(i).mul(leftPitch)), 1] as const);
        walk(inner, [[right.at(column), rightPitch], ...leftRows], (from, ...factors) => {
          const values = offsets.map((offset) => from.load(offset));
          for (const [i, factor] of factors.entries()) {
            const weight = factor.broadcast();
            for (const [j, sum] of sums[i].entries()) sum.set(sum.addProduct(values[j], weight));
          }
        });
        for (const [i, pair] of sums.entries()) {
          const to = target.at(row.add(i).mul(targetPitch).add(column));
          for (const [j, sum] of pair.entries()) to.store(sum, offsets[j]);
        }
      }),
    );
  },
);
