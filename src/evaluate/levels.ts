/** Where the samples of a grid or hierarchy lie, in whole numbers, and which images of them the boundaries add. */
import {
  type Box,
  boundingBox,
  coalesce,
  grow,
  meets,
  overlap,
  shapeOf,
  totalVolume,
  volumeOf,
} from '../geometry/box.js';
import { disjoint } from '../geometry/box-sets.js';
import { BoxTree } from '../geometry/box-tree.js';
import type { AxisCondition, Conditions } from '../geometry/conditions.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, vec3 } from '../geometry/vectors.js';

/** Plain data, so that it can go to a worker. A grid is one level of one box, and empty levels are left out. */
export interface IndexLayout {
  /** How far the data reach past the outermost samples, in steps: a half for cells, none for nodes. */
  readonly margin: number;
  /** In the indices of the base level, whose bounding box starts at zero. */
  readonly conditions: Conditions;
  /** `ratio` is the number of samples to one step of the base level. */
  readonly levels: readonly { readonly ratio: number; readonly boxes: readonly Box[] }[];
}

/** Along each axis, index i has the image `shift + direction·i`. Its value is `sign` times that at i. */
export interface LatticeImage {
  readonly shift: Vec3;
  readonly direction: Vec3;
  readonly sign: number;
}

type AxisImage = readonly [shift: number, direction: number, sign: number];

const ITSELF: readonly LatticeImage[] = [{ shift: [0, 0, 0], direction: [1, 1, 1], sign: 1 }];

/** A level's outline has the images within this many of its steps of the domain: more than any stencil reaches. */
const IMAGE_REACH: number = 32;

export function imageOf({ lo, hi }: Box, { shift, direction }: LatticeImage): Box {
  return {
    lo: vec3((axis) => shift[axis] + (direction[axis] > 0 ? lo[axis] : 1 - hi[axis])),
    hi: vec3((axis) => shift[axis] + (direction[axis] > 0 ? hi[axis] : 1 - lo[axis])),
  };
}

/** The box that has `box` as its image. */
export function originalOf(box: Box, { shift, direction, sign }: LatticeImage): Box {
  return imageOf(box, { shift: vec3((axis) => -direction[axis] * shift[axis]), direction, sign });
}

export function holds({ lo, hi }: Box, part: Box): boolean {
  return (
    lo[0] <= part.lo[0] &&
    lo[1] <= part.lo[1] &&
    lo[2] <= part.lo[2] &&
    part.hi[0] <= hi[0] &&
    part.hi[1] <= hi[1] &&
    part.hi[2] <= hi[2]
  );
}

export class SampleLevel {
  readonly hull: Box;
  private searched: BoxTree | undefined;
  private joined: readonly Box[] | undefined;
  private outlined: BoxTree | undefined;

  /** `firstId` is the place of the first box in `boxesOf(data)`. */
  constructor(
    readonly ratio: number,
    readonly boxes: readonly Box[],
    readonly firstId: number,
    private readonly all: SampleLevels,
  ) {
    this.hull = boundingBox(boxes);
  }

  get tree(): BoxTree {
    this.searched ??= new BoxTree(this.boxes);
    return this.searched;
  }

  /** The same samples in fewer boxes, which do not overlap. */
  get merged(): readonly Box[] {
    // Boxes of nodes may share their faces.
    this.joined ??= this.all.margin > 0 ? coalesce(this.boxes) : disjoint(coalesce(this.boxes));
    return this.joined;
  }

  /** `merged`, with its near images. */
  get outline(): BoxTree {
    if (this.outlined) return this.outlined;
    const { all } = this;
    const bounds = all.boundsOn(this);
    const near: Box = {
      lo: vec3((axis) => bounds.lo[axis] - (all.isOpen(axis, -1) ? 0 : IMAGE_REACH)),
      hi: vec3((axis) => bounds.hi[axis] + (all.isOpen(axis, 1) ? 0 : IMAGE_REACH)),
    };
    const images = (): Box[] =>
      all.images(this, this.hull, near).flatMap((image) => this.merged.map((box) => imageOf(box, image)));
    const isOpen = volumeOf(near) === volumeOf(bounds);
    const isFull = this === all.levels[0] && all.isSolid;
    this.outlined = new BoxTree(isFull ? [near] : isOpen ? this.merged : coalesce(images()));
    return this.outlined;
  }
}

/** "Base coordinates" are the fractional indices of the coarsest level. */
export class SampleLevels {
  readonly margin: number;
  readonly conditions: Conditions;
  readonly levels: readonly SampleLevel[];
  /** The bounding box of the base level. */
  readonly bounds: Box;
  /** `conditions`, except that a lone plane of nodes repeats: by symmetry, nothing changes across it. */
  private readonly repeats: readonly AxisCondition[];
  private solid: boolean | undefined;

  constructor(readonly indices: IndexLayout) {
    let count = 0;
    this.margin = indices.margin;
    this.conditions = indices.conditions;
    this.levels = indices.levels.map(({ ratio, boxes }) => {
      count += boxes.length;
      return new SampleLevel(ratio, boxes, count - boxes.length, this);
    });
    this.bounds = this.levels[0].hull;
    this.repeats = this.conditions.map((condition, axis) =>
      condition.kind === 'open' && this.margin === 0 && shapeOf(this.bounds)[axis] === 1
        ? { kind: 'periodic', period: 1 }
        : condition,
    );
  }

