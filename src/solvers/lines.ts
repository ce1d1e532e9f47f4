import type { Vec3 } from '../grid/types.js';
import type { Sheet } from '../kernels/fourier.js';
import { LINE_PARAMETERS, MAX_CHAINS } from '../kernels/loops/lines.js';
import { pitchFor, range } from '../kernels/loops/strip.js';
import type { Machine } from '../kernels/machine.js';
import { atFixedZ, type Discretisation, secondDifference } from './stencils.js';

/** What the boundary values add to one slab: see `solveCompleteLines`. */
export interface BoundaryTerms {
  /** Two rows with the slab's pitch: the low and the high x face. */
  readonly x: number;
  /** A value for each x, for odd ky and then for even ky. */
  readonly y: number;
  /** An array with the slab's pitch. */
  readonly z: number;
}

/**
 * Solves the Dirichlet problem on a box of `cells`, one kz at a time, between sine transforms along y and z.
 * It includes their normalisation, so transforming a solved slab back gives the solution itself.
 */
export class LineSolver {
  /** 4/(ny·nz), which undoes two pairs of sine transforms. */
  readonly normalisation: number;
  private readonly eigenvalues: number;
  private readonly sinesY: number;
  private readonly parameters: number;
  private readonly spare: number;
  private readonly rows: number;
  private readonly columns: number;

  constructor(
    private readonly machine: Machine,
    private readonly cells: Vec3,
    private readonly scheme: Omit<Discretisation, 'spacing'>,
  ) {
    [this.rows, this.columns] = [cells[0] - 1, cells[1] - 1];
    const byMode = (value: (ky: number) => number): number =>
      machine.table(range(pitchFor(this.columns)).map((i) => (i < this.columns ? value(i + 1) : 0)));
    this.normalisation = 4 / (cells[1] * cells[2]);
    this.eigenvalues = byMode((ky) => secondDifference(ky, cells[1]));
    // Doubled, since opposite faces are handled as their sum and their difference.
    this.sinesY = byMode((ky) => 2 * Math.sin((Math.PI * ky) / cells[1]));
    this.parameters = machine.allocate(LINE_PARAMETERS.cells);
    this.spare = machine.allocate(2 * MAX_CHAINS * machine.lanes * this.rows);
  }

  private sineZ(kz: number): number {
    return 2 * Math.sin((Math.PI * kz) / this.cells[2]);
  }

  private prepare(kz: number, scale: number): void {
    const { laplacian, filter, correction } = this.scheme;
    const z = secondDifference(kz, this.cells[2]);
    const { heap } = this.machine;
    const { parameters } = this;
    heap.set(atFixedZ(laplacian, z), parameters + LINE_PARAMETERS.operator);
    heap.set(atFixedZ(filter, z, scale * this.normalisation), parameters + LINE_PARAMETERS.filter);
    heap.set(atFixedZ(correction, z, scale * this.normalisation), parameters + LINE_PARAMETERS.correction);
    heap[parameters + LINE_PARAMETERS.sineZ] = this.sineZ(kz);
    heap[parameters + LINE_PARAMETERS.energy] = 0;
  }

  /** In place, with zero boundary values. With `filtered`, the rows beyond both ends must be zero. */
  solve(slab: Sheet, kz: number, scale: number, filtered: boolean): void {
    this.prepare(kz, scale);
    const { solveFilteredLines, solvePlainLines } = this.machine.kernels;
    const run = filtered ? solveFilteredLines : solvePlainLines;
    run(
      slab.at,
      slab.pitch,
      this.rows,
      this.columns,
      this.eigenvalues,
      this.parameters,
      this.spare,
      0,
      0,
      0,
      0,
    );
  }

  /** In place, with filter, boundary values and correction. Returns the slab's part of Σρφ. */
  complete(slab: Sheet, kz: number, scale: number, { x, y, z }: BoundaryTerms): number {
    this.prepare(kz, scale);
    const { machine, rows, columns, eigenvalues, parameters, spare, sinesY } = this;
    machine.kernels.solveCompleteLines(
      slab.at,
      slab.pitch,
      rows,
      columns,
      eigenvalues,
      parameters,
      spare,
      sinesY,
      x,
      y,
      z,
    );
    return machine.heap[parameters + LINE_PARAMETERS.energy];
  }

  /**
   * A solved slab's part in the layers next to the faces, each as low + high (`sum`) and low − high.
   * It writes rows over ky for the x faces and over x for the y faces, and adds to `layerZ`, which is the sum
   * if kz is odd and the difference if it is even.
   */
  collectLayers(slab: Sheet, kz: number, x: readonly number[], y: readonly number[], layerZ: Sheet): void {
    const { machine, rows, columns } = this;
    machine.kernels.sumLayers(
      slab.at,
      slab.pitch,
      rows,
      columns,
      this.sinesY,
      x[0],
      x[1],
      y[0],
      y[1],
      layerZ.at,
      layerZ.pitch,
      this.sineZ(kz),
    );
  }
}
