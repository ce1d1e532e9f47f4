/**
 * The local corrections. A pair belongs to the coarser of its two particles' levels: the grids give it the smooth
 * part of that level, and the rest, which ends at that level's cutoff, is summed here.
 */

import { Memo } from '../../base/memo.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import { range } from '../../kernels/loops/strip.js';
import { cutoffOf, type Domain, isFolded, sideOf } from './domain.js';
import { MOST_TARGETS, type PairKernel, type PairSums } from './pair-sums.js';
import { Splitting } from './splitting.js';
import {
  BOX,
  BRANCH,
  boxOf,
  branchOf,
  childOf,
  countIn,
  END,
  findAround,
  halfOf,
  levelOf,
  NEIGHBOUR_PLACES,
  OWN_END,
  placeOf,
  type Tree,
} from './tree.js';

/** For each of the 64 places around a branch, the octants that it touches, as bits. */
const TOUCHED: readonly number[] = range(64).map((place) =>
  range(8).reduce(
    (bits, octant) => bits | (NEIGHBOUR_PLACES.includes(place - placeOf(octant)) ? 1 << octant : 0),
    0,
  ),
);
export const touchedFrom = (place: number): number => TOUCHED[place];

/** Pairs of a branch, and how many of its children's own targets earlier tasks take. */
export function nearTasks(tree: Tree): number[] {
  const tasks: number[] = [];
  for (let branch = 0; branch < tree.branches.length / BRANCH.size; branch++) {
    let count = 0;
    for (let octant = 0; octant < 8; octant++)
      count += countIn(tree, childOf(tree, branch, octant), BOX.targets, OWN_END);
    for (let taken = 0; taken < count; taken += MOST_TARGETS) tasks.push(branch, taken);
  }
  return tasks;
}

interface Level {
  readonly kernel: PairKernel;
  readonly sides: Float64Array;
  /** Along an axis where the boxes are longer than the period, the images on each side that are within the cutoff. */
  readonly images: Int32Array;
}

const polynomials: Memo<number[]> = new Memo();

function describeLevel(domain: Domain, level: number): Level {
  const { screening, periods, accuracy } = domain;
  const { bandwidth, degree } = accuracy;
  const cutoff = cutoffOf(domain, level);
  const polynomial = polynomials.get([bandwidth, degree, screening * cutoff], () =>
    new Splitting(bandwidth, screening * cutoff).polynomial(degree),
  );
  return {
    kernel: { screening, cutoff, polynomial },
    sides: Float64Array.from(vec3((axis) => sideOf(domain, level, axis))),
    images: Int32Array.from(AXES, (axis) =>
      isFolded(domain, level, axis) ? Math.ceil(cutoff / periods[axis]) : 0,
    ),
  };
}

export class NearField {
  private readonly levels: Level[] = [];
  private readonly around: Int32Array = new Int32Array(64);
  /** Where the neighbour at hand has its corner, which may be in another period than the box itself. */
  private readonly corner: Float64Array = new Float64Array(3);
  private readonly shift: Float64Array = new Float64Array(3);
  private readonly image: Float64Array = new Float64Array(3);

  constructor(
    private readonly pairs: PairSums,
    private readonly tree: Tree,
  ) {}

  /** One of `nearTasks`. The caller takes the sums from `pairs`. */
  sum(branch: number, taken: number): void {
    const { tree, pairs, around } = this;
    const groups = this.loadTargets(branch, taken);
    const box = boxOf(tree, branch);
    const level = this.level(levelOf(tree, box) + 1);
    pairs.useKernel(level.kernel);
    findAround(tree, branch, around);
    for (let place = 0; place < 64; place++) {
      const touched = TOUCHED[place] & groups;
      if (touched !== 0 && around[place] >= 0 && this.locate(box, place, level))
        this.addBox(touched, around[place], END, level);
    }
    for (
      let ancestor = box;
      levelOf(tree, ancestor) > 0;
      ancestor = tree.boxes[BOX.size * ancestor + BOX.parent]
    )
      this.addCoarser(groups, box, level.sides, ancestor);
  }

  private level(level: number): Level {
    this.levels[level] ??= describeLevel(this.tree.domain, level);
    return this.levels[level];
  }

  /** Gives the octants that have targets, as bits. */
  private loadTargets(branch: number, taken: number): number {
    const { tree } = this;
    let groups = 0;
    for (let octant = 0, before = 0; octant < 8; octant++) {
      const child = childOf(tree, branch, octant);
      const count = countIn(tree, child, BOX.targets, OWN_END);
      const [first, end] = [Math.max(0, taken - before), Math.min(count, taken + MOST_TARGETS - before)];
      before += count;
      if (first >= end) continue;
      this.pairs.addTargets(octant, tree.boxes[BOX.size * child + BOX.targets] + first, end - first);
      groups |= 1 << octant;
    }
    return groups;
  }

  /** Sets `corner` for a place around the corner of `box`. False for places that the loop over images stands for. */
  private locate(box: number, place: number, { sides, images }: Level): boolean {
    for (let axis = 0; axis < 3; axis++) {
      const offset = ((place >> (4 - 2 * axis)) & 3) - 1;
      if (offset !== 0 && images[axis] > 0) return false;
      this.corner[axis] = this.tree.corners[3 * box + axis] + offset * sides[axis];
    }
    return true;
  }

  /** The own sources of an ancestor's neighbours, for the children of `box` that are within their cutoff. */
  private addCoarser(groups: number, box: number, childSides: Float64Array, ancestor: number): void {
    const { tree, corner } = this;
    const level = this.level(levelOf(tree, ancestor));
    const neighbours = BRANCH.size * branchOf(tree, ancestor) + BRANCH.neighbours;
    for (let n = 0; n < 27; n++) {
      const other = tree.branches[neighbours + n];
      if (
        countIn(tree, other, BOX.sources, OWN_END) === 0 ||
        !this.locate(ancestor, NEIGHBOUR_PLACES[n], level)
      )
        continue;
      let near = 0;
      for (let octant = 0; octant < 8; octant++) {
        let square = 0;
        for (let axis = 0; axis < 3; axis++) {
          const offset =
            tree.corners[3 * box + axis] - corner[axis] + halfOf(octant, axis) * childSides[axis];
          square += Math.max(0, offset - level.sides[axis], -offset - childSides[axis]) ** 2;
        }
        if (square < level.kernel.cutoff ** 2) near |= 1 << octant;
      }
      if ((near & groups) === 0) continue;
      this.pairs.useKernel(level.kernel);
      this.addBox(near & groups, other, OWN_END, level);
    }
  }

  /** Adds the image of a box that lies at `corner`. */
  private addBox(groups: number, box: number, upTo: number, { images }: Level): void {
    const { tree, corner, shift, image } = this;
    const { periods } = tree.domain;
    const at = BOX.size * box + BOX.sources;
    for (let axis = 0; axis < 3; axis++) {
      const period = periods[axis];
      shift[axis] =
        period > 0 ? period * Math.round((corner[axis] - tree.corners[3 * box + axis]) / period) : 0;
    }
    for (let i = 0 - images[0]; i <= images[0]; i++) {
      image[0] = shift[0] + i * periods[0];
      for (let j = 0 - images[1]; j <= images[1]; j++) {
        image[1] = shift[1] + j * periods[1];
        for (let k = 0 - images[2]; k <= images[2]; k++) {
          image[2] = shift[2] + k * periods[2];
          this.pairs.addSources(groups, tree.boxes[at], tree.boxes[at + upTo], image);
        }
      }
    }
  }
}
