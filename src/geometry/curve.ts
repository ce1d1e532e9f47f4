/** The Hilbert curve, whose stretches are compact: tiles that follow each other on it are neighbours. */

import type { Vec3 } from './types.js';
import { AXES } from './vectors.js';

/** Three times as many bits still make an exact number. */
const MOST_BITS: number = 17;

/** The place on the curve of a cell of the cube with 2^bits cells a side (Skilling, AIP Conf. Proc. 707, 2004). */
function hilbertIndex(cell: Int32Array, bits: number): number {
  const top = 1 << (bits - 1);
  for (let bit = top; bit > 1; bit >>= 1) {
    for (let axis = 0; axis < 3; axis++) {
      const swapped = cell[axis] & bit ? 0 : (cell[0] ^ cell[axis]) & (bit - 1);
      cell[0] ^= cell[axis] & bit ? bit - 1 : swapped;
      cell[axis] ^= swapped;
    }
  }
  // The bits, interleaved, are now the Gray code of the index.
  let [index, parity] = [0, 0];
  for (let bit = top; bit > 0; bit >>= 1) {
    for (let axis = 0; axis < 3; axis++) {
      parity ^= cell[axis] & bit ? 1 : 0;
      index = 2 * index + parity;
    }
  }
  return index;
}

/** The numbers of the tiles, in the order in which a curve through the cube around them visits them. */
export function alongCurve(tiles: readonly Vec3[]): number[] {
  const lo = AXES.map((axis) => tiles.reduce((least, tile) => Math.min(least, tile[axis]), Infinity));
  const side = tiles.reduce((most, t) => Math.max(most, t[0] - lo[0], t[1] - lo[1], t[2] - lo[2]), 0) + 1;
  const bits = Math.max(1, Math.min(MOST_BITS, Math.ceil(Math.log2(side))));
  // Stretched over the whole cube, the curves of all levels take much the same way.
  const scale = 2 ** bits / side;
  const cell = new Int32Array(3);
  const places = new Float64Array(tiles.length);
  for (let number = 0; number < tiles.length; number++) {
    for (let axis = 0; axis < 3; axis++) cell[axis] = (tiles[number][axis] - lo[axis] + 0.5) * scale;
    places[number] = hilbertIndex(cell, bits);
  }
  return tiles.map((_, number) => number).sort((a, b) => places[a] - places[b]);
}
