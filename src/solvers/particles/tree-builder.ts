/** Grows the octree a level at a time. Ranks that add up their counts between the steps all grow the same tree. */
import { AXES, pointCount, vec3 } from '../../geometry/vectors.js';
import { cutoffOf, type Domain, imagesWithin, isFolded, MOST_LEVELS, MOST_ROOTS, sideOf } from './domain.js';
import { KEY_LEVELS, mortonKey } from './key-sort.js';
import type { MortonOrder } from './morton.js';
import { addUp, type SumSteps } from './steps.js';
import {
  BOX,
  BRANCH,
  boxOf,
  childOf,
  END,
  findAround,
  halfOf,
  levelOf,
  NEIGHBOUR_PLACES,
  OWN_END,
  placeOf,
  START,
  type Tree,
} from './tree.js';
import type { Census } from './types.js';
import type { SumWorkspace } from './workspace.js';

/** A branch has this many levels of key at least: one to split it, and two to keep its children's clusters compact. */
const LEAST_KEY_LEVELS: number = 3;
const ROOT_LEVELS: number = Math.log2(MOST_ROOTS);
/** A box is no shorter than this share of its coordinates, or its children's corners would round. */
const LEAST_SIDE: number = 2 ** -44;
/** To visit one more image of a box costs as much as this many pairs, however few points it holds. */
const PAIRS_PER_IMAGE: number = 60;
const ROLES = [BOX.sources, BOX.targets] as const;

export class TreeBuilder implements Tree {
  boxes: Int32Array = new Int32Array(0);
  corners: Float64Array = new Float64Array(0);
  branches: Int32Array = new Int32Array(0);
  roots: number[] = [];
  /** For each box, its sources and its targets on all ranks. */
  totals: Float64Array = new Float64Array(0);
  boxCount: number = 0;
  branchCount: number = 0;
  private readonly around: Int32Array = new Int32Array(64);

  /** `orders` are of the sources and the targets, and may be one object. */
  constructor(
    readonly domain: Domain,
    private readonly orders: readonly [MortonOrder, MortonOrder],
    private readonly census: Census,
    private readonly workspace: SumWorkspace,
  ) {}

  *grow(): SumSteps<void> {
    yield* this.plant();
    for (let first = 0, level = 0; first < this.branchCount; level++) {
      const end = this.branchCount;
      const bounds = this.workspace.ints('bounds', 18 * (end - first));
      const counts = this.workspace.doubles('counts', 16 * (end - first));
      for (let branch = first; branch < end; branch++) {
        const box = boxOf(this, branch);
        if (this.boxes[BOX.size * box + BOX.keyLevels] < LEAST_KEY_LEVELS) yield* this.sortAfresh(box);
        this.divide(branch, branch - first, bounds, counts);
      }
      yield addUp(counts);
      this.reserve(8 * (end - first));
      for (let branch = first; branch < end; branch++)
        this.addChildren(branch, branch - first, bounds, counts);
      if (level < MOST_LEVELS && cutoffOf(this.domain, level + 2) >= this.census.reaches[0])
        for (let branch = first; branch < end; branch++) this.splitCrowded(branch, level + 1);
      first = end;
    }
  }

  /** The tables, without their spare room. */
  get tree(): Tree {
    const { domain, boxes, corners, branches, roots, boxCount, branchCount } = this;
    return {
      domain,
      roots,
      boxes: boxes.subarray(0, BOX.size * boxCount),
      corners: corners.subarray(0, 3 * boxCount),
      branches: branches.subarray(0, BRANCH.size * branchCount),
    };
  }

  private reserve(more: number): void {
    const { workspace } = this;
    this.boxes = workspace.ints('boxes', BOX.size * (this.boxCount + more), true);
    this.corners = workspace.doubles('corners', 3 * (this.boxCount + more), true);
    this.totals = workspace.doubles('totals', 2 * (this.boxCount + more), true);
    this.branches = workspace.ints('branches', BRANCH.size * (this.branchCount + more), true);
  }

  private addBox(level: number, parent: number, keyLevels: number): number {
    const at = BOX.size * this.boxCount;
    this.boxes[at + BOX.level] = level;
    this.boxes[at + BOX.parent] = parent;
    this.boxes[at + BOX.branch] = -1;
    this.boxes[at + BOX.keyLevels] = keyLevels;
    return this.boxCount++;
  }

