import { vec3 } from '../../grid/geometry.js';
import type { Vec3 } from '../../grid/types.js';
import type { Domain } from './formula.js';
import { BLOCK, GROUP } from './indicator.js';
import type { Tree } from './tree.js';

const SPREAD_POINTS: number = 300;
const WORST_POINTS: number = 100;
/** The powers of the root of x⁴ = x + 1, whose multiples fill a cube evenly. */
const STRIDES: Vec3 = [0.8191725133961645, 0.6710436067037893, 0.5497004779019703];

/** Where two solutions are compared, as xyz triples: all over each level, and where its errors should be worst. */
export function checkpoints(tree: Tree, domain: Domain): number[] {
  const points: number[] = [];
  const add = (level: number, lo: Vec3, side: number): void => {
    const n = points.length / 3 + 1;
    const at = tree.positionOf(level, vec3((axis) => lo[axis] + side * ((n * STRIDES[axis]) % 1)));
    points.push(...vec3((axis) => Math.max(domain.lo[axis], Math.min(domain.hi[axis], at[axis]))));
  };
  const all = tree.spotsAbove(0);
  for (const [level, { blocks }] of tree.levels.entries()) {
    // Every level is least accurate just outside the finer one, so the coarsest ones have most to show.
    const count = level === 0 ? 3 * SPREAD_POINTS : SPREAD_POINTS;
    for (let n = 0; n < count; n++) {
      const { index } = blocks[Math.floor((n * blocks.length) / count)];
      add(level, vec3((axis) => BLOCK * index[axis]), BLOCK);
    }
    const worst = all.filter(({ block }) => block.level === level).sort((a, b) => b.error - a.error);
    for (let n = 0; n < WORST_POINTS && worst.length > 0; n++)
      add(level, worst[(n >> 2) % worst.length].nodes.lo, GROUP);
  }
  return points;
}
