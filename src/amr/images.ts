/** Boxes of a lattice with periodic axes or walls, each of which also stands for its images. */
import { type Box, boundingBox, meets, overlap, subtract } from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import { type AxisCondition, type Conditions, wallsOf, withWalls } from '../geometry/conditions.js';
import type { Vec3 } from '../geometry/types.js';
import { type Axis, vec3 } from '../geometry/vectors.js';

/** The value at index i appears at shift + flip·i, times `sign`. */
export interface Image {
  readonly shift: Vec3;
  readonly flip: Vec3;
  readonly sign: number;
}

export const ITSELF: Image = { shift: [0, 0, 0], flip: [1, 1, 1], sign: 1 };
export const ALL_OPEN: Conditions = [{ kind: 'open' }, { kind: 'open' }, { kind: 'open' }];

export const isAllOpen = (conditions: Conditions): boolean => conditions.every(({ kind }) => kind === 'open');

export const isMirrored = ({ flip }: Image): boolean => flip.includes(-1);

export function imageOf(box: Box, image: Image): Box {
  if (image === ITSELF) return box;
  const { shift, flip } = image;
  return {
    lo: vec3((axis) => shift[axis] + (flip[axis] > 0 ? box.lo[axis] : 1 - box.hi[axis])),
    hi: vec3((axis) => shift[axis] + (flip[axis] > 0 ? box.hi[axis] : 1 - box.lo[axis])),
  };
}

export const inverseOf = ({ shift, flip, sign }: Image): Image => ({
  shift: vec3((axis) => -flip[axis] * shift[axis]),
  flip,
  sign,
});

type AxisSymmetry = readonly [shift: number, flip: number, sign: number];

function imagesAlong(condition: AxisCondition, axis: Axis, source: Box, target: Box): AxisSymmetry[] {
  const [wall] = wallsOf(condition);
  const nearest: AxisSymmetry[] = [[0, 1, 1]];
  if (wall) nearest.push([2 * wall.index, -1, wall.sign]);
  // A reflection in each of two walls is a shift by twice the width.
  const [period, turn] =
    condition.kind === 'closed'
      ? [2 * (condition.high.index - condition.low.index), condition.low.sign * condition.high.sign]
      : [condition.kind === 'periodic' ? condition.period : 0, 1];
  return nearest.flatMap(([shift, flip, sign]) => {
    const lo = shift + (flip > 0 ? source.lo[axis] : 1 - source.hi[axis]);
    const hi = lo + source.hi[axis] - source.lo[axis];
    const found: AxisSymmetry[] = [];
    if (period === 0) {
      if (lo < target.hi[axis] && hi > target.lo[axis]) found.push([shift, flip, sign]);
      return found;
    }
    for (let n = Math.floor((target.lo[axis] - hi) / period) + 1; lo + n * period < target.hi[axis]; n++)
      found.push([shift + n * period, flip, n % 2 ? sign * turn : sign]);
    return found;
  });
}

/** The images of `source` that meet `target`. */
export function imagesMeeting(conditions: Conditions, source: Box, target: Box): Image[] {
  const [xs, ys, zs] = conditions.map((condition, axis) =>
    imagesAlong(condition, axis as Axis, source, target),
  );
  return xs.flatMap((x) =>
    ys.flatMap((y) =>
      zs.map((z): Image => {
        if ([x, y, z].every(([shift, flip]) => shift === 0 && flip > 0)) return ITSELF;
        return { shift: [x[0], y[0], z[0]], flip: [x[1], y[1], z[1]], sign: x[2] * y[2] * z[2] };
      }),
    ),
  );
}

/** The cells of `domain`, which is one period or the room in front of the walls, that `box` stands for. */
export function folded(box: Box, domain: Box, conditions: Conditions): Box[] {
  if (isAllOpen(conditions)) return [box];
  return imagesMeeting(conditions, box, domain).map((image) => overlap(imageOf(box, image), domain));
}

/** The conditions of a lattice of cells on one whose cells are `factor` times as fine. */
export function refinedConditions(conditions: Conditions, factor: number): Conditions {
  const [x, y, z] = conditions.map((condition): AxisCondition => {
    if (condition.kind === 'periodic') return { kind: 'periodic', period: condition.period * factor };
    return withWalls(condition, ({ index, sign }) => ({ index: (index + 0.5) * factor - 0.5, sign }));
  });
  return [x, y, z];
}

/** The part `box` of an image of the box with the number `index`. */
export interface Found {
  readonly index: number;
  readonly image: Image;
  readonly box: Box;
}

/** A list of boxes that can be searched by place, with all their images. */
export class ImageSearch {
  private readonly tree: BoxTree;
  /** Absent if there are no images. */
  private readonly bounds?: Box;

  constructor(
    readonly boxes: readonly Box[],
    private readonly conditions: Conditions,
  ) {
    this.tree = new BoxTree(boxes);
    if (boxes.length > 0 && !isAllOpen(conditions)) this.bounds = boundingBox(boxes);
  }

  /** What lies in `box`, in an order that depends on the list alone. */
  within(box: Box): Found[] {
    const { tree, bounds, boxes } = this;
    const found: Found[] = [];
    for (const image of bounds ? imagesMeeting(this.conditions, bounds, box) : [ITSELF]) {
      for (const index of tree.meeting(image === ITSELF ? box : imageOf(box, inverseOf(image))))
        found.push({ index, image, box: overlap(box, imageOf(boxes[index], image)) });
    }
    return found;
  }
}

/** Gives each cell of `box` to the first of `candidates` that has it. `gaps` are the cells that none has. */
export function firstCover(box: Box, candidates: readonly Found[]): { parts: Found[]; gaps: Box[] } {
  const parts: Found[] = [];
  let gaps = [box];
  for (const { index, image, box: own } of candidates) {
    if (!gaps.some((gap) => meets(gap, own))) continue;
    for (const gap of gaps) if (meets(gap, own)) parts.push({ index, image, box: overlap(gap, own) });
    gaps = gaps.flatMap((gap) => subtract(gap, own));
  }
  return { parts, gaps };
}