  private setRange(box: number, role: number, start: number, end: number, total: number): void {
    const at = BOX.size * box + ROLES[role];
    this.boxes[at + START] = start;
    this.boxes[at + OWN_END] = this.boxes[at + END] = end;
    this.totals[2 * box + role] = total;
  }

  /** Gives the place of its neighbours. */
  private addBranch(box: number): number {
    this.boxes[BOX.size * box + BOX.branch] = this.branchCount;
    this.branches[BRANCH.size * this.branchCount + BRANCH.box] = box;
    return BRANCH.size * this.branchCount++ + BRANCH.neighbours;
  }

  private *plant(): SumSteps<void> {
    const { domain, orders } = this;
    const { origin, sides, counts: shape, periods } = domain;
    const keyed = Math.max(...shape) > 1 ? ROOT_LEVELS : 0;
    const keyLevels = KEY_LEVELS - keyed;
    for (const order of new Set(orders)) {
      yield* order.sort(
        0,
        order.order.length,
        origin,
        vec3((axis) => sides[axis] * 2 ** keyed),
        this.cellsIn(
          0,
          vec3((axis) => shape[axis] * 2 ** keyLevels),
          keyLevels,
        ),
      );
    }
    const indices = Array.from({ length: pointCount(shape) }, (_, n) => [
      Math.floor(n / shape[2] / shape[1]),
      Math.floor(n / shape[2]) % shape[1],
      n % shape[2],
    ]);
    const ranges = indices.flatMap(([i, j, k]) =>
      orders.map((order) =>
        [0, 1].map((next) =>
          order.search(0, order.order.length, KEY_LEVELS, (mortonKey(i, j, k) + next) * 8 ** keyLevels),
        ),
      ),
    );
    const counts = Float64Array.from(ranges, ([start, end]) => end - start);
    yield addUp(counts);
    this.reserve(indices.length);
    this.roots = indices.map((index, n) => {
      if (counts[2 * n] + counts[2 * n + 1] === 0) return -1;
      const box = this.addBox(0, -1, keyLevels);
      for (const role of [0, 1])
        this.setRange(box, role, ranges[2 * n + role][0], ranges[2 * n + role][1], counts[2 * n + role]);
      for (const axis of AXES) this.corners[3 * box + axis] = origin[axis] + index[axis] * sides[axis];
      return box;
    });
    for (const [n, box] of this.roots.entries()) {
      if (box < 0) continue;
      const first = this.addBranch(box);
      for (const [m, place] of NEIGHBOUR_PLACES.entries()) {
        const [i, j, k] = AXES.map((axis) => {
          const index = indices[n][axis] + ((place >> (4 - 2 * axis)) & 3) - 1;
          if (periods[axis] > 0) return (index + shape[axis]) % shape[axis];
          return index >= 0 && index < shape[axis] ? index : NaN;
        });
        this.branches[first + m] = this.roots[(i * shape[1] + j) * shape[2] + k] ?? -1;
      }
    }
  }

  /** Finds where the octants of a branch start, as nine `bounds` for each role, and counts them. */
  private divide(branch: number, slot: number, bounds: Int32Array, counts: Float64Array): void {
    const { boxes, domain, orders } = this;
    const box = boxOf(this, branch);
    const [at, level] = [BOX.size * box, levelOf(this, box)];
    const levels = boxes[at + BOX.keyLevels];
    const cutoff = cutoffOf(domain, level + 1);
    for (let role = 0; role < 2; role++) {
      const [order, first] = [orders[role], 18 * slot + 9 * role];
      const [start, end] = [boxes[at + ROLES[role] + START], boxes[at + ROLES[role] + END]];
      if (role === 1 && order === orders[0]) bounds.copyWithin(first, first - 9, first);
      else {
        bounds[first] = this.census.reaches[1] > cutoff ? order.holdBack(start, end, cutoff) : start;
        for (let octant = 1; octant < 8; octant++)
          bounds[first + octant] = order.search(
            bounds[first + octant - 1],
            end,
            levels,
            octant << (3 * levels - 3),
          );
        bounds[first + 8] = end;
      }
      boxes[at + ROLES[role] + OWN_END] = bounds[first];
      for (let octant = 0; octant < 8; octant++)
        counts[16 * slot + 8 * role + octant] = bounds[first + octant + 1] - bounds[first + octant];
    }
  }

