import { minus, shapeOf } from '../../grid/box.js';
import { AXES, vec3 } from '../../grid/geometry.js';
import type { Vec3 } from '../../grid/types.js';
import { range } from '../../kernels/loops/strip.js';
import { type ArrayView, type Machine, shifted, type View } from '../../kernels/machine.js';
import { RowMatrix, type Terms } from '../../kernels/row-matrix.js';
import { lagrangeTerms } from '../interpolation.js';
import { SeparableMap } from '../separable.js';
import type { Gap, Piece, Recipe } from './recipes.js';
import { DENSITY_REACH } from './regions.js';

/** Finds a piece's samples. It is called for every piece of a recipe, in order. */
export type PieceSource = (piece: Piece) => ArrayView;

/** Follows recipes, in one thread's heap. */
export class Composite {
  private readonly map: SeparableMap;
  /** For each lattice but the finest, room for the block from which the next is interpolated. */
  private readonly blocks: readonly number[];

  /** `largest` bounds the shape of the boxes that will be asked for. */
  constructor(
    private readonly machine: Machine,
    private readonly ratios: readonly number[],
    largest: Vec3,
  ) {
    // Going down a level halves a box and adds a margin, so small boxes grow up to this size.
    const bound = vec3((axis) => Math.max(largest[axis], 4 * DENSITY_REACH + 4));
    this.map = new SeparableMap(machine, bound);
    this.blocks = ratios.slice(1).map(() => machine.allocate(bound[0] * SeparableMap.strides(bound)[0]));
  }

  /** Fills `target`, which starts at the corner of the recipe's box. Returns false if it wrote only zeros. */
  assemble(recipe: Recipe, target: View, locate: PieceSource): boolean {
    const { machine } = this;
    const at = (node: Vec3): View => shifted(target, minus(node, recipe.box.lo));
    let charged = recipe.pieces.length > 0;
    for (const zeros of recipe.zeros) machine.zero(at(zeros.lo), shapeOf(zeros));
    for (const gap of recipe.gaps) {
      const values = this.interpolate(gap, this.ratios[recipe.lattice], locate);
      for (const part of gap.parts) {
        if (values) machine.copy(at(part.lo), shifted(values, minus(part.lo, gap.bounds.lo)), shapeOf(part));
        else machine.zero(at(part.lo), shapeOf(part));
      }
      charged ||= values !== undefined;
    }
    for (const piece of recipe.pieces) machine.load(at(piece.nodes.lo), locate(piece), shapeOf(piece.nodes));
    return charged;
  }

  private interpolate({ bounds, coarse }: Gap, ratio: number, locate: PieceSource): View | undefined {
    const { machine } = this;
    const shape = shapeOf(coarse.box);
    const block = { at: this.blocks[coarse.lattice], strides: SeparableMap.strides(shape) };
    if (!this.assemble(coarse, block, locate) || machine.measure(block, shape).magnitude === 0)
      return undefined;
    const matrices = AXES.map((axis) => {
      const [first, count] = [
        bounds.lo[axis] - ratio * coarse.box.lo[axis],
        bounds.hi[axis] - bounds.lo[axis],
      ];
      const rows = (): Terms[] =>
        range(count).map((node) => lagrangeTerms(first + node, ratio, DENSITY_REACH));
      return machine.once(`density ${ratio} ${first} ${count}`, () => new RowMatrix(machine, rows()));
    });
    return this.map.apply(block.at, shape, matrices);
  }
}
