import type { Vec3 } from '../geometry/types.js';
import type { Sheet } from '../kernels/fourier.js';
import type { Kernels } from '../kernels/library.js';
import { groupColumns, LINE_PARAMETERS } from '../kernels/loops/lines.js';
import { pitchFor, range } from '../kernels/loops/strip.js';
import { type ArrayView, type Machine, rowsAt } from '../kernels/machine.js';
import { atFixedZ, type Discretisation, secondDifference } from '../numerics/stencils.js';

/** A part of a slab. Its other rows are zero, and its columns start at a strip and have room for whole strips. */
export interface LineGroup extends Sheet {
  readonly firstRow: number;
  readonly rows: number;
  readonly firstColumn: number;
  readonly columns: number;
  /** The offset of the same part of the slab that follows, to fetch it early. */
  readonly next: number;
}

/**
 * One slab's share of the faces: as `collect` and `probe` give it, the layers next to them, and as `complete`
 * takes it, the terms that the boundary values add.
 */
export interface SlabFaces {
  /** Two rows over ky. The layers are low + high and low − high, and the terms are the low and the high face's. */
  readonly x: readonly number[];
  /** Two rows over x, for odd and for even ky. The terms must lie end to end. */
  readonly y: readonly number[];
  /** Rows x and columns ky, for the parity of kz. A layer is added to: it is low + high if kz is odd. */
  readonly z: Sheet;
}

const NO_FACES: SlabFaces = { x: [0, 0], y: [0, 0], z: { at: 0, pitch: 0 } };

/** The parameters that are set for each slab. */
const SLAB_CELLS: number = LINE_PARAMETERS.energy + 1;

/** The pivots of a line are constant to rounding after this many e-folds of its homogeneous solution. */
const SETTLING_FOLDS: number = 19;