  private *sortAfresh(box: number): SumSteps<void> {
    const { domain, boxes, corners, orders } = this;
    const [at, level] = [BOX.size * box, levelOf(this, box)];
    const [corner, sides] = [
      vec3((axis) => corners[3 * box + axis]),
      vec3((axis) => sideOf(domain, level, axis)),
    ];
    const cells = this.cellsIn(
      level,
      vec3(() => 2 ** KEY_LEVELS),
      KEY_LEVELS,
    );
    boxes[at + BOX.keyLevels] = KEY_LEVELS;
    for (const [role, order] of [...new Set(orders)].entries())
      yield* order.sort(boxes[at + ROLES[role] + START], boxes[at + ROLES[role] + END], corner, sides, cells);
  }

  /** The finest cells of a key that may hold points: fewer than `cells` where a box is longer than the period. */
  private cellsIn(level: number, cells: readonly number[], levels: number): number[] {
    const { domain } = this;
    return AXES.map((axis) =>
      isFolded(domain, level, axis)
        ? Math.ceil((2 ** levels * domain.periods[axis]) / sideOf(domain, level, axis))
        : cells[axis],
    );
  }

  private addChildren(branch: number, slot: number, bounds: Int32Array, counts: Float64Array): void {
    const { boxes, corners, domain } = this;
    const parent = boxOf(this, branch);
    const level = levelOf(this, parent) + 1;
    for (let octant = 0; octant < 8; octant++) {
      let box = -1;
      if (counts[16 * slot + octant] + counts[16 * slot + 8 + octant] > 0) {
        box = this.addBox(level, parent, boxes[BOX.size * parent + BOX.keyLevels] - 1);
        for (let role = 0; role < 2; role++) {
          const at = 18 * slot + 9 * role + octant;
          this.setRange(box, role, bounds[at], bounds[at + 1], counts[16 * slot + 8 * role + octant]);
        }
        for (const axis of AXES)
          corners[3 * box + axis] =
            corners[3 * parent + axis] + halfOf(octant, axis) * sideOf(domain, level, axis);
      }
      this.branches[BRANCH.size * branch + BRANCH.children + octant] = box;
    }
  }

  /** Splits the children, on `level`, whose pairs with their neighbours would cost more than a patch. */
  private splitCrowded(branch: number, level: number): void {
    const { around, totals, corners, domain } = this;
    findAround(this, branch, around);
    const cutoff = cutoffOf(domain, level);
    // The 27 neighbours count three images along a periodic axis. A box that is longer than the period meets more.
    const images = imagesWithin(domain, level);
    const mostPairs = (2 * 27 * domain.accuracy.crowd ** 2) / images;
    const perNeighbour = images > 1 ? PAIRS_PER_IMAGE : 0;
    // A lone target beside a dense core would bring the whole core to its rank.
    const { ranks, sources: allSources } = this.census;
    const mostSources = ranks > 1 ? Math.max(8 * domain.accuracy.crowd, allSources / (4 * ranks)) : Infinity;
    let all = 0;
    for (let place = 0; place < 64; place++)
      if (around[place] >= 0) all += Math.max(totals[2 * around[place]], totals[2 * around[place] + 1]);
    const isPlain = images === 1 && all <= mostSources;
    for (let octant = 0; octant < 8; octant++) {
      const box = childOf(this, branch, octant);
      // Most boxes are leaves even by this bound, which is quicker than their count.
      if (box < 0 || (isPlain && (totals[2 * box] + totals[2 * box + 1]) * all <= mostPairs)) continue;
      const first = placeOf(octant);
      let [sources, targets, pairs] = [0, 0, 0];
      for (let n = 0; n < 27; n++) {
        const other = around[first + NEIGHBOUR_PLACES[n]];
        if (other < 0) continue;
        sources += totals[2 * other];
        targets += totals[2 * other + 1];
        if (totals[2 * other] * totals[2 * box + 1] > 0) pairs += perNeighbour;
      }
      pairs += totals[2 * box] * targets + totals[2 * box + 1] * sources;
      if (pairs <= mostPairs && (sources <= mostSources || totals[2 * box + 1] === 0)) continue;
      const farthest = Math.max(
        Math.abs(corners[3 * box]),
        Math.abs(corners[3 * box + 1]),
        Math.abs(corners[3 * box + 2]),
      );
      if (cutoff < LEAST_SIDE * farthest) continue;
      const neighbours = this.addBranch(box);
      for (let n = 0; n < 27; n++) this.branches[neighbours + n] = around[first + NEIGHBOUR_PLACES[n]];
    }
  }
}
