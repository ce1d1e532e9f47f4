/** Points in Morton order, so that each box holds one range of them. A range that runs out of key is keyed afresh. */
import type { Vec3 } from '../../geometry/types.js';
import { countOf, type Points } from './types.js';
import type { SumWorkspace } from './workspace.js';

/** The levels in one key. */
export const KEY_LEVELS: number = 10;
const CELLS: number = 2 ** KEY_LEVELS;
/** The bits of an index, three places apart. */
const SPACED: Int32Array = Int32Array.from({ length: CELLS }, (_, index) => {
  let spaced = 0;
  for (let bit = 0; bit < KEY_LEVELS; bit++) spaced |= ((index >> bit) & 1) << (3 * bit);
  return spaced;
});

export const mortonKey = (i: number, j: number, k: number): number =>
  (SPACED[i] << 2) | (SPACED[j] << 1) | SPACED[k];

/** x − corner may round across a face, as it does for a tiny cluster at zero, but the faces are exact. */
function cellOf(x: number, corner: number, step: number, perStep: number, cells: number): number {
  let index = ((x - corner) * perStep) | 0;
  if (x < corner + index * step) index--;
  return index < 0 ? 0 : index < cells ? index : cells - 1;
}

function countUp(order: Int32Array): void {
  for (let n = 0; n < order.length; n++) order[n] = n;
}

export class MortonOrder {
  /** The points' indices. */
  readonly order: Int32Array;
  private readonly positions: Float64Array;
  private readonly reach: Points['reach'];
  private readonly keys: Int32Array;
  private readonly spareOrder: Int32Array;
  private readonly spareKeys: Int32Array;
  private readonly starts: Int32Array = new Int32Array(3 * CELLS);

  constructor(points: Points, workspace: SumWorkspace, name: string) {
    const count = countOf(points);
    this.positions = points.positions;
    this.reach = points.reach;
    this.order = workspace.ints(`${name} order`, count);
    this.keys = workspace.ints(`${name} keys`, count);
    this.spareOrder = workspace.ints('spare order', count);
    this.spareKeys = workspace.ints('spare keys', count);
    countUp(this.order);
  }

  /** Sorts a range that lies in the box with this corner and these sides, within the first `cells` of its finest. */
  sort(start: number, end: number, corner: ArrayLike<number>, sides: Vec3, cells: readonly number[]): void {
    if (start === end) return;
    const { order, keys, spareOrder, spareKeys, starts } = this;
    starts.fill(0);
    this.makeKeys(start, end, corner, sides, cells);
    for (let digit = 0; digit < 3; digit++) {
      for (let n = digit * CELLS, next = start; n < (digit + 1) * CELLS; n++) {
        const count = starts[n];
        starts[n] = next;
        next += count;
      }
    }
    distribute(spareKeys, spareOrder, keys, order, starts, 0, start, end);
    distribute(keys, order, spareKeys, spareOrder, starts, 1, start, end);
    distribute(spareKeys, spareOrder, keys, order, starts, 2, start, end);
  }

  /** Into the spare arrays, with the count of each digit. */
  private makeKeys(
    start: number,
    end: number,
    corner: ArrayLike<number>,
    sides: Vec3,
    cells: readonly number[],
  ): void {
    const { order, spareOrder, spareKeys, starts } = this;
    const { positions } = this;
    const [x, y, z] = [corner[0], corner[1], corner[2]];
    const [hx, hy, hz] = [sides[0] / CELLS, sides[1] / CELLS, sides[2] / CELLS];
    const [px, py, pz] = [1 / hx, 1 / hy, 1 / hz];
    const [nx, ny, nz] = [cells[0] | 0, cells[1] | 0, cells[2] | 0];
    for (let n = start; n < end; n++) {
      const at = 3 * order[n];
      const key = mortonKey(
        cellOf(positions[at], x, hx, px, nx),
        cellOf(positions[at + 1], y, hy, py, ny),
        cellOf(positions[at + 2], z, hz, pz, nz),
      );
      spareOrder[n] = order[n];
      spareKeys[n] = key;
      starts[key & (CELLS - 1)]++;
      starts[CELLS + ((key >> KEY_LEVELS) & (CELLS - 1))]++;
      starts[2 * CELLS + (key >> (2 * KEY_LEVELS))]++;
    }
  }

  /** The first point of a range whose key, in its last `levels` levels, is at least `key`. */
  search(start: number, end: number, levels: number, key: number): number {
    const { keys } = this;
    const mask = (1 << (3 * levels)) - 1;
    while (start < end) {
      const middle = (start + end) >>> 1;
      if ((keys[middle] & mask) < key) start = middle + 1;
      else end = middle;
    }
    return start;
  }

  /** Moves the points that are softened beyond `cutoff` to the front of a range, and gives the end of those. */
  holdBack(start: number, end: number, cutoff: number): number {
    const { reach } = this;
    if (typeof reach === 'number') return reach > cutoff ? end : start;
    const { order, keys, spareOrder, spareKeys } = this;
    let [held, passed] = [start, start];
    for (let n = start; n < end; n++) {
      if (reach[order[n]] > cutoff) {
        keys[held] = keys[n];
        order[held++] = order[n];
      } else {
        spareKeys[passed] = keys[n];
        spareOrder[passed++] = order[n];
      }
    }
    keys.set(spareKeys.subarray(start, passed), held);
    order.set(spareOrder.subarray(start, passed), held);
    return held;
  }
}

/** One pass of a radix sort. */
function distribute(
  keys: Int32Array,
  order: Int32Array,
  toKeys: Int32Array,
  toOrder: Int32Array,
  starts: Int32Array,
  digit: number,
  start: number,
  end: number,
): void {
  const [shift, first] = [digit * KEY_LEVELS, digit * CELLS];
  for (let n = start; n < end; n++) {
    const key = keys[n];
    const place = starts[first + ((key >> shift) & (CELLS - 1))]++;
    toKeys[place] = key;
    toOrder[place] = order[n];
  }
}
