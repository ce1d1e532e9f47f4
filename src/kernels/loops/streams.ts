/**
 * Passes over one plane of some boxes that a list in the heap describes. A script that calls them serves every
 * patch, since only the lists change:
 *
 *     list     | count | record 0 | record 1 | …
 *     record   | from | to | inPlane | rows | columns | planeStride | rowStride | array |
 *
 * A box has the planes `from` to `to` − 1, and in each `rows` × `columns` cells, which start `inPlane` cells into a
 * plane of the heap. If it also lies in an array outside, that has the two strides, and its first cell at `array`.
 */
import { kernelGroup } from '../group.js';
import {
  type Int,
  int,
  type Kernel,
  kernel,
  lanes,
  loop,
  type Ptr,
  Variable,
  type Vec,
  vec,
  walk,
  when,
} from '../language.js';
import { range, UPCOMING } from './strip.js';

export const BOX_RECORD = [
  'from',
  'to',
  'inPlane',
  'rows',
  'columns',
  'planeStride',
  'rowStride',
  'array',
] as const;
const ARRAY: number = BOX_RECORD.indexOf('array');

/** A box's share of one plane. */
interface Slice {
  readonly inPlane: Int;
  readonly rows: Int;
  readonly columns: Int;
  readonly outside: Ptr;
  readonly rowStride: Int;
}

function eachSlice(list: Ptr, x: Int, visit: (slice: Slice) => void): void {
  walk(list.loadInt(), [[list.at(1), BOX_RECORD.length]], (record) => {
    const [from, to, inPlane, rows, columns, planeStride, rowStride] = range(ARRAY).map((i) =>
      record.loadInt(i),
    );
    const outside = record.loadPtr(ARRAY).at(x.sub(from).mul(planeStride));
    when(from.sub(1).less(x).mul(x.less(to)), () => visit({ inPlane, rows, columns, outside, rowStride }));
  });
}

/** Visits a row by vectors, the last of which overlaps the one before, or by cells if it is shorter than one. */
function alongRow(columns: Int, byVector: (column: Int) => void, byCell: (column: Int) => void): void {
  const last = columns.sub(lanes());
  when(
    last.less(0),
    () => loop(0, columns, 1, byCell),
    () => {
      loop(0, last, lanes(), byVector);
      byVector(last);
    },
  );
}

/** `list`, `x`, and the heap's `plane` with its `pitch`. */
const SIGNATURE = ['ptr', 'int', 'ptr', 'int'] as const;

const clearSlices = kernel(SIGNATURE, (list, x, plane, pitch) =>
  eachSlice(list, x, ({ inPlane, rows, columns }) =>
    walk(rows, [[plane.at(inPlane), pitch]], (row) =>
      alongRow(
        columns,
        (column) => row.at(column).store(vec(0)),
        (column) => row.at(column).store(vec(0).paritySum(0)),
      ),
    ),
  ),
);

/** For lengths whose transforms do not fetch the upcoming rows. */
const ROWS_AHEAD: number = 4;

function copySlices(stores: boolean): Kernel<typeof SIGNATURE> {
  return kernel(SIGNATURE, (list, x, plane, pitch) =>
    eachSlice(list, x, ({ inPlane, rows, columns, outside, rowStride }) =>
      walk(rows, [[plane.at(inPlane), pitch] as const, [outside, rowStride] as const], (near, far) => {
        const [to, from] = stores ? [far, near] : [near, far];
        const ahead = far.at(rowStride.mul(ROWS_AHEAD));
        alongRow(
          columns,
          (column) => {
            ahead.at(column).prefetch();
            to.at(column).store(from.at(column).load());
          },
          (column) => to.at(column).store(from.at(column).loadReal()),
        );
      }),
    ),
  );
}

/** The cell `total` gains Σa, or Σa·b. `a` and `b` are planes of the heap with the same `pitch`. */
function sumSlices(multiplies: boolean): Kernel<['ptr', 'int', 'ptr', 'ptr', 'int', 'ptr']> {
  return kernel(['ptr', 'int', 'ptr', 'ptr', 'int', 'ptr'], (list, x, a, b, pitch, total) =>
    eachSlice(list, x, ({ inPlane, rows, columns }) => {
      const offsets = range(2).map((i) => i * lanes());
      const step = offsets.length * lanes();
      const [whole, sum] = [columns.div(step).mul(step), new Variable(vec(0))];
      const cursors = [a, b].map((plane) => [plane.at(inPlane), pitch] as const);
      walk(rows, cursors, (rowA, rowB) => {
        const term = (column: Int, offset: number): Vec => {
          const value = rowA.at(column).load(offset);
          return multiplies ? value.mul(rowB.at(column).load(offset)) : value;
        };
        // Summing each row apart shortens both the chain of dependent additions and the rounding error.
        const parts = offsets.map(
          (at) => new Variable(term(whole, at).keepLanes(columns.sub(whole).sub(at))),
        );
        loop(0, whole, step, (column) => {
          for (const [i, part] of parts.entries()) part.set(part.add(term(column, offsets[i])));
        });
        sum.set(sum.add(parts[0].add(parts[1])));
      });
      total.store(total.loadReal().add(sum.sum()));
    }),
  );
}

/** Makes the plane `x` of the first box that has one the `upcoming` rows, which transforms fetch as they work. */
const announceSlice = kernel(['ptr', 'int', 'ptr'], (list, x, upcoming) => {
  upcoming.store(int(0), UPCOMING.columns);
  eachSlice(list, x, ({ outside, rowStride, columns }) =>
    when(upcoming.loadInt(UPCOMING.columns).equal(0), () => {
      upcoming.store(outside, UPCOMING.start);
      upcoming.store(rowStride, UPCOMING.pitch);
      upcoming.store(columns, UPCOMING.columns);
    }),
  );
});

export const STREAMS = kernelGroup('streams', {
  setArray: kernel(['ptr', 'ptr'], (record, array) => record.store(array, ARRAY)),
  clearSlices,
  loadSlices: copySlices(false),
  storeSlices: copySlices(true),
  addUpSlices: sumSlices(false),
  addProductsOfSlices: sumSlices(true),
  announceSlice,
});
