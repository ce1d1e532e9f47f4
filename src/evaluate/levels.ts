/** Where the samples of a grid or hierarchy lie, in whole numbers, and which images of them the boundaries add. */
import { type Image, ITSELF, imageOf, imagesMeeting, isAllOpen, refinedConditions } from '../amr/images.js';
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
import { type AxisCondition, type Conditions, fundamentalDomain, lengthOf } from '../geometry/conditions.js';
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

/** A level's outline has the images within this many of its steps of the domain: more than any stencil reaches. */
const IMAGE_REACH: number = 32;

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

  /** The domain, and beyond its periodic edges and walls the region in which images are kept. */
  get imageBounds(): Box {
    const { all } = this;
    const bounds = all.boundsOn(this);
    return {
      lo: vec3((axis) => bounds.lo[axis] - (all.isOpen(axis, -1) ? 0 : IMAGE_REACH)),
      hi: vec3((axis) => bounds.hi[axis] + (all.isOpen(axis, 1) ? 0 : IMAGE_REACH)),
    };
  }

  /** Some boxes of this level, and their near images. */
  withImages(boxes: readonly Box[]): readonly Box[] {
    const near = this.imageBounds;
    if (this.all.finiteAxes.length === 0) return boxes;
    const images = this.all.images(this, boundingBox(boxes), near);
    return coalesce(
      images.flatMap((image) => boxes.map((box) => imageOf(box, image)).filter((box) => meets(box, near))),
    );
  }

  /** `merged`, with its near images. */
  get outline(): BoxTree {
    const isFull = this === this.all.levels[0] && this.all.isSolid;
    this.outlined ??= new BoxTree(isFull ? [this.imageBounds] : this.withImages(this.merged));
    return this.outlined;
  }
}

/** "Base coordinates" are the fractional indices of the coarsest level. */
export class SampleLevels {
  readonly margin: number;
  readonly conditions: Conditions;
  /** Those that are periodic or closed. */
  readonly finiteAxes: readonly Axis[];
  readonly levels: readonly SampleLevel[];
  /** The bounding box of the base level. */
  readonly bounds: Box;
  /** `conditions`, except that a lone plane of nodes repeats: by symmetry, nothing changes across it. */
  private readonly repeats: Conditions;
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
    this.finiteAxes = AXES.filter((axis) => lengthOf(this.conditions[axis]) < Infinity);
    const [x, y, z] = this.conditions.map(
      (condition, axis): AxisCondition =>
        condition.kind === 'open' && this.margin === 0 && shapeOf(this.bounds)[axis] === 1
          ? { kind: 'periodic', period: 1 }
          : condition,
    );
    this.repeats = [x, y, z];
  }

  /** Whether the base level fills its bounding box, and that its periods and the room before its walls. */
  get isSolid(): boolean {
    this.solid ??=
      totalVolume(this.levels[0].merged) ===
      volumeOf(fundamentalDomain(shapeOf(this.bounds), this.conditions).box);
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

  /** The base level's samples in a line between two open sides. A single wall adds their images. */
  extentAlong(axis: Axis): number {
    const [condition, count] = [this.conditions[axis], shapeOf(this.bounds)[axis]];
    return condition.kind === 'mirrored' ? 2 * count - +Number.isInteger(condition.wall.index) : count;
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
    const end = (edge: number): number => Math.ceil((edge - shared) / ratio) + shared;
    return {
      lo: [Math.floor(lo[0] / ratio), Math.floor(lo[1] / ratio), Math.floor(lo[2] / ratio)],
      hi: [end(hi[0]), end(hi[1]), end(hi[2])],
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
  images({ ratio }: SampleLevel, source: Box, target: Box): readonly Image[] {
    if (isAllOpen(this.repeats)) return [ITSELF];
    return imagesMeeting(refinedConditions(this.repeats, ratio), source, target);
  }
}