  /** Whether the base level fills its bounding box. */
  get isSolid(): boolean {
    this.solid ??= totalVolume(this.levels[0].merged) === volumeOf(this.bounds);
    return this.solid;
  }

  /** Whether space goes on beyond one side of the bounds, with no image of the samples. */
  isOpen(axis: Axis, outward: number, conditions: readonly AxisCondition[] = this.conditions): boolean {
    const condition = conditions[axis];
    if (condition.kind !== 'mirrored') return condition.kind === 'open';
    return condition.wall.index <= 0 === outward > 0;
  }

  /** Whether values beyond one side have to be worked out. */
  needsGhosts(axis: Axis, outward: number): boolean {
    return this.isOpen(axis, outward, this.repeats);
  }

  /** The same place as a fractional index on a lattice `ratio` times finer. */
  refine(index: number, ratio: number): number {
    return (index + this.margin) * ratio - this.margin;
  }

  /** The samples of level `to` that lie in the region which `box` of level `from` spans. */
  within({ lo, hi }: Box, from: SampleLevel, to: SampleLevel): Box {
    const first = (edge: number): number => Math.ceil((edge * to.ratio) / from.ratio - this.margin) + 0;
    // A cell's region leaves out its upper faces, so that no sample lies in two.
    const end = (edge: number): number =>
      this.margin > 0 ? first(edge) : Math.floor(((edge - 1) * to.ratio) / from.ratio) + 1;
    return {
      lo: [first(lo[0]), first(lo[1]), first(lo[2])],
      hi: [end(hi[0]), end(hi[1]), end(hi[2])],
    };
  }

  /** The smallest box of level `to` whose region holds `box` of the finer level `from`. */
  around({ lo, hi }: Box, from: SampleLevel, to: SampleLevel): Box {
    const ratio = from.ratio / to.ratio;
    const shared = this.margin > 0 ? 0 : 1;
    return {
      lo: vec3((axis) => Math.floor(lo[axis] / ratio)),
      hi: vec3((axis) => Math.ceil((hi[axis] - shared) / ratio) + shared),
    };
  }

  boundsOn(level: SampleLevel): Box {
    return this.within(this.bounds, this.levels[0], level);
  }

  /** The parts of a box of `level` that lie outside the domain and its images. They may overlap. */
  outside(level: SampleLevel, box: Box): Box[] {
    const [base] = this.levels;
    const coarse = this.around(box, level, base);
    if (this.isSolid && holds(this.bounds, coarse)) return [];
    // The nodes between a missing one and its neighbours are outside too.
    const between = this.margin > 0 ? 0 : level.ratio - 1;
    return base.outline
      .uncovered(coarse)
      .map((hole) => grow(this.within(hole, base, level), between))
      .filter((hole) => meets(hole, box))
      .map((hole) => overlap(hole, box));
  }

  /** The images of `source`, a box of `level`, that meet `target`. With open boundaries there is only itself. */
  images(level: SampleLevel, source: Box, target: Box): readonly LatticeImage[] {
    if (this.repeats.every(({ kind }) => kind === 'open')) return ITSELF;
    const [xs, ys, zs] = AXES.map((axis) => this.imagesAlong(level, axis, source, target));
    return xs.flatMap((x) =>
      ys.flatMap((y) =>
        zs.map(
          (z): LatticeImage => ({
            shift: [x[0], y[0], z[0]],
            direction: [x[1], y[1], z[1]],
            sign: x[2] * y[2] * z[2],
          }),
        ),
      ),
    );
  }

  private imagesAlong({ ratio }: SampleLevel, axis: Axis, source: Box, target: Box): AxisImage[] {
    const condition = this.repeats[axis];
    const reflection = (wall: number): number => Math.round(2 * this.refine(wall, ratio));
    const found: AxisImage[] = [];
    /** Adds an image and its shifts by `period`, each of which multiplies its sign by `turn`. */
    const add = ([shift, direction, sign]: AxisImage, period: number = 0, turn: number = 1): void => {
      const lo = shift + (direction > 0 ? source.lo[axis] : 1 - source.hi[axis]);
      const hi = lo + source.hi[axis] - source.lo[axis];
      const first = period > 0 ? Math.floor((target.lo[axis] - hi) / period) + 1 : 0;
      const last = period > 0 ? Math.ceil((target.hi[axis] - lo) / period) - 1 : 0;
      if (period === 0 && (hi <= target.lo[axis] || lo >= target.hi[axis])) return;
      for (let n = first; n <= last; n++)
        found.push([shift + n * period, direction, n % 2 === 0 ? sign : sign * turn]);
    };
    if (condition.kind === 'closed') {
      const { low, high } = condition;
      // A reflection in each wall is a shift by twice the width.
      const period = reflection(high.index) - reflection(low.index);
      add([reflection(low.index), -1, low.sign], period, low.sign * high.sign);
      add([0, 1, 1], period, low.sign * high.sign);
      return found;
    }
    if (condition.kind === 'mirrored') add([reflection(condition.wall.index), -1, condition.wall.sign]);
    add([0, 1, 1], condition.kind === 'periodic' ? condition.period * ratio : 0);
    return found;
  }
}
