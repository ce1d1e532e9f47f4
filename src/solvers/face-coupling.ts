import type { Vec3 } from '../geometry/types.js';
import type { Axis } from '../geometry/vectors.js';
import type { Span } from '../kernels/fourier.js';
import { type Machine, shifted, type View } from '../kernels/machine.js';
import { allocatePadded } from '../kernels/sheets.js';
import { acrossLayers, type Stencil, StencilOperator, tangentsOf } from '../numerics/stencils.js';

/**
 * The part of a Laplacian that links a box's face to the layer of nodes just inside it. An edge of the box
 * belongs to the face of the lowest axis, so that the six faces hold each boundary node once.
 */
export class FaceCoupling {
  /** The nodes that the face owns, along its two axes. */
  readonly owned: readonly [Span, Span];
  private readonly sizes: readonly [number, number];
  /** Zero but for the interior nodes, and zero but for the owned nodes. */
  private readonly layer: View;
  private readonly face: View;
  private readonly result: View;
  private readonly operator: StencilOperator;

  constructor(
    private readonly machine: Machine,
    cells: Vec3,
    laplacian: Stencil,
    axis: Axis,
  ) {
    const [first, second] = tangentsOf(axis);
    const span = (tangent: Axis): Span =>
      tangent < axis ? [1, cells[tangent] - 1] : [0, cells[tangent] + 1];
    this.owned = [span(first), span(second)];
    this.sizes = [cells[first], cells[second]];
    const padded = (): View => allocatePadded(machine, [1, cells[first] + 1, cells[second] + 1], 0);
    [this.layer, this.face, this.result] = [padded(), padded(), padded()];
    this.operator = new StencilOperator(machine, acrossLayers(laplacian, axis));
  }

  private apply(source: View): void {
    this.operator.apply(
      this.result.at,
      { at: source.at, strides: [0, source.strides[1], 1] },
      this.sizes[0] + 1,
      false,
    );
  }

  /** The charge −Δu that the interior nodes of `layer` leave on the closed face, when u is zero on it. */
  outward(layer: View): View {
    this.machine.copy(shifted(this.layer, [0, 1, 1]), layer, [1, this.sizes[0] - 1, this.sizes[1] - 1], -1);
    this.apply(this.layer);
    return this.result;
  }

  /** What `scale` times the values on the closed `face` add to Δu at the interior nodes of the next layer. */
  inward(face: View, scale = 1): View {
    const [rows, columns] = this.owned;
    const corner: Vec3 = [0, rows[0], columns[0]];
    this.machine.copy(shifted(this.face, corner), shifted(face, corner), [1, rows[1], columns[1]], scale);
    this.apply(this.face);
    return shifted(this.result, [0, 1, 1]);
  }
}
