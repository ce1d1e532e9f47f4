/** The loops of a hierarchy's patches. */
import { kernelGroup } from '../group.js';
import { int, kernel, lanes, loop, type Ptr, Variable, type Vec, vec, walk, when } from '../language.js';
import { range } from './strip.js';

/**
 * Solves a 27-point stencil along z, with zeros beyond both ends, for each sine mode along x and y.
 *
 * data     [ky][z][kx], in place: `sheets` × `height` × `columns` in whole vectors, with `rows` of the height in use
 * alongX   the eigenvalue of δx² for each column; `alongY` that of δy² for each sheet
 * stencil  8 coefficients, as in `Stencil`
 * scratch  (rows + 2) × columns: the off-diagonal, the diagonal, and for each row the off-diagonal over its pivot
 */
const solveModes = kernel(
  ['ptr', 'int', 'int', 'int', 'int', 'ptr', 'ptr', 'ptr', 'ptr'],
  (data, sheets, height, rows, columns, alongX, alongY, stencil, scratch) => {
    const [offDiagonal, diagonal, ratios] = [scratch, scratch.at(columns), scratch.at(columns.mul(2))];
    const back = columns.mul(-1);
    walk(sheets, [[data, height.mul(columns)] as const, [alongY, 1] as const], (sheet, eigenvalue) => {
      const [c0, c1, c4, c5] = [0, 1, 4, 5].map((term) =>
        stencil.broadcast(term).addProduct(stencil.broadcast(term + 2), eigenvalue.broadcast()),
      );
      loop(0, columns, lanes(), (column) => {
        const x = alongX.at(column).load();
        const a = c1.addProduct(c5, x);
        const b = c0.addProduct(c4, x).subProduct(a, 2);
        const inverse = vec(1).div(b);
        offDiagonal.at(column).store(a);
        diagonal.at(column).store(b);
        ratios.at(column).store(a.mul(inverse));
        sheet.at(column).store(sheet.at(column).load().mul(inverse));
      });
      walk(rows.sub(1), [[sheet, columns] as const, [ratios, columns] as const], (before, ratio) =>
        loop(0, columns, lanes(), (column) => {
          const a = offDiagonal.at(column).load();
          const inverse = vec(1).div(diagonal.at(column).load().subProduct(a, ratio.at(column).load()));
          const cell = before.at(column).at(columns);
          ratio.at(column).at(columns).store(a.mul(inverse));
          cell.store(cell.load().subProduct(a, before.at(column).load()).mul(inverse));
        }),
      );
      const last = rows.sub(2).mul(columns);
      walk(rows.sub(1), [[sheet.at(last), back] as const, [ratios.at(last), back] as const], (row, ratio) =>
        loop(0, columns, lanes(), (column) => {
          const cell = row.at(column);
          cell.store(cell.load().subProduct(ratio.at(column).load(), cell.at(columns).load()));
        }),
      );
    });
  },
);

/**
 * The modes along x and y of a source that lies in the first and last layers across x and across y.
 *
 * data     [ky][z][kx]: `sheets` × `height` × `columns`, in whole vectors
 * acrossX  the two layers across x, each as [ky][z]; `acrossY` the two across y, as [z][kx]
 * pitch    between the rows of a layer, and `second` from the first layer of a pair to the other
 * sinesX   each mode's value in the first layer, and `pitch` later in the last; likewise `sinesY`
 */
const spreadLayers = kernel(
  ['ptr', 'int', 'int', 'int', 'ptr', 'ptr', 'int', 'int', 'ptr', 'ptr'],
  (data, sheets, height, columns, acrossX, acrossY, pitch, second, sinesX, sinesY) => {
    const bySheet = [[data, height.mul(columns)] as const, [acrossX, pitch] as const, [sinesY, 1] as const];
    walk(sheets, bySheet, (sheet, line, sine) => {
      const [firstY, lastY] = [sine.broadcast(), sine.at(pitch).broadcast()];
      walk(
        height,
        [[sheet, columns] as const, [line, 1] as const, [acrossY, pitch] as const],
        (row, cell, layer) => {
          const [firstX, lastX] = [cell.broadcast(), cell.at(second).broadcast()];
          loop(0, columns, lanes(), (column) => {
            const [sines, values] = [sinesX.at(column), layer.at(column)];
            const fromX = sines.load().mul(firstX).addProduct(sines.at(pitch).load(), lastX);
            row
              .at(column)
              .store(fromX.addProduct(values.load(), firstY).addProduct(values.at(second).load(), lastY));
          });
        },
      );
    });
  },
);

