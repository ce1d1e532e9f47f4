/** Dense matrices applied along the axes of a small 3D array. Rows and columns may run over as in `multiplyNarrowMatrices`. */
import { kernelGroup } from '../group.js';
import { call, int, kernel, lanes, loop, vec, walk } from '../language.js';
import { multiplyNarrowMatrices } from './matrices.js';

/**
 * Each of `planes` planes of the target is left·plane·right.
 *
 * - `source`: planes of `inRows` × `inColumns`, with its plane and row pitches
 * - `left`: `outRows` × `inRows`; `right`: `inColumns` × `outColumns`
 * - `scratch`: `inRows` rows of the target's row pitch
 */
const mapPlanes = kernel(
  [
    'ptr',
    'int',
    'int',
    'ptr',
    'int',
    'int',
    'ptr',
    'int',
    'ptr',
    'int',
    'int',
    'int',
    'int',
    'int',
    'int',
    'ptr',
  ],
  (
    target,
    targetPlane,
    targetRow,
    source,
    sourcePlane,
    sourceRow,
    left,
    leftPitch,
    right,
    rightPitch,
    planes,
    inRows,
    inColumns,
    outRows,
    outColumns,
    scratch,
  ) =>
    walk(planes, [[target, targetPlane] as const, [source, sourcePlane] as const], (to, from) => {
      call(
        multiplyNarrowMatrices,
        scratch,
        targetRow,
        from,
        sourceRow,
        right,
        rightPitch,
        inRows,
        inColumns,
        outColumns,
      );
      call(
        multiplyNarrowMatrices,
        to,
        targetRow,
        left,
        leftPitch,
        scratch,
        targetRow,
        outRows,
        inRows,
        outColumns,
      );
    }),
);

/**
 * Along the first axis, in place: to modes, times a symbol, and back. It goes by slabs of one row from each plane,
 * which stay in the first cache. The modes of an axis are 1, cos, sin, cos, sin, …, so mode m has wave (m + 1)/2.
 *
 * - `data`: `inPlanes` planes of `rows` × `columns`, and then `outPlanes` such planes
 * - `forward`: modes × `inPlanes`; `inverse`: `outPlanes` × modes
 * - `symbol`: [wave of the row][wave of the first axis][`rowPitch` columns]
 * - `bands`: for each wave of the row, the modes of the first axis beyond which the symbol is zero
 * - `scratch`: 2·`waves` rows
 */
const filterAcrossPlanes = kernel(
  [
    'ptr',
    'int',
    'int',
    'int',
    'int',
    'int',
    'int',
    'ptr',
    'int',
    'ptr',
    'int',
    'ptr',
    'int',
    'ptr',
    'real',
    'ptr',
  ],
  (
    data,
    planePitch,
    rowPitch,
    rows,
    columns,
    inPlanes,
    outPlanes,
    forward,
    forwardPitch,
    inverse,
    inversePitch,
    symbol,
    waves,
    bands,
    scale,
    scratch,
  ) =>
    loop(0, rows, 1, (row) => {
      const wave = row.add(1).div(int(2));
      const modes = bands.at(wave).loadInt();
      const slab = data.at(row.mul(rowPitch));
      call(
        multiplyNarrowMatrices,
        scratch,
        rowPitch,
        forward,
        forwardPitch,
        slab,
        planePitch,
        modes,
        inPlanes,
        columns,
      );
      loop(0, modes, 1, (mode) => {
        const factors = symbol.at(
          wave
            .mul(waves)
            .add(mode.add(1).div(int(2)))
            .mul(rowPitch),
        );
        const values = scratch.at(mode.mul(rowPitch));
        loop(0, columns, lanes(), (column) => {
          const at = values.at(column);
          at.store(at.load().mul(factors.at(column).load().mul(scale.splat())));
        });
      });
      call(
        multiplyNarrowMatrices,
        slab,
        planePitch,
        inverse,
        inversePitch,
        scratch,
        rowPitch,
        outPlanes,
        modes,
        columns,
      );
    }),
);

/**
 * Adds a block of `planes` × `rows` × `columns` to another. Each comes with its plane and row pitches. Rows are too
 * short here for `addBlock`, so this rewrites the target up to a whole vector beyond each, with what it held.
 */
const addPatch = kernel(
  ['ptr', 'int', 'int', 'ptr', 'int', 'int', 'int', 'int', 'int'],
  (target, targetPlane, targetRow, source, sourcePlane, sourceRow, planes, rows, columns) =>
    walk(planes, [[target, targetPlane] as const, [source, sourcePlane] as const], (toPlane, fromPlane) =>
      loop(0, columns, lanes(), (column) => {
        const ones = vec(1).keepLanes(columns.sub(column));
        const cursors = [
          [toPlane.at(column), targetRow] as const,
          [fromPlane.at(column), sourceRow] as const,
        ];
        walk(rows, cursors, (to, from) => to.store(to.load().add(from.load().whereLess(vec(0), ones))));
      }),
    ),
);

export const TENSORS = kernelGroup('tensors', {
  addPatch,
  mapPlanes,
  filterAcrossPlanes,
  multiplyNarrowMatrices,
});
