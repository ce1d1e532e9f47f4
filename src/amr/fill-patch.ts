import { minus, shapeOf, volumeOf, withRange } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, vec3 } from '../geometry/vectors.js';
import { range } from '../kernels/loops/strip.js';
import { type ArrayView, denseStrides, type Machine, shifted, type View } from '../kernels/machine.js';
import { RowMatrix, type Terms } from '../kernels/row-matrix.js';
import { AxisOperator } from '../numerics/axis-operator.js';
import { lagrangeTerms } from '../numerics/lagrange.js';
import { faceOf, tangentsOf } from '../numerics/stencils.js';
import { INTERFACE_MARGIN, type InterfaceLines } from './coarse-fine.js';
import type { FillPlan, Gap, Piece } from './fill-plan.js';
import type { Placed } from './level-data.js';
import { DENSITY_REACH } from './regions.js';

/** Finds a piece's samples. It is called for every piece of a fill, in order. */
export type PieceSource = (piece: Piece) => ArrayView;

/**
 * Carries out a fill plan in one thread's heap. It goes back to the caller's boxes on any level for each patch, since a
 * stream stores no level. A hierarchy in memory fills each level once from the one before, in `DensityTasks.fill`.
 */
export class FillPatch {
  private readonly map: AxisOperator;
  /** For each lattice but the finest, room for the block from which the next is interpolated. */
  private readonly blocks: readonly number[];
  private layerRoom: { at: number; cells: number } = { at: 0, cells: 0 };

  /** `largest` bounds the shape of the boxes that will be asked for. */
  constructor(
    private readonly machine: Machine,
    private readonly ratios: readonly number[],
    largest: Vec3,
  ) {
    // Going down a level halves a box and adds a margin, so small boxes grow up to this size.
    const bound = vec3((axis) => Math.max(largest[axis], 4 * INTERFACE_MARGIN + 8));
    this.map = new AxisOperator(machine, bound);
    this.blocks = ratios.slice(1).map(() => machine.allocate(bound[0] * AxisOperator.strides(bound)[0]));
  }

  /** Fills `target`, which starts at the corner of the fill's box. Returns false if it wrote only zeros. */
  assemble(fill: FillPlan, target: View, locate: PieceSource): boolean {
    const { machine } = this;
    const at = (node: Vec3): View => shifted(target, minus(node, fill.box.lo));
    let charged = fill.pieces.length > 0;
    for (const zeros of fill.zeros) machine.zero(at(zeros.lo), shapeOf(zeros));
    for (const gap of fill.gaps) {
      const values = this.interpolate(gap, this.ratios[fill.lattice], locate);
      for (const part of gap.parts) {
        if (values) machine.copy(at(part.lo), shifted(values, minus(part.lo, gap.bounds.lo)), shapeOf(part));
        else machine.zero(at(part.lo), shapeOf(part));
      }
      charged ||= values !== undefined;
    }
    for (const piece of fill.pieces) machine.load(at(piece.nodes.lo), locate(piece), shapeOf(piece.nodes));
    return charged;
  }

  private interpolate(gap: Gap, ratio: number, locate: PieceSource): View | undefined {
    const { machine } = this;
    const { bounds, coarse, interfaces } = gap;
    const shape = shapeOf(coarse.box);
    const block = { at: this.blocks[coarse.lattice], strides: AxisOperator.strides(shape) };
    const isCharged = this.assemble(coarse, block, locate) && machine.measure(block, shape).magnitude !== 0;
    const layers = this.assembleLayers(gap, locate);
    const hasValues = ({ box, view }: Placed): boolean => machine.measure(view, shapeOf(box)).magnitude !== 0;
    if (!isCharged && !layers.flat().some(hasValues)) return undefined;
    const matrices = AXES.map((axis) => {
      const [first, count] = [
        bounds.lo[axis] - ratio * coarse.box.lo[axis],
        bounds.hi[axis] - bounds.lo[axis],
      ];
      const rows = (): Terms[] =>
        range(count).map((node) => lagrangeTerms(first + node, ratio, DENSITY_REACH));
      return machine.once(`density ${ratio} ${first} ${count}`, () => new RowMatrix(machine, rows()));
    });
    return this.map.apply(block.at, shape, matrices, (axis, from, to) => {
      for (const [i, crossing] of interfaces.entries())
        if (crossing.axis === axis) this.mend(gap, ratio, crossing, layers[i], from, to);
    });
  }

  /** The fine samples of each crossing. They are the caller's own, so this interpolates nothing. */
  private assembleLayers({ interfaces }: Gap, locate: PieceSource): Placed[][] {
    const cells = interfaces.flatMap(({ layers }) => layers).reduce((sum, { box }) => sum + volumeOf(box), 0);
    if (cells > this.layerRoom.cells)
      this.layerRoom = { at: this.machine.allocate(2 * cells), cells: 2 * cells };
    let at = this.layerRoom.at;
    return interfaces.map(({ layers }) =>
      layers.map((layer) => {
        const view = { at, strides: denseStrides(shapeOf(layer.box)) };
        at += volumeOf(layer.box);
        this.assemble(layer, view, locate);
        return { box: layer.box, view };
      }),
    );
  }

  /** Redoes the rows of a crossing, after the pass along its axis. */
  private mend(
    gap: Gap,
    ratio: number,
    { axis, lines, rows }: InterfaceLines,
    layers: readonly Placed[],
    from: View,
    to: View,
  ): void {
    const steps = vec3((other) => (other < axis ? ratio : 1));
    const shape = vec3((other) => (other === axis ? 1 : Math.ceil(shapeOf(lines)[other] / steps[other])));
    const corner = (node: number): Vec3 => withRange(lines, axis, node, node).lo;
    /** In a block whose first `coarseAxes` axes have coarse nodes. */
    const plane = (block: View, coarseAxes: number, node: number): View =>
      shifted(
        block,
        vec3((other) =>
          other < coarseAxes
            ? corner(node)[other] / ratio - gap.coarse.box.lo[other]
            : corner(node)[other] - gap.bounds.lo[other],
        ),
      );
    const finePlane = (node: number): View => {
      const { box, view } = layers.find(({ box }) => box.lo[axis] <= node && node < box.hi[axis]) as Placed;
      return {
        at: shifted(view, minus(corner(node), box.lo)).at,
        strides: vec3((other) => view.strides[other] * steps[other]),
      };
    };
    const [first, second] = tangentsOf(axis);
    const flat: Vec3 = [1, shape[first], shape[second]];
    for (const { node, terms } of rows) {
      const target = faceOf(plane(to, axis, node), axis, 0);
      for (const [i, term] of terms.entries()) {
        const source = faceOf(term.inBox ? finePlane(term.node) : plane(from, axis + 1, term.node), axis, 0);
        if (i === 0) this.machine.copy(target, source, flat, term.weight);
        else this.machine.add(target, source, flat, term.weight);
      }
    }
  }
}
