/** Copies, sums and row operations on strided blocks. */
import {
  type Int,
  int,
  type Kernel,
  kernel,
  lanes,
  loop,
  min,
  type Ptr,
  select,
  transposeSquare,
  Variable,
  type Vec,
  vec,
  walk,
  when,
} from '../language.js';
import { LINE_CELLS, range } from './strip.js';

/**
 * target[column][row] = source[row][column]. The source is `rows` × `columns` and the target `columns` × `rows`,
 * each with its pitch. Both counts are rounded up to whole vectors.
 */
export const transpose = kernel(
  ['ptr', 'int', 'ptr', 'int', 'int', 'int'],
  (target, targetPitch, source, sourcePitch, rows, columns) => {
    const squares = (count: Int): Int => count.add(lanes() - 1).div(lanes());
    const across = [[source, lanes()] as const, [target, targetPitch.mul(lanes())] as const];
    walk(squares(columns), across, (sourceColumn, targetRow) => {
      const down = [[sourceColumn, sourcePitch.mul(lanes())] as const, [targetRow, lanes()] as const];
      walk(squares(rows), down, (from, to) => {
        const square = transposeSquare(range(lanes()).map((i) => from.at(sourcePitch.mul(i)).load()));
        for (const [i, row] of square.entries()) to.at(targetPitch.mul(i)).store(row);
      });
    });
  },
);

/**
 * - `target` and its three strides, then `source` and its three. Both are `planes` × `rows` × `columns`.
 * - Those three counts, and `scale`.
 * - `aligned`: the first column at which the target's first row starts a vector in memory.
 */
// biome-ignore format: one line is easier to scan
const BLOCK = ['ptr', 'int', 'int', 'int', 'ptr', 'int', 'int', 'int', 'int', 'int', 'int', 'real', 'int'] as const;
type BlockKernel = Kernel<typeof BLOCK>;

/** About how many cells ahead a copy asks for memory: rows far apart defeat the processor's own prefetcher. */
const PREFETCH_CELLS: number = 384;
/** The same for rows that go cell by cell, such as the ends of a volume's rows that make up one of its sides. */
const SHORT_ROWS_AHEAD: number = 24;

/** target (+)= scale·source on exactly a block. The two are the same block, or do not overlap. */
function blockKernel(accumulates: boolean): BlockKernel {
  return kernel(BLOCK, (target, targetX, targetY, targetZ, source, sourceX, sourceY, sourceZ, ...rest) => {
    const [planes, rows, columns, scale, aligned] = rest;
    const eachRow = (copyRow: (targetRow: Ptr, sourceRow: Ptr, row: Int) => void): void =>
      walk(planes, [[target, targetX] as const, [source, sourceX] as const], (targetPlane, sourcePlane) =>
        loop(0, rows, 1, (row) =>
          copyRow(targetPlane.at(row.mul(targetY)), sourcePlane.at(row.mul(sourceY)), row),
        ),
      );
    const byCells = (): void =>
      eachRow((targetRow, sourceRow) => {
        const ahead = sourceRow.at(sourceY.mul(SHORT_ROWS_AHEAD));
        for (const column of [int(0), columns.div(2), columns.sub(1)])
          ahead.at(sourceZ.mul(column)).prefetch();
        walk(columns, [[targetRow, targetZ] as const, [sourceRow, sourceZ] as const], (to, from) => {
          const value = from.loadReal().mul(scale);
          to.store(accumulates ? to.loadReal().add(value) : value);
        });
      });
    const byVectors = (): void => {
      const factor = scale.splat();
      const result = (to: Ptr, from: Ptr): Vec =>
        accumulates ? to.load().addProduct(from.load(), factor) : from.load().mul(factor);
      const rowsAhead = min(int(PREFETCH_CELLS).div(columns).add(1), rows);
      const vectors = columns.sub(aligned).div(lanes());
      eachRow((targetRow, sourceRow, row) => {
        const staysInPlane = row.add(rowsAhead).less(rows);
        const [targetAhead, sourceAhead] = [
          [targetX, targetY],
          [sourceX, sourceY],
        ].map(([plane, stride]) =>
          select(staysInPlane, rowsAhead.mul(stride), rowsAhead.sub(rows).mul(stride).add(plane)),
        );
        // The vectors at both ends overlap the aligned ones, so they are read first and written last.
        const ends = [int(0), columns.sub(lanes())].map((column) => {
          const [to, from] = [targetRow.at(column), sourceRow.at(column)];
          from.at(sourceAhead).prefetch();
          return { to, value: result(to, from) };
        });
        const cursors = [targetRow, sourceRow].map((start) => [start.at(aligned), lanes()] as const);
        walk(vectors, cursors, (to, from) => {
          from.at(sourceAhead).prefetch(lanes() - 1);
          to.at(targetAhead).prefetch();
          to.store(result(to, from));
        });
        for (const { to, value } of ends) to.store(value);
      });
    };
    when(
      targetZ
        .equal(1)
        .mul(sourceZ.equal(1))
        .mul(int(lanes() - 1).less(columns)),
      byVectors,
      byCells,
    );
  });
}

