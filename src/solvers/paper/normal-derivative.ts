import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis } from '../../geometry/vectors.js';
import { Fourier, type Sheet, type Span } from '../../kernels/fourier.js';
import { pitchFor, range } from '../../kernels/loops/strip.js';
import type { Machine } from '../../kernels/machine.js';
import { RowMatrix } from '../../kernels/row-matrix.js';
import { allocateSheet, sheetAt, sheetCells, viewOf } from '../../kernels/sheets.js';
import type { Faces } from '../dirichlet.js';
import { layerShape } from '../face-spectra.js';

/** The fourth-order outward derivative at a face where φ is zero, from the four layers inside it. */
const OUTWARD: readonly number[] = [-48 / 12, 36 / 12, -16 / 12, 3 / 12];

/** The same derivative of sin(πkj/cells), at j = 0. At the high face it has the sign −(−1)^k. */
const ofSine = (k: number, cells: number): number =>
  OUTWARD.reduce((sum, weight, j) => sum + weight * Math.sin((Math.PI * k * (j + 1)) / cells), 0);

/**
 * Step 1's boundary charge q. The derivative is taken in the sine spectrum, one solved slab at a time, so the
 * homogeneous solution itself is never formed.
 */
export class NormalDerivative {
  /** Still transformed, in the shapes of `layerShape`: low and high for x, odd and even modes for y and z. */
  readonly layers: Faces;
  private readonly alongX: RowMatrix;
  private readonly weightsY: number;
  private readonly weightsZ: readonly number[];
  private readonly scratch: readonly number[];

  constructor(
    private readonly machine: Machine,
    private readonly cells: Vec3,
  ) {
    const [nx, ny, nz] = cells;
    this.layers = AXES.map((axis) => {
      const [rows, columns] = layerShape(cells, axis);
      return [allocateSheet(machine, rows, columns), allocateSheet(machine, rows, columns)];
    });
    this.alongX = new RowMatrix(machine, [
      OUTWARD.map((weight, j) => [j, weight]),
      OUTWARD.map((weight, j) => [nx - 2 - j, weight]),
    ]);
    this.weightsY = machine.table(range(pitchFor(ny - 1)).map((i) => (i < ny - 1 ? ofSine(i + 1, ny) : 0)));
    this.weightsZ = range(nz).map((kz) => ofSine(kz, nz));
    const largest = Math.max(sheetCells(nx, ny), sheetCells(nx, nz), sheetCells(ny, nz));
    this.scratch = [machine.allocate(largest), machine.allocate(largest)];
  }

  clear(): void {
    for (const axis of AXES) {
      const [rows] = layerShape(this.cells, axis);
      for (const { at, pitch } of this.layers[axis]) this.machine.clear(at, rows * pitch);
    }
  }

  /** Takes in the solved slab of one kz. */
  collect(slab: Sheet, kz: number): void {
    const [rows, columns] = [this.cells[0] - 1, this.cells[1] - 1];
    const [x, y, z] = this.layers;
    const rowOf = ({ at, pitch }: Sheet): number => at + (kz - 1) * pitch;
    this.alongX.apply(slab, { at: rowOf(x[0]), pitch: x[1].at - x[0].at }, columns);
    const { at, pitch } = z[1 - (kz % 2)];
    this.machine.kernels.sumLayers(
      slab.at,
      slab.pitch,
      rows,
      columns,
      this.weightsY,
      rowOf(y[0]),
      rowOf(y[1]),
      at,
      pitch,
      this.weightsZ[kz],
    );
  }

  /** q at the interior nodes of a face, in scratch that the next call reuses. On the edges it is zero. */
  onFace(axis: Axis, side: number): Sheet {
    const { machine, cells, scratch } = this;
    const [x, y, z] = cells.map((n): Span => [1, n - 1]);
    const [alongY, alongZ] = [Fourier.of(machine, cells[1]), Fourier.of(machine, cells[2])];
    const pair = this.layers[axis];
    if (axis === 0) {
      const face = sheetAt(scratch[0], z[1]);
      alongZ.sine(pair[side], z, face, z, y[1], true);
      alongY.sine(face, y, face, y, z[1], false);
      return face;
    }
    const [rows, columns] = layerShape(cells, axis);
    const [modes, turned] = [sheetAt(scratch[0], columns), sheetAt(scratch[1], rows)];
    machine.copy(viewOf(modes), viewOf(pair[0]), [1, rows, columns]);
    machine.add(viewOf(modes), viewOf(pair[1]), [1, rows, columns], side ? -1 : 1);
    if (axis === 1) {
      alongZ.sine(modes, z, turned, z, x[1], true);
      return turned;
    }
    machine.kernels.transpose(turned.at, turned.pitch, modes.at, modes.pitch, rows, columns);
    alongY.sine(turned, y, modes, y, x[1], true);
    return modes;
  }
}