/** How many rows of the operator −a + b·δx² need a pivot of their own. */
function unsettledRows(operator: readonly number[], differenceY: number): number {
  const a = -(operator[0] + operator[1] * differenceY);
  const b = operator[2] + operator[3] * differenceY;
  return 1 + Math.ceil(SETTLING_FOLDS / Math.acosh(Math.max(1, (a + 2 * b) / Math.abs(2 * b))));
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
  private readonly differencesZ: readonly number[];
  private readonly parameters: number;
  private readonly spare: number;
  private readonly layerY: number;
  private readonly rows: number;
  private readonly columns: number;
  private readonly groupWidth: number;
  private readonly groups: number;
  private readonly settling: number;
  /** [kz][SLAB_CELLS], for `scale`. */
  private readonly slabParameters: number;
  private scale: number = Number.NaN;

  constructor(
    private readonly machine: Machine,
    private readonly cells: Vec3,
    private readonly scheme: Omit<Discretisation, 'spacing'>,
  ) {
    [this.rows, this.columns] = [cells[0] - 1, cells[1] - 1];
    const byMode = (value: (ky: number) => number): number[] =>
      range(pitchFor(this.columns)).map((i) => value(Math.min(i + 1, cells[1])));
    const differencesY = byMode((ky) => secondDifference(ky, cells[1]));
    this.normalisation = 4 / (cells[1] * cells[2]);
    this.eigenvalues = machine.table(differencesY);
    // Doubled, since opposite faces are handled as their sum and their difference.
    this.sinesY = machine.table(
      byMode((ky) => (ky < cells[1] ? 2 * Math.sin((Math.PI * ky) / cells[1]) : 0)),
    );
    this.differencesZ = range(cells[2]).map((kz) => secondDifference(kz, cells[2]));
    this.parameters = machine.allocate(LINE_PARAMETERS.cells);
    this.slabParameters = machine.allocate(cells[2] * SLAB_CELLS);
    this.groupWidth = groupColumns(machine.lanes);
    this.groups = differencesY.length / this.groupWidth;
    this.spare = machine.allocate(3 * this.groupWidth * (this.rows + 2));
    this.layerY = machine.allocate(machine.lanes * this.rows);
    this.settling = this.tabulateSettling(differencesY);
  }

  /** By kz and group. The slowest line of a group is at one of its ends. */
  private tabulateSettling(differencesY: readonly number[]): number {
    const { machine, groups, groupWidth } = this;
    const start = machine.allocate(groups * this.cells[2]);
    for (const [kz, z] of this.differencesZ.entries()) {
      const operator = atFixedZ(this.scheme.laplacian, z);
      const rowsOf = (column: number): number => unsettledRows(operator, differencesY[column]);
      const slowest = (group: number): number =>
        Math.min(this.rows, Math.max(rowsOf(group * groupWidth), rowsOf((group + 1) * groupWidth - 1)));
      machine.writeInts(start + kz * groups, range(groups).map(slowest));
    }
    return start;
  }

  /** All of a slab. */
  whole({ at, pitch }: Sheet): LineGroup {
    return {
      at,
      pitch,
      firstRow: 0,
      rows: this.rows,
      firstColumn: 0,
      columns: this.columns,
      next: pitchFor(this.columns),
    };
  }

  /** Each solve does this itself, but a script's replay does not: it uses the scale that was set last. */
  setScale(scale: number): void {
    if (scale === this.scale) return;
    this.scale = scale;
    const { scheme, machine } = this;
    const factor = scale * this.normalisation;
    for (const [kz, z] of this.differencesZ.entries()) {
      // In the order of `LINE_PARAMETERS`.
      const parameters = atFixedZ(scheme.laplacian, z).concat(
        atFixedZ(scheme.filter, z, factor),
        atFixedZ(scheme.correction, z, factor),
        2 * Math.sin((Math.PI * kz) / this.cells[2]),
      );
      machine.heap.set(parameters, this.slabParameters + kz * SLAB_CELLS);
    }
  }

  private run(
    kernel: Kernels['solvePlainLines'],
    panels: readonly LineGroup[],
    kz: number,
    scale: number,
    { x, y, z }: SlabFaces,
    faceY: number = y[0],
  ): void {
    const { machine, parameters } = this;
    this.setScale(scale);
    machine.copy(rowsAt(parameters, 0), rowsAt(this.slabParameters + kz * SLAB_CELLS, 0), [1, 1, SLAB_CELLS]);
    for (let i = 0; i < panels.length; i++) {
      const { at, pitch, firstRow, rows, firstColumn: column, columns, next } = panels[i];
      const settling = this.settling + kz * this.groups + column / this.groupWidth;
      // biome-ignore format: lines that match the kernel's list are easier to scan
      kernel(
        at, pitch, firstRow, rows,
        this.rows, columns,
        this.eigenvalues + column, this.sinesY + column, settling,
        parameters, this.spare,
        x[0] + column, x[1] + column, faceY, z.at + column, z.pitch,
        next,
      );
    }
  }

  private runAndCollect(
    kernel: Kernels['probeLines'],
    panels: readonly LineGroup[],
    kz: number,
    scale: number,
    layers: SlabFaces,
  ): void {
    this.run(kernel, panels, kz, scale, layers, this.layerY);
    this.machine.kernels.foldLayer(this.layerY, this.rows, layers.y[0], layers.y[1]);
  }

  /** In place, with zero boundary values. */
  solve(slab: Sheet, kz: number, scale: number, filtered: boolean): void {
    const { solveFilteredLines, solvePlainLines } = this.machine.kernels;
    this.run(filtered ? solveFilteredLines : solvePlainLines, [this.whole(slab)], kz, scale, NO_FACES);
  }

  /** The same without the filter, and it also gives the layers. */
  collect(slab: Sheet, kz: number, layers: SlabFaces): void {
    this.runAndCollect(this.machine.kernels.solveAndCollectLines, [this.whole(slab)], kz, 1, layers);
  }

  /** Gives the layers of the solution with the filter and zero boundary values, and leaves the slab as it is. */
  probe(panels: readonly LineGroup[], kz: number, scale: number, layers: SlabFaces): void {
    this.runAndCollect(this.machine.kernels.probeLines, panels, kz, scale, layers);
  }

  /** In place, with filter, boundary values and correction. The slab's part of Σρφ goes to `product`. */
  complete(
    panels: readonly LineGroup[],
    kz: number,
    scale: number,
    terms: SlabFaces,
    product: ArrayView,
  ): void {
    this.run(this.machine.kernels.solveCompleteLines, panels, kz, scale, terms);
    this.machine.store(product, rowsAt(this.parameters + LINE_PARAMETERS.energy, 0), [1, 1, 1]);
  }
}
