import {
  type Int,
  int,
  kernel,
  lanes,
  loop,
  loopWhileBelow,
  Variable,
  vec,
  walk,
  when,
} from '../language.js';
import { range } from './strip.js';

/** The rows of a product that are summed at once. */
export const PRODUCT_ROWS: number = 4;

/** `eachBlock` describes the loop over the columns: it calls `multiply` with a first column and a count of vectors. */
const product = (eachBlock: (columns: Int, multiply: (column: Int, vectors: number) => void) => void) =>
  kernel(
    ['ptr', 'int', 'ptr', 'int', 'ptr', 'int', 'int', 'int', 'int'],
    (target, targetPitch, left, leftPitch, right, rightPitch, rows, inner, columns) =>
      eachBlock(columns, (column, vectors) =>
        loop(0, rows, PRODUCT_ROWS, (row) => {
          const offsets = range(vectors).map((n) => n * lanes());
          const sums = range(PRODUCT_ROWS).map(() => offsets.map(() => new Variable(vec(0))));
          const leftRows = range(PRODUCT_ROWS).map((i) => [left.at(row.add(i).mul(leftPitch)), 1] as const);
          walk(inner, [[right.at(column), rightPitch], ...leftRows], (from, ...factors) => {
            const values = offsets.map((offset) => from.load(offset));
            for (const [i, factor] of factors.entries()) {
              const weight = factor.broadcast();
              for (const [j, sum] of sums[i].entries()) sum.set(sum.addProduct(values[j], weight));
            }
          });
          for (const [i, line] of sums.entries()) {
            const to = target.at(row.add(i).mul(targetPitch).add(column));
            for (const [j, sum] of line.entries()) to.store(sum, offsets[j]);
          }
        }),
      ),
  );

/**
 * target = left·right, where `left` is `rows` × `inner` and `right` is `inner` × `columns`. Each array comes with its
 * pitch. Rows are rounded up to `PRODUCT_ROWS`, and columns to at most a whole strip.
 */
export const multiplyMatrices = product((columns, multiply) =>
  loop(0, columns, 2 * lanes(), (column) => multiply(column, 2)),
);

/** The same for short rows, where padding would be much of the work: columns are rounded up to one vector. */
export const multiplyNarrowMatrices = product((columns, multiply) => {
  const column = new Variable(int(0));
  const take = (vectors: number): void => {
    multiply(column, vectors);
    column.set(column.add(vectors * lanes()));
  };
  const isLeft = (vectors: number): Int =>
    columns
      .sub(column)
      .add(lanes() - 1)
      .div(lanes())
      .equal(vectors);
  // Without fused products, which two lanes may mean, three vectors need more than the sixteen registers.
  loopWhileBelow(column, columns, () =>
    when(
      isLeft(1),
      () => take(1),
      () => {
        if (lanes() === 2) take(2);
        else
          when(
            isLeft(2).add(isLeft(4)),
            () => take(2),
            () => take(3),
          );
      },
    ),
  );
});
