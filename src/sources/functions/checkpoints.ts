/** Where two solutions are compared. */

import type { Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import { range } from '../../kernels/loops/strip.js';
import type { FunctionDomain } from './formula.js';
import { BLOCK, GROUP } from './indicator.js';
import type { RefinementTree } from './tree.js';

const SPREAD_POINTS: number = 200;
const WORST_POINTS: number = 60;
/** The search goes on around so many of the best points, with so many new ones for each. */
const LEADERS: number = 12;
const FOLLOWERS: number = 20;
/** The powers of the root of x⁴ = x + 1, whose multiples fill a cube evenly. */
const STRIDES: Vec3 = [0.8191725133961645, 0.6710436067037893, 0.5497004779019703];

/** The n-th of a sequence of points that fills a cube evenly, moved into the domain if it lies outside. */
function pointIn(corner: Vec3, side: number, n: number, { lo, hi }: FunctionDomain): Vec3 {
  return vec3((axis) =>
    Math.max(lo[axis], Math.min(hi[axis], corner[axis] + side * (((n + 1) * STRIDES[axis]) % 1))),
  );
}

/** Points all over each level, and where its errors should be worst. */
export function checkpoints(tree: RefinementTree, domain: FunctionDomain): Vec3[] {
  const spots = tree.spotsAbove(0).sort((a, b) => b.error - a.error);
  return tree.levels.flatMap(({ blocks }, level) => {
    const within = (node: Vec3, side: number, n: number): Vec3 =>
      pointIn(tree.positionOf(level, node), side * tree.stepOf(level), n, domain);
    const spread = range(SPREAD_POINTS).map((n) => {
      const { index } = blocks[Math.floor((n * blocks.length) / SPREAD_POINTS)];
      return within(
        vec3((axis) => BLOCK * index[axis]),
        BLOCK,
        n,
      );
    });
    const worst = spots.filter(({ block }) => block.level === level).slice(0, WORST_POINTS);
    return [...spread, ...worst.map(({ nodes }, n) => within(nodes.lo, GROUP, n))];
  });
}

/** The most that `size` is at the points, and then at others ever closer around the largest so far. */
export function largestNear(
  points: readonly Vec3[],
  size: (points: readonly Vec3[]) => Float64Array,
  tree: RefinementTree,
  domain: FunctionDomain,
): number {
  let best: { at: Vec3; size: number }[] = [];
  for (let round = 0, next = points; round < 4; round++) {
    const sizes = size(next);
    best = [...best, ...next.map((at, i) => ({ at, size: sizes[i] }))]
      .sort((a, b) => b.size - a.size)
      .slice(0, LEADERS);
    next = best.flatMap(({ at }, leader) => {
      const side = (6 / 2 ** round) * tree.stepOf(tree.finestAt(at).block.level);
      const corner = vec3((axis) => at[axis] - side / 2);
      return range(FOLLOWERS).map((n) => pointIn(corner, side, leader * FOLLOWERS + n, domain));
    });
  }
  return best[0].size;
}
