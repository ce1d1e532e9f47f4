/**
 * The octree, as tables that threads share. Boxes are numbered level by level, and so are branches, the boxes that
 * were split. Only boxes that hold points exist, and neighbours may differ by any number of levels.
 *
 *     a box      | level | parent | branch, or −1 | levels left in its keys | sources: start, end of its own, end | targets |
 *     a branch   | box | 8 children | 27 neighbours of its level |            −1 where there is no box
 *
 * A box's own points are those that no child has: all of a leaf's, and in a branch those that are softened further
 * than a child's cutoff. Children and neighbours are in the order of their indices, with z fastest.
 */
import type { Vec3 } from '../../geometry/types.js';
import { range } from '../../kernels/loops/strip.js';
import { type Domain, isFolded } from './domain.js';

export const BOX = {
  level: 0,
  parent: 1,
  branch: 2,
  keyLevels: 3,
  sources: 4,
  targets: 7,
  size: 10,
} as const;
export const [START, OWN_END, END] = [0, 1, 2];
export const BRANCH = { box: 0, children: 1, neighbours: 9, size: 36 } as const;
export type Role = typeof BOX.sources | typeof BOX.targets;

export interface Tree {
  readonly domain: Domain;
  readonly boxes: Int32Array;
  /** xyz triples. */
  readonly corners: Float64Array;
  readonly branches: Int32Array;
  /** The boxes of level 0 by their indices, or −1. All that exist are branches, and come first. */
  readonly roots: readonly number[];
}

export const levelOf = ({ boxes }: Tree, box: number): number => boxes[BOX.size * box + BOX.level];
export const branchOf = ({ boxes }: Tree, box: number): number =>
  box < 0 ? -1 : boxes[BOX.size * box + BOX.branch];
export const boxOf = ({ branches }: Tree, branch: number): number => branches[BRANCH.size * branch];
export const childOf = ({ branches }: Tree, branch: number, octant: number): number =>
  branches[BRANCH.size * branch + BRANCH.children + octant];

/** The points in a box, up to `OWN_END` or `END`. */
export function countIn({ boxes }: Tree, box: number, role: Role, upTo: number): number {
  return box < 0 ? 0 : boxes[BOX.size * box + role + upTo] - boxes[BOX.size * box + role];
}

/** Whether an octant is the upper half along an axis. */
export const halfOf = (octant: number, axis: number): number => (octant >> (2 - axis)) & 1;

/** The indices of the 64 places around a branch, among its children: from −1 to 2. */
export const PLACES: readonly Vec3[] = range(64).map((n) => [(n >> 4) - 1, ((n >> 2) & 3) - 1, (n & 3) - 1]);
/** For each place, a neighbour and its octant. A box that spans the period is its own neighbour. */
const NEIGHBOUR_AT: Int32Array = Int32Array.from(
  PLACES,
  ([i, j, k]) => 13 + 9 * (i >> 1) + 3 * (j >> 1) + (k >> 1),
);
const OCTANT_AT: Int32Array = Int32Array.from(PLACES, ([i, j, k]) => 4 * (i & 1) + 2 * (j & 1) + (k & 1));

/**
 * Fills `around` with the 4×4×4 boxes that are a branch's children, at 1 and 2, or touch them. Along an axis where
 * the children span the period, all four are the one child.
 */
export function findAround(tree: Tree, branch: number, around: Int32Array): void {
  const { branches, boxes, domain } = tree;
  const level = levelOf(tree, boxOf(tree, branch));
  const halves =
    (isFolded(domain, level, 0) ? 0 : 4) |
    (isFolded(domain, level, 1) ? 0 : 2) |
    (isFolded(domain, level, 2) ? 0 : 1);
  const first = BRANCH.size * branch + BRANCH.neighbours;
  for (let n = 0; n < 64; n++) {
    const neighbour = branches[first + NEIGHBOUR_AT[n]];
    const split = neighbour < 0 ? -1 : boxes[BOX.size * neighbour + BOX.branch];
    around[n] = split < 0 ? -1 : branches[BRANCH.size * split + BRANCH.children + (OCTANT_AT[n] & halves)];
  }
}

/** The places in `around` of the 27 neighbours of the first octant, and how far each octant moves them. */
export const NEIGHBOUR_PLACES: readonly number[] = Array.from(
  { length: 27 },
  (_, n) => 16 * Math.floor(n / 9) + 4 * (Math.floor(n / 3) % 3) + (n % 3),
);
export const placeOf = (octant: number): number =>
  16 * halfOf(octant, 0) + 4 * halfOf(octant, 1) + halfOf(octant, 2);
/** An octant's indices, 0 or 1. */
export const indicesOf = (octant: number): Vec3 => PLACES[21 + placeOf(octant)];
