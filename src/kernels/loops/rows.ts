/** Sparse matrices and filters that combine the rows of an array. */
import { call, kernel, lanes, loop, select, Variable, vec, walk, when } from '../language.js';
import { range, STRIP, stripVectors } from './strip.js';

/** Enough independent sums to hide the latency of a multiply-add. */
const SUMS: number = 8;

/** The target rows that are summed at once, and share the loads of their sources. */
export const rowsAtOnce = (width: number): number => (SUMS * width) / STRIP;

/**
 * target = matrix·source, or target += that if `accumulates`. The target is `rows` × `columns`, with columns rounded
 * up to whole strips, and both arrays come with their pitch. `matrix` has an entry for each group of target rows:
 *
 *     matrix   | a strip that takes the rows past the last | group 0 | group 1 | …
 *     group    | number of terms | term | term | …
 *     term     | source row | its weight in each of the group's `rowsAtOnce` rows |
 */
const combineSheet = kernel(
  ['ptr', 'int', 'ptr', 'int', 'ptr', 'int', 'int', 'int'],
  (target, targetPitch, source, sourcePitch, matrix, rows, columns, accumulates) => {
    const group = rowsAtOnce(lanes());
    const entry = new Variable(matrix.at(STRIP));
    loop(0, rows, group, (first) => {
      const terms = entry.loadInt();
      const targets = range(group).map((i) => {
        const isRow = first.add(i).less(rows);
        return [select(isRow, target.at(first.add(i).mul(targetPitch)), matrix), isRow.mul(STRIP)] as const;
      });
      walk(columns.add(STRIP - 1).div(STRIP), [[source, STRIP], ...targets], (strip, ...cells) => {
        const sums = cells.flatMap((to, i) =>
          stripVectors().map((offset) => ({ i, to, offset, sum: new Variable(vec(0)) })),
        );
        when(accumulates, () => {
          for (const { to, offset, sum } of sums) sum.set(to.load(offset));
        });
        walk(terms, [[entry.at(1), 1 + group]], (term) => {
          const from = strip.at(term.loadInt().mul(sourcePitch));
          const weights = range(group).map((i) => term.broadcast(1 + i));
          for (const offset of stripVectors()) {
            const value = from.load(offset);
            for (const { i, sum } of sums.filter((one) => one.offset === offset))
              sum.set(sum.addProduct(value, weights[i]));
          }
        });
        for (const { to, offset, sum } of sums) to.store(sum, offset);
      });
      entry.set(entry.at(terms.mul(1 + group).add(1)));
    });
  },
);

/** The same on each of `sheets` pairs of arrays, which lie `targetStride` and `sourceStride` apart. */
export const combineRows = kernel(
  ['ptr', 'int', 'ptr', 'int', 'ptr', 'int', 'int', 'int', 'int', 'int', 'int'],
  (
    target,
    targetPitch,
    source,
    sourcePitch,
    matrix,
    rows,
    columns,
    accumulates,
    sheets,
    targetStride,
    sourceStride,
  ) =>
    walk(sheets, [[target, targetStride] as const, [source, sourceStride] as const], (to, from) =>
      call(combineSheet, to, targetPitch, from, sourcePitch, matrix, rows, columns, accumulates),
    ),
);

/** target[i] = Σ weights[n]·source[i + n], for `taps` weights and `count` cells. It may touch 8·SUMS cells past those. */
export const applyTaps = kernel(
  ['ptr', 'ptr', 'ptr', 'int', 'int'],
  (target, source, weights, taps, count) => {
    loop(0, count, SUMS * lanes(), (cell) => {
      const sums = range(SUMS).map(() => new Variable(vec(0)));
      walk(taps, [[source.at(cell), 1] as const, [weights, 1] as const], (from, tap) => {
        const weight = tap.broadcast();
        for (const [i, sum] of sums.entries()) sum.set(sum.addProduct(from.load(i * lanes()), weight));
      });
      const to = target.at(cell);
      for (const [i, sum] of sums.entries()) to.store(sum, i * lanes());
    });
  },
);