/** target *= source, on blocks with a plane and a row stride each. Rows are rounded up to whole vectors. */
const multiplyBlock = kernel(
  ['ptr', 'int', 'int', 'ptr', 'int', 'int', 'int', 'int', 'int'],
  (target, targetX, targetY, source, sourceX, sourceY, planes, rows, columns) =>
    walk(planes, [[target, targetX] as const, [source, sourceX] as const], (targetPlane, sourcePlane) =>
      walk(rows, [[targetPlane, targetY] as const, [sourcePlane, sourceY] as const], (to, from) =>
        loop(0, columns, lanes(), (column) =>
          to.at(column).store(to.at(column).load().mul(from.at(column).load())),
        ),
      ),
    ),
);

/** Writes to `result` a vector whose greatest lane is the largest magnitude in `rows` rows that lie `pitch` apart. */
const largestInRows = kernel(['ptr', 'ptr', 'int', 'int', 'int'], (result, block, pitch, rows, columns) => {
  const largest = new Variable(vec(0));
  const done = columns.div(lanes()).mul(lanes());
  walk(rows, [[block, pitch]], (row) => {
    const inRow = new Variable(row.at(done).load().keepLanes(columns.sub(done)).abs());
    loop(0, done, lanes(), (column) => inRow.set(inRow.max(row.at(column).load().abs())));
    largest.set(largest.max(inRow));
  });
  result.store(largest);
});

/**
 * Replaces some samples on each of `rows` × `columns` lines by combinations of the line's samples.
 *
 * block    the first line's first sample, with the strides between rows, between columns and along a line
 * table    the counts of sources and of targets, the place on the line of each, and then weights[target][source]
 * spare    a vector for each source, and one more
 */
const remakeLines = kernel(
  ['ptr', 'int', 'int', 'int', 'int', 'int', 'ptr', 'ptr'],
  (block, rowStride, columnStride, stride, rows, columns, table, spare) => {
    const [sources, targets] = [table.loadInt(0), table.loadInt(1)];
    const targetPlaces = table.at(2).at(sources);
    const result = spare.at(sources.mul(lanes()));
    /** `count` lines, side by side in the lanes. */
    const remake = (line: Ptr, count: number, isContiguous: boolean): void => {
      walk(sources, [[table.at(2), 1] as const, [spare, lanes()] as const], (place, to) => {
        const from = line.at(place.loadInt().mul(stride));
        if (isContiguous) to.store(from.load());
        else if (count === 1) to.store(from.broadcast());
        else for (const lane of range(count)) to.store(from.at(columnStride.mul(lane)).loadReal(), lane);
      });
      walk(
        targets,
        [[targetPlaces, 1] as const, [targetPlaces.at(targets), sources] as const],
        (place, row) => {
          const sum: Variable<'vec'> = new Variable(vec(0));
          walk(sources, [[spare, lanes()] as const, [row, 1] as const], (value, weight) =>
            sum.set(sum.addProduct(value.load(), weight.broadcast())),
          );
          const to = line.at(place.loadInt().mul(stride));
          (isContiguous ? to : result).store(sum as Vec);
          if (!isContiguous)
            for (const lane of range(count)) to.at(columnStride.mul(lane)).store(result.loadReal(lane));
        },
      );
    };
    const done = columns.div(lanes()).mul(lanes());
    walk(rows, [[block, rowStride]], (row) => {
      loop(0, done, lanes(), (column) =>
        when(
          columnStride.equal(int(1)),
          () => remake(row.at(column), lanes(), true),
          () => remake(row.at(column.mul(columnStride)), lanes(), false),
        ),
      );
      loop(done, columns, 1, (column) => remake(row.at(column.mul(columnStride)), 1, false));
    });
  },
);

export const PATCHES = kernelGroup('patches', {
  solveModes,
  spreadLayers,
  multiplyBlock,
  largestInRows,
  remakeLines,
});
