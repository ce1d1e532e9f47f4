import { lanes } from '../language.js';

/**
 * Kernels work down the rows of a 2D array on this many columns at once, so SIMD runs across lines and
 * needs no shuffles. They may read and write up to the next multiple of it, but never depend on the excess.
 */
export const STRIP: number = 16;

/** The cells of a cache line. */
export const LINE_CELLS: number = 8;

/** Names one array of a transform, or neither, or the rows that the caller will need after it. */
export const SIDE = { none: 0, source: 1, target: 2, upcoming: 3 } as const;

/** The cells that say which rows those are: where they start, their pitch, and their length, which is 0 for none. */
export const UPCOMING = { start: 0, pitch: 1, columns: 2, cells: 3 } as const;

export function roundUp(count: number, multiple: number): number {
  return Math.ceil(count / multiple) * multiple;
}

/** The least odd number of cache lines that holds `cells`. Rows so far apart do not share cache sets. */
export function oddLines(cells: number): number {
  return roundUp(cells + LINE_CELLS, 2 * LINE_CELLS) - LINE_CELLS;
}

/** The row pitch for `columns` columns. */
export function pitchFor(columns: number): number {
  return roundUp(columns, STRIP);
}

export function range(count: number): number[] {
  // `Array.from` takes ten times as long, and planning is full of these.
  const list: number[] = [];
  for (let i = 0; i + 1 <= count; i++) list.push(i);
  return list;
}

/** The offset of each vector in a strip. */
export function stripVectors(): number[] {
  return range(STRIP / lanes()).map((i) => i * lanes());
}