export const copyBlock: BlockKernel = blockKernel(false);
export const addBlock: BlockKernel = blockKernel(true);

/**
 * Writes Σa, Σ|a| and Σa·b to the three cells of `result`. `a` and `b` are `planes` × `rows` × `columns`, with
 * contiguous rows and the same `planeStride` and `rowStride`.
 */
export const measureBlock = kernel(
  ['ptr', 'ptr', 'ptr', 'int', 'int', 'int', 'int', 'int'],
  (result, a, b, planeStride, rowStride, planes, rows, columns) => {
    const totals = range(3).map(() => new Variable(vec(0)));
    const vectors = columns.div(lanes());
    const done = vectors.mul(lanes());
    walk(planes, [[a, planeStride] as const, [b, planeStride] as const], (planeA, planeB) =>
      walk(rows, [[planeA, rowStride] as const, [planeB, rowStride] as const], (rowA, rowB) => {
        // Summing each row apart shortens both the chain of dependent additions and the rounding error.
        const [lastA, lastB] = [rowA, rowB].map((row) => row.at(done).load().keepLanes(columns.sub(done)));
        const [sum, magnitude, product] = [lastA, lastA.abs(), lastA.mul(lastB)].map((v) => new Variable(v));
        walk(vectors, [[rowA, lanes()] as const, [rowB, lanes()] as const], (fromA, fromB) => {
          const value = fromA.load();
          sum.set(sum.add(value));
          magnitude.set(magnitude.add(value.abs()));
          product.set(product.addProduct(value, fromB.load()));
        });
        for (const [i, part] of [sum, magnitude, product].entries()) totals[i].set(totals[i].add(part));
      }),
    );
    for (const [i, total] of totals.entries()) result.store(total.sum(), i);
  },
);

/** data[row][column] *= a + b·profile[column], where factors[row] = (a, b). `data` is `rows` × `columns`. */
export const modulateRows = kernel(
  ['ptr', 'int', 'ptr', 'ptr', 'int', 'int'],
  (data, pitch, profile, factors, rows, columns) => {
    const done = columns.div(lanes()).mul(lanes());
    walk(rows, [[data, pitch] as const, [factors, 2] as const], (row, pair) => {
      const [a, b] = [pair.loadReal(0), pair.loadReal(1)];
      loop(0, done, lanes(), (column) => {
        const cell = row.at(column);
        cell.store(cell.load().mul(a.splat().addProduct(b.splat(), profile.at(column).load())));
      });
      loop(done, columns, 1, (column) => {
        const cell = row.at(column);
        cell.store(cell.loadReal().mul(a.add(b.mul(profile.at(column).loadReal()))));
      });
    });
  },
);

/** Sets exactly `planes` × `rows` × `columns` cells of `block`, whose rows are contiguous, to `value`. */
export const fillBlock = kernel(
  ['ptr', 'int', 'int', 'int', 'int', 'int', 'real'],
  (block, planeStride, rowStride, planes, rows, columns, value) => {
    const done = columns.div(lanes()).mul(lanes());
    walk(planes, [[block, planeStride]], (plane) =>
      walk(rows, [[plane, rowStride]], (row) => {
        loop(0, done, lanes(), (column) => row.at(column).store(value.splat()));
        loop(done, columns, 1, (column) => row.at(column).store(value));
      }),
    );
  },
);

/** Reads a cell of each cache line of `rows` × `columns` cells, with rows `pitch` apart. `dump` gets junk. */
export const touchRows = kernel(['ptr', 'int', 'int', 'int', 'ptr'], (block, pitch, rows, columns, dump) => {
  const junk = new Variable(int(0));
  walk(rows, [[block, pitch]], (row) =>
    loop(0, columns, LINE_CELLS, (column) => junk.set(junk.add(row.at(column).loadInt()))),
  );
  dump.store(junk);
});
