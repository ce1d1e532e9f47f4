import type { Axis } from '../../geometry/vectors.js';
import { vec3 } from '../../geometry/vectors.js';
import type { Sheet } from '../../kernels/fourier.js';
import type { Machine, View } from '../../kernels/machine.js';
import { RowMatrix, type Terms } from '../../kernels/row-matrix.js';
import { allocateSheet } from '../../kernels/sheets.js';
import { tangentsOf } from '../../numerics/stencils.js';

/** Tensor-product interpolation in the planes normal to one axis: the paper's I, Figure 1. */
export class FaceInterpolation {
  /** Where the caller puts the coarse values, as a block one node thick along the axis. */
  readonly coarse: View;
  private readonly transposedCoarse: Sheet;
  private readonly halfway: Sheet;
  private readonly turned: Sheet;
  private readonly matrices: readonly [RowMatrix, RowMatrix];
  private readonly coarseRows: number;

  /** `terms[a]` gives each fine node along axis a from the first `coarseNodes[a]` coarse nodes. */
  constructor(
    private readonly machine: Machine,
    axis: Axis,
    terms: readonly (readonly Terms[])[],
    coarseNodes: readonly number[],
    sign: number,
  ) {
    const [first, second] = tangentsOf(axis);
    const signed = terms[first].map((row): Terms => row.map(([node, weight]) => [node, sign * weight]));
    this.matrices = [new RowMatrix(machine, signed), new RowMatrix(machine, terms[second])];
    this.coarseRows = coarseNodes[first];
    this.transposedCoarse = allocateSheet(machine, coarseNodes[second], coarseNodes[first]);
    this.halfway = allocateSheet(machine, terms[second].length, coarseNodes[first]);
    this.turned = allocateSheet(machine, coarseNodes[first], terms[second].length);
    const { at, pitch } = this.transposedCoarse;
    this.coarse = { at, strides: vec3((other) => (other === second ? pitch : other === first ? 1 : 0)) };
  }

  /** Adds `sign` times the interpolant of `coarse` to a sheet of fine nodes. */
  addTo(fine: Sheet): void {
    const { halfway, turned, coarseRows } = this;
    const [down, across] = this.matrices;
    across.apply(this.transposedCoarse, halfway, coarseRows);
    this.machine.kernels.transpose(
      turned.at,
      turned.pitch,
      halfway.at,
      halfway.pitch,
      across.rows,
      coarseRows,
    );
    down.apply(turned, fine, across.rows, true);
  }
}
