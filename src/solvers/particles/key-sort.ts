/** The stages of a radix sort by Morton key. A task takes one chunk of a range, and `starts` has a row for each. */
import type { Vec3 } from '../../geometry/types.js';
import type { Task } from '../../runtime/program.js';

/** The levels in one key. */
export const KEY_LEVELS: number = 10;
/** The cells along an axis, and also the values of one of the three digits of a key. */
export const CELLS: number = 2 ** KEY_LEVELS;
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

export const SORTED_AT_ONCE: number = 2 ** 16;
const FETCHED_AT_ONCE: number = 512;
const fetched: Float64Array = new Float64Array(3 * FETCHED_AT_ONCE);

/** Keys, and the index of the point that has each. */
export interface Keyed {
  readonly keys: Int32Array;
  readonly order: Int32Array;
}

interface KeyRange {
  readonly start: number;
  readonly end: number;
}

export interface SortArgs {
  /** For points in the box with this corner and these sides, within the first `cells` of its finest. */
  makeKeys: KeyRange & {
    positions: Float64Array;
    order: Int32Array;
    to: Keyed;
    corner: Vec3;
    sides: Vec3;
    cells: readonly number[];
  };
  countDigits: KeyRange & { from: Keyed; digit: number; starts: Int32Array };
  distribute: SortArgs['countDigits'] & { to: Keyed };
}

/** Copies the triples that a run of `order` names. A loop of its own is short enough for its cache misses to overlap. */
export function fetchTriples(
  from: Float64Array,
  order: Int32Array,
  first: number,
  count: number,
  to: Float64Array,
  at: number,
  stride: number,
): void {
  for (let n = first; n < first + count; n++, at += stride) {
    const start = 3 * order[n];
    to[at] = from[start];
    to[at + 1] = from[start + 1];
    to[at + 2] = from[start + 2];
  }
}

function makeKeys({ index }: Task, args: SortArgs['makeKeys']): void {
  const { positions, order, corner, sides, cells } = args;
  const { keys, order: toOrder } = args.to;
  const [x, y, z] = corner;
  const [hx, hy, hz] = [sides[0] / CELLS, sides[1] / CELLS, sides[2] / CELLS];
  const [px, py, pz] = [1 / hx, 1 / hy, 1 / hz];
  const [nx, ny, nz] = [cells[0] | 0, cells[1] | 0, cells[2] | 0];
  const start = args.start + index * SORTED_AT_ONCE;
  const end = Math.min(args.end, start + SORTED_AT_ONCE);
  toOrder.set(order.subarray(start, end), start);
  for (let first = start; first < end; first += FETCHED_AT_ONCE) {
    const count = Math.min(FETCHED_AT_ONCE, end - first);
    fetchTriples(positions, order, first, count, fetched, 0, 3);
    for (let n = 0; n < count; n++) {
      keys[first + n] = mortonKey(
        cellOf(fetched[3 * n], x, hx, px, nx),
        cellOf(fetched[3 * n + 1], y, hy, py, ny),
        cellOf(fetched[3 * n + 2], z, hz, pz, nz),
      );
    }
  }
}

function countDigits({ index }: Task, args: SortArgs['countDigits']): void {
  const { keys } = args.from;
  const counts = args.starts.subarray(index * CELLS, (index + 1) * CELLS).fill(0);
  const [shift, start] = [args.digit * KEY_LEVELS, args.start + index * SORTED_AT_ONCE];
  const end = Math.min(args.end, start + SORTED_AT_ONCE);
  for (let n = start; n < end; n++) counts[(keys[n] >> shift) & (CELLS - 1)]++;
}

/** Turns the counts into the places where each chunk's keys with each digit go. */
export function countsToStarts(starts: Int32Array, start: number): void {
  for (let value = 0, next = start; value < CELLS; value++) {
    for (let at = value; at < starts.length; at += CELLS) {
      const count = starts[at];
      starts[at] = next;
      next += count;
    }
  }
}

function distribute({ index }: Task, args: SortArgs['distribute']): void {
  const { keys, order } = args.from;
  const { keys: toKeys, order: toOrder } = args.to;
  const starts = args.starts.subarray(index * CELLS, (index + 1) * CELLS);
  const [shift, start] = [args.digit * KEY_LEVELS, args.start + index * SORTED_AT_ONCE];
  const end = Math.min(args.end, start + SORTED_AT_ONCE);
  for (let n = start; n < end; n++) {
    const key = keys[n];
    const place = starts[(key >> shift) & (CELLS - 1)]++;
    toKeys[place] = key;
    toOrder[place] = order[n];
  }
}

export const SORT_STAGES = { makeKeys, countDigits, distribute };
