/**
 * Many particles in one place. No box can part them, so their pairs would take quadratic time, and the grids' error
 * in what they exert on themselves would grow with every level. They are summed as one particle.
 */
import { countOf, type Points, type Records } from './types.js';
import type { SumWorkspace } from './workspace.js';

/** Smaller stacks do no harm. */
const LEAST_STACK: number = 32;

/** In the tree's order, the members of a stack follow each other. */
export function hasStack({ values, stride }: Records): boolean {
  const step = LEAST_STACK * stride;
  for (let a = 0, b = step; b < values.length; a = b, b += step)
    if (values[a] === values[b] && values[a + 1] === values[b + 1] && values[a + 2] === values[b + 2])
      return true;
  return false;
}

export interface Merged {
  /** In the order in which they first occur, so that targets which lead the sources still do. */
  readonly points: Points;
  /** What each point has become. */
  readonly places: Int32Array;
  /** How many points each stands for. */
  readonly sizes: Int32Array;
}

export const reachAt = ({ reach }: Points, n: number): number =>
  typeof reach === 'number' ? reach : reach[n];

/** Joins the points that have the same position and softening. */
export function merge(given: Points, name: string, workspace: SumWorkspace): Merged {
  const count = countOf(given);
  const positions = workspace.doubles(`${name} positions`, 3 * count);
  const [charges, reach] = ['charges', 'reach'].map((part) =>
    workspace.doubles(`${name} ${part}`, count).fill(0),
  );
  const [places, sizes] = [new Int32Array(count), new Int32Array(count)];
  const bits = Math.ceil(Math.log2(2 * count + 2));
  const table = new Int32Array(2 ** bits).fill(-1);
  const words = new Int32Array(positions.buffer, positions.byteOffset, 6 * count);
  let kept = 0;
  const isLikeNext = (n: number): boolean =>
    reach[n] === reach[kept] &&
    positions[3 * n] === positions[3 * kept] &&
    positions[3 * n + 1] === positions[3 * kept + 1] &&
    positions[3 * n + 2] === positions[3 * kept + 2];
  for (let n = 0; n < count; n++) {
    // Adding zero turns −0 into 0.
    for (let axis = 0; axis < 3; axis++) positions[3 * kept + axis] = given.positions[3 * n + axis] + 0;
    reach[kept] = reachAt(given, n);
    let hash = 0;
    for (let word = 6 * kept; word < 6 * kept + 6; word++)
      hash = Math.imul(hash ^ (hash >>> 15) ^ words[word], 0x9e3779b1);
    let slot = hash >>> (32 - bits);
    while (table[slot] >= 0 && !isLikeNext(table[slot])) slot = (slot + 1) % table.length;
    if (table[slot] < 0) table[slot] = kept++;
    places[n] = table[slot];
    sizes[places[n]]++;
    charges[places[n]] += given.charges?.[n] ?? 0;
  }
  const points = {
    ...given,
    positions: positions.subarray(0, 3 * kept),
    charges: charges.subarray(0, kept),
    reach: reach.subarray(0, kept),
  };
  return { points, places, sizes };
}
