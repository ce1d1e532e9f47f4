/** Layouts of scratch arrays that suit the kernels. */
import type { Vec3 } from '../geometry/types.js';
import type { Sheet } from './fourier.js';
import { pitchFor, STRIP } from './loops/strip.js';
import type { Machine, View } from './machine.js';

/** The cells of a sheet that transforms may read or write, transposed or not. */
export function sheetCells(rows: number, columns: number): number {
  return pitchFor(rows) * pitchFor(columns);
}

export function sheetAt(at: number, columns: number): Sheet {
  return { at, pitch: pitchFor(columns) };
}

export function allocateSheet(machine: Machine, rows: number, columns: number): Sheet {
  return sheetAt(machine.allocate(sheetCells(rows, columns)), columns);
}

/** A sheet as a block of one plane. */
export function viewOf({ at, pitch }: Sheet, row = 0, column = 0): View {
  return { at: at + row * pitch + column, strides: [0, pitch, 1] };
}

/** Node 0 of a padded row lies this far before an aligned cell, so that the first interior node is aligned. */
const PADDED_LEAD: number = STRIP - 1;

/**
 * A block of `shape` nodes with one ghost node on every side, which stencils can run over. The view is at node 0.
 * Rows run on into each other, and each plane has a spare one for what kernels write past the end:
 *
 *     row      … | ghost | node 0 ‖ node 1 | … | last | ghost | padding …        ‖ starts a strip
 *     plane    | ghost row | row 0 | … | last | ghost row | spare row | 8 cells |
 */
export function allocatePadded(machine: Machine, shape: Vec3, ghostPlanes = 1): View {
  const pitch = pitchFor(shape[2] + 2);
  // An odd number of cache lines keeps the planes out of each other's cache sets.
  const planeStride = (shape[1] + 3) * pitch + 8;
  const start = machine.allocate((shape[0] + 2 * ghostPlanes) * planeStride);
  return { at: start + ghostPlanes * planeStride + pitch + PADDED_LEAD, strides: [planeStride, pitch, 1] };
}

/** Zeroes a padded block of `planes` planes, with its ghosts. */
export function clearPadded(machine: Machine, block: View, planes: number, ghostPlanes = 1): void {
  const [planeStride, pitch] = block.strides;
  machine.clear(
    block.at - ghostPlanes * planeStride - pitch - PADDED_LEAD,
    (planes + 2 * ghostPlanes) * planeStride,
  );
}
