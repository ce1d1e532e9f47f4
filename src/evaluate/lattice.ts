import { boxAt } from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import type { Grid, Hierarchy, Vec3 } from '../geometry/types.js';
import { AXES, cross, dot, type Steps, stepVectors, vec3 } from '../geometry/vectors.js';
import { BoxSearch } from './box-search.js';
import { gapsIn, grow, intersect, type Range, withSpan } from './ranges.js';

/** One of the caller's boxes, in the indices of its level. */
export interface PlacedBox extends Range {
  /** Its place in `boxesOf(data)`. */
  readonly id: number;
}

export interface Level {
  /** Samples to one step of the base level, by axis. */
  readonly ratio: Vec3;
  readonly boxes: readonly PlacedBox[];
  readonly search: BoxSearch<PlacedBox>;
  readonly tree: BoxTree;
  /** The place of its first box in `boxesOf(data)`. */
  readonly firstId: number;
}

/**
 * Where the samples of a grid or hierarchy lie, in whole numbers. A grid is one level of one box, and
 * empty levels are left out. "Base coordinates" are the fractional indices of the coarsest level.
 */
export class SampleGeometry {
  readonly origin: Vec3;
  readonly steps: Steps;
  readonly stepLengths: Vec3;
  /** The gradients of the three base coordinates. */
  readonly duals: Steps;
  /** How far the data reach past the outermost samples, in steps: a half for cells, none for nodes. */
  readonly margin: number;
  readonly levels: readonly Level[];
  /** The bounding box of the base level. */
  readonly bounds: Range;
  private solid: boolean | undefined;

  /** `data` has at least one box. */
  constructor(data: Grid | Hierarchy) {
    const levels = 'levels' in data ? data.levels.filter((level) => level.length > 0) : [[data]];
    const steps = stepVectors(levels[0][0].spacing);
    const dual = (a: Vec3, b: Vec3, c: Vec3): Vec3 => {
      const normal = cross(b, c);
      return vec3((axis) => normal[axis] / dot(a, normal));
    };
    const [x, y, z] = steps;
    this.origin = levels[0][0].origin ?? [0, 0, 0];
    this.steps = steps;
    this.stepLengths = vec3((axis) => Math.hypot(...steps[axis]));
    this.duals = [dual(x, y, z), dual(y, z, x), dual(z, x, y)];
    this.margin = 'levels' in data && data.centering === 'cell' ? 0.5 : 0;
    let id = 0;
    this.levels = levels.map((grids): Level => {
      const fine = stepVectors(grids[0].spacing);
      const ratio = vec3((axis) => Math.round(this.stepLengths[axis] / Math.hypot(...fine[axis])));
      const boxes = grids.map((grid): PlacedBox => {
        const first = this.coordinatesOf(grid.origin ?? [0, 0, 0]);
        const lo = vec3((axis) => Math.round(this.refine(first[axis], ratio[axis])) + 0);
        return { lo, hi: vec3((axis) => lo[axis] + grid.shape[axis] - 1), id: id++ };
      });
      const tree = new BoxTree(boxes.map(({ lo }, n) => boxAt(lo, grids[n].shape)));
      return { ratio, boxes, search: new BoxSearch(boxes), tree, firstId: boxes[0].id };
    });
    this.bounds = this.levels[0].search.bounds;
  }

  coordinatesOf(position: Vec3): Vec3 {
    const { origin, duals } = this;
    const offset: Vec3 = [position[0] - origin[0], position[1] - origin[1], position[2] - origin[2]];
    return [dot(duals[0], offset), dot(duals[1], offset), dot(duals[2], offset)];
  }

  /** The position of a fractional index of `level`. */
  positionOf(level: Level, index: Vec3): Vec3 {
    const at = vec3((axis) => this.refine(index[axis], 1 / level.ratio[axis]));
    const [a, b, c] = this.steps;
    return vec3((axis) => this.origin[axis] + at[0] * a[axis] + at[1] * b[axis] + at[2] * c[axis]);
  }

  /** The same place as a fractional index on a lattice `ratio` times finer. */
  refine(index: number, ratio: number): number {
    return (index + this.margin) * ratio - this.margin;
  }

  /** The samples of level `to` that lie in the region which `range` of level `from` spans. */
  within(range: Range, from: Level, to: Level): Range {
    const convert = (index: number, axis: number): number =>
      ((index + this.margin) * to.ratio[axis]) / from.ratio[axis] - this.margin;
    // A cell's region leaves out its upper faces, so that no sample lies in two.
    const last = (end: number): number => (this.margin > 0 ? Math.ceil(end) - 1 : Math.floor(end));
    return {
      lo: vec3((axis) => Math.ceil(convert(range.lo[axis] - this.margin, axis))),
      hi: vec3((axis) => last(convert(range.hi[axis] + this.margin, axis))),
    };
  }

  /** The smallest range of level `to` whose region holds `range` of the finer level `from`. */
  around(range: Range, from: Level, to: Level): Range {
    const up = this.margin > 0 ? Math.floor : Math.ceil;
    return {
      lo: vec3((axis) => Math.floor((range.lo[axis] * to.ratio[axis]) / from.ratio[axis])),
      hi: vec3((axis) => up((range.hi[axis] * to.ratio[axis]) / from.ratio[axis])),
    };
  }

  /** Whether the base level has every sample of `range`. */
  holds(range: Range): boolean {
    return gapsIn(range, this.levels[0].search.meeting(range)).length === 0;
  }

  /** Whether the base level fills its bounding box. */
  get isSolid(): boolean {
    this.solid ??= this.holds(this.bounds);
    return this.solid;
  }

  /**
   * A box of base samples around `seed` with no hole in it, inside which stencils must stay. It is the
   * whole base level if that is a box, and otherwise reaches up to `reach` samples past `seed`.
   */
  roomAround(seed: Range, reach: number): Range {
    if (this.isSolid) return this.bounds;
    const most = intersect(grow(seed, reach), this.bounds);
    const holes = new BoxSearch(gapsIn(most, this.levels[0].search.meeting(most)));
    let room = seed;
    for (let round = 0; round < reach; round++) {
      for (const axis of AXES) {
        for (const side of [0, 1]) {
          const lo = Math.max(most.lo[axis], room.lo[axis] - 1 + side);
          const wider = withSpan(room, axis, lo, Math.min(most.hi[axis], room.hi[axis] + side));
          if (holes.meeting(wider).length === 0) room = wider;
        }
      }
    }
    return room;
  }
}
