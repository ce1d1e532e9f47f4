/**
 * Stencils across a coarse–fine interface. Under the finer level the potential may be far too sharp for the coarse
 * samples, and a polynomial on those would ring on both sides. So along the normal these polynomials pass through
 * fine samples on one side and coarse ones on the other:
 *
 *     inward   ·   ·   ·   ·  |   o       o       o       o       o       o       o       o   outward
 *                         last    nearest
 */
import { type Box, grow, isEmpty, overlap, subtract, withRange } from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import { AXES, type Axis } from '../geometry/vectors.js';
import { range } from '../kernels/loops/strip.js';
import { lagrangeBasis } from '../numerics/lagrange.js';
import { layersOf } from './blocks.js';
import { holds, type SampleLevel, type SampleLevels } from './levels.js';
import { GHOSTS } from './stencil.js';

/** The samples of a polynomial on each side. */
export interface InterfaceStencil {
  readonly fine: number;
  readonly coarse: number;
}

/** For the finer level's ghosts. */
export const FOR_GHOSTS: InterfaceStencil = { fine: 4, coarse: 6 };
/** The fine samples that a ghost keeps where the potential is rough. With a third, a full cell there would push itself. */
export const SAFE_FINE_SAMPLES: number = 2;
/** For values and slopes on the coarse side, up to `OUTER_STEPS` coarse steps out. */
export const FOR_COARSE_SIDE: InterfaceStencil = { fine: 4, coarse: 8 };
export const OUTER_STEPS: number = 4;

/** A rectangle on the surface of a refined region. */
export class InterfaceFace {
  readonly ratio: number;
  /** The index of the outermost fine samples, and of the nearest coarse ones that are half a coarse step beyond. */
  readonly last: number;
  readonly nearest: number;
  /** The layers of fine ghosts. Other boxes may have some of them. */
  readonly slab: Box;
  private free: readonly Box[] | undefined;
  private served: readonly Box[] | undefined;

  /** `layer` is the outermost fine samples. `thickness` is the whole layers from there inward, as far as ghosts want them. */
  constructor(
    private readonly lattice: SampleLevels,
    readonly depth: number,
    readonly axis: Axis,
    readonly outward: number,
    readonly layer: Box,
    readonly thickness: number,
  ) {
    this.ratio = lattice.levels[depth].ratio / lattice.levels[depth - 1].ratio;
    this.last = layer.lo[axis];
    const halfway = lattice.refine(this.last + (outward * this.ratio) / 2, 1 / this.ratio);
    this.nearest = outward * Math.ceil(outward * halfway - 1e-6) + 0;
    this.slab = layersOf(layer, axis, this.last + outward, outward, GHOSTS);
  }

  /** From the outermost fine sample to the nearest coarse one, in fine steps. */
  get gap(): number {
    return this.outward * (this.lattice.refine(this.nearest, this.ratio) - this.last);
  }

  /** The parts of `slab` that no box has. */
  get ghosts(): readonly Box[] {
    this.free ??= this.lattice.levels[this.depth].outline.uncovered(this.slab);
    return this.free;
  }

  /** Whether the domain has room for the stencil of the coarse side. */
  get hasRoom(): boolean {
    const [coarse, fine] = this.lattice.levels.slice(this.depth - 1);
    const section = this.lattice.within(this.layer, fine, coarse);
    const outer = layersOf(section, this.axis, this.nearest, this.outward, OUTER_STEPS);
    return isEmpty(outer) || this.lattice.outside(coarse, outer).length === 0;
  }

  /** The coarse samples whose slope comes from this face's stencil: those that are nearer to no face opposite. */
  get coarseSide(): readonly Box[] {
    if (this.served) return this.served;
    const { lattice, axis, outward, ratio, last, nearest } = this;
    const [coarse, fine] = lattice.levels.slice(this.depth - 1);
    const section = lattice.within(this.layer, fine, coarse);
    const outer = layersOf(section, axis, nearest, outward, OUTER_STEPS);
    let parts = isEmpty(outer) || !this.hasRoom ? [] : [outer];
    const ahead = layersOf(this.layer, axis, last + outward, outward, 2 * (OUTER_STEPS + 1) * ratio);
    for (const index of parts.length > 0 ? fine.outline.meeting(ahead) : []) {
      const other = overlap(fine.outline.boxes[index], ahead);
      const distance = outward > 0 ? other.lo[axis] - last : last + 1 - other.hi[axis];
      const kept = Math.max(0, Math.ceil((distance / 2 - this.gap) / ratio + outward * 1e-6));
      const shadow = lattice.within(other, fine, coarse);
      const hole = layersOf(shadow, axis, nearest + outward * kept, outward, OUTER_STEPS);
      if (!isEmpty(hole)) parts = parts.flatMap((part) => subtract(part, hole));
    }
    this.served = parts;
    return parts;
  }

  /**
   * The weights and slopes at `beyond` fine steps out from `last`: first those of the coarse samples, outward,
   * then those of the fine ones, inward. Slopes are by the fine index.
   */
  weightsAt({ fine, coarse }: InterfaceStencil, beyond: number): [Float64Array, Float64Array] {
    const nodes = [...range(coarse).map((n) => this.gap + n * this.ratio), ...range(fine).map((n) => -n)];
    const [values, slopes] = lagrangeBasis(nodes, beyond);
    return [values, slopes.map((slope) => this.outward * slope)];
  }
}

/** The surface of one level's region, and of its near images, inside the domain. */
export class CoarseFineInterface {
  /** In the order in which their ghosts are written where several claim one. */
  readonly faces: readonly InterfaceFace[];
  private readonly tree: BoxTree;

  constructor(lattice: SampleLevels, depth: number) {
    const level = lattice.levels[depth];
    const near = grow(lattice.boundsOn(level), 2 * GHOSTS + OUTER_STEPS * 4);
    const boxes = level.outline.meeting(near).map((index) => level.outline.boxes[index]);
    this.faces = AXES.flatMap((axis) =>
      [-1, 1].flatMap((outward) =>
        boxes.flatMap((box) =>
          exposedParts(lattice, level, box, axis, outward).map((layer) => {
            const behind = layersOf(layer, axis, layer.lo[axis], -outward, FOR_GHOSTS.fine);
            const gaps = holds(box, behind) ? [] : level.outline.uncovered(behind);
            const depthOf = ({ lo, hi }: Box): number =>
              outward > 0 ? layer.hi[axis] - hi[axis] : lo[axis] - layer.lo[axis];
            const thickness = Math.min(FOR_GHOSTS.fine, ...gaps.map(depthOf));
            return new InterfaceFace(lattice, depth, axis, outward, layer, thickness);
          }),
        ),
      ),
    );
    this.tree = new BoxTree(this.faces.map(({ layer }) => layer));
  }

  /** The faces whose outermost fine samples meet `box`. */
  meeting(box: Box): InterfaceFace[] {
    return this.tree.meeting(box).map((index) => this.faces[index]);
  }
}

/** The outermost samples on one side of a box that have only coarser ones beyond them. */
function exposedParts(
  lattice: SampleLevels,
  level: SampleLevel,
  box: Box,
  axis: Axis,
  outward: number,
): Box[] {
  const last = outward > 0 ? box.hi[axis] - 1 : box.lo[axis];
  const beyond = layersOf(box, axis, last + outward, outward, 1);
  let parts = level.outline.uncovered(beyond);
  if (parts.length === 0) return parts;
  for (const hole of lattice.outside(level, beyond)) parts = parts.flatMap((part) => subtract(part, hole));
  return parts.map((part) => withRange(part, axis, last, last + 1));
}
