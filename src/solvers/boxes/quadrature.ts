import { DENSITY_REACH } from '../../amr/regions.js';
import {
  type Box,
  coalesce,
  coarsen,
  grow,
  meets,
  minus,
  overlap,
  refine,
  shapeOf,
  subtract,
} from '../../geometry/box.js';
import { BoxTree } from '../../geometry/box-tree.js';
import { ownedParts, TileSet } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES } from '../../geometry/vectors.js';
import { range } from '../../kernels/loops/strip.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import { lagrangeTerms } from '../../numerics/lagrange.js';
import type { LevelPlan } from '../mlc/plan.js';

/** Σ x·y·z·a·b, where b lies `toB` cells after a. Kept apart, since V8 compiles a hot loop with all around it. */
function weightedProduct(
  heap: Float64Array,
  { at, strides }: View,
  toB: number,
  x: Float64Array,
  y: Float64Array,
  z: Float64Array,
): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) {
    for (let j = 0; j < y.length; j++) {
      const row = at + i * strides[0] + j * strides[1];
      let line = 0;
      for (let k = 0; k < z.length; k++) line += z[k] * heap[row + k] * heap[row + k + toB];
      sum += x[i] * y[j] * line;
    }
  }
  return sum;
}

/**
 * The fine nodes that a level sums over itself when it integrates. Every other fine node takes the interpolant
 * of the coarser level's integrand, so the coarser level gives up what these nodes would have taken from it.
 * The rule has the order of the interpolation, right across the boundary between the levels.
 */
export class FineSum {
  private readonly nodes: BoxTree;
  private readonly ratio: number;
  /** Entry i: the part of a coarse node's weight that goes to fine nodes less than i − reach steps past it. */
  private readonly cumulative: number[] = [0];
  private readonly reach: number;

  /** `voids` have no charge, and count as summed. */
  constructor({ tiling, targets, ratio }: LevelPlan, voids: readonly Box[]) {
    const set = new TileSet(targets);
    const all = new BoxTree([
      ...coalesce(targets.flatMap((tile) => ownedParts(tiling, set, tile))),
      ...voids,
    ]);
    const withoutEarlier = (box: Box, index: number): Box[] =>
      all
        .meeting(box)
        .reduce(
          (parts, other) =>
            other < index ? parts.flatMap((part) => subtract(part, all.boxes[other])) : parts,
          [box],
        );
    this.nodes = new BoxTree(all.boxes.flatMap(withoutEarlier));
    this.ratio = ratio;
    this.reach = DENSITY_REACH * ratio;
    for (let node = -this.reach; node <= this.reach; node++) {
      const [, weight = 0] = lagrangeTerms(node, ratio, DENSITY_REACH).find(([coarse]) => coarse === 0) ?? [];
      this.cumulative.push(this.cumulative[node + this.reach] + weight / ratio);
    }
  }

  private influence(coarse: Box): Box {
    return grow(refine(coarse, this.ratio), this.reach);
  }

  /** Whether the coarse nodes of `box` give up all their weight. */
  takesAll(box: Box): boolean {
    return this.nodes.uncovered(this.influence(box)).length === 0;
  }

  /** The part of Σa·b over the coarse nodes of `box` that is given up. Both blocks start at node `corner`. */
  takenFrom(heap: Float64Array, box: Box, corner: Vec3, a: View, b: View): number {
    const { ratio, reach, cumulative } = this;
    const upTo = (distance: number): number =>
      cumulative[Math.max(0, Math.min(2 * reach + 1, distance + reach))];
    let sum = 0;
    for (const index of this.nodes.meeting(this.influence(box))) {
      const fine = this.nodes.boxes[index];
      const reached = grow(coarsen(fine, ratio), DENSITY_REACH - 1);
      if (!meets(reached, box)) continue;
      const part = overlap(reached, box);
      const [x, y, z] = AXES.map((axis) =>
        Float64Array.from(range(shapeOf(part)[axis]), (i) => {
          const node = (part.lo[axis] + i) * ratio;
          return upTo(fine.hi[axis] - node) - upTo(fine.lo[axis] - node);
        }),
      );
      sum += weightedProduct(heap, shifted(a, minus(part.lo, corner)), b.at - a.at, x, y, z);
    }
    return sum;
  }
}

/** Σa·b over the `owned` nodes of two blocks that start at `corner`, less what the `finer` level sums itself. */
export function ownProduct(
  machine: Machine,
  owned: readonly Box[],
  corner: Vec3,
  a: View,
  b: View,
  finer: FineSum | undefined,
): number {
  return owned.reduce((sum, part) => {
    const offset = minus(part.lo, corner);
    const { product } = machine.measure(shifted(a, offset), shapeOf(part), shifted(b, offset).at);
    return sum + product - (finer?.takenFrom(machine.heap, part, corner, a, b) ?? 0);
  }, 0);
}
