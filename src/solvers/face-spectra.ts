import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis } from '../geometry/vectors.js';
import { Fourier, type Sheet, type Span } from '../kernels/fourier.js';
import { roundUp } from '../kernels/loops/strip.js';
import type { Machine, View } from '../kernels/machine.js';
import { sheetAt, sheetCells, viewOf } from '../kernels/sheets.js';
import { type Stencil, tangentsOf } from '../numerics/stencils.js';
import { FaceCoupling } from './face-coupling.js';

/** The layout of the packed spectrum of a face: see `kernels/loops/packing.ts`. */
export interface Packing {
  readonly rows: number;
  /** The modes along the second axis, rounded up to whole vectors. */
  readonly width: number;
  readonly rowCells: number;
  readonly cells: number;
}

export function packingOf(cells: Vec3, axis: Axis, lanes: number): Packing {
  const [first, second] = tangentsOf(axis);
  const [rows, width] = [cells[first] + 1, roundUp(cells[second] + 1, lanes)];
  return { rows, width, rowCells: 4 * width, cells: 4 * width * rows };
}

/** Where the first class of a column lies in a packed row. */
export function packedColumn(column: number, lanes: number): number {
  return 4 * (column - (column % lanes)) + (column % lanes);
}

/** The rows and columns of a layer as `LineSolver` has it: [kz][ky] for x faces, [kz][x] for y, [x][ky] for z. */
export function layerShape([nx, ny, nz]: Vec3, axis: Axis): readonly [number, number] {
  return axis === 2 ? [nx - 1, ny - 1] : [nz - 1, (axis === 0 ? ny : nx) - 1];
}

/**
 * Moves the faces of a box between three forms: sine-transformed layers, values at nodes, and spectra on the
 * doubled torus. Results lie in scratch that the next call reuses.
 */
export class FaceSpectra {
  readonly packings: readonly Packing[];
  private readonly couplings: readonly FaceCoupling[];
  private readonly sines: readonly Fourier[];
  private readonly doubled: readonly Fourier[];
  private readonly first: number;
  private readonly second: number;

  constructor(
    private readonly machine: Machine,
    private readonly cells: Vec3,
    laplacian: Stencil,
  ) {
    this.packings = AXES.map((axis) => packingOf(cells, axis, machine.lanes));
    this.couplings = AXES.map((axis) => new FaceCoupling(machine, cells, laplacian, axis));
    this.sines = cells.map((n) => Fourier.of(machine, n));
    this.doubled = cells.map((n) => Fourier.of(machine, 2 * n));
    const largest = Math.max(...this.packings.map(({ rows, width }) => sheetCells(2 * rows, 2 * width)));
    [this.first, this.second] = [machine.allocate(largest), machine.allocate(largest)];
  }

  private sine(axis: Axis, source: Sheet, target: number, columns: number, transposed: boolean): Sheet {
    const span: Span = [1, this.cells[axis] - 1];
    const result = sheetAt(target, transposed ? span[1] : columns);
    this.sines[axis].sine(source, span, result, span, columns, transposed);
    return result;
  }

  private transposed(source: Sheet, rows: number, columns: number): Sheet {
    const result = sheetAt(this.first, rows);
    this.machine.kernels.transpose(result.at, result.pitch, source.at, source.pitch, rows, columns);
    return result;
  }

  /** The screening charge on the closed face, from the layer next to it. */
  chargeOf(axis: Axis, layer: Sheet): View {
    const [nx, ny, nz] = this.cells.map((n) => n - 1);
    let values: Sheet;
    if (axis === 0) values = this.sine(1, this.sine(2, layer, this.first, ny, true), this.second, nz, false);
    else if (axis === 1) values = this.sine(2, layer, this.second, nx, true);
    else values = this.sine(1, this.transposed(layer, nx, ny), this.second, nx, true);
    return this.couplings[axis].outward(viewOf(values));
  }

  /** The reverse: what `scale` times the values on the closed face add to the layer next to it, transformed. */
  termsOf(axis: Axis, face: Sheet, scale: number): Sheet {
    const [nx, ny, nz] = this.cells.map((n) => n - 1);
    const { at, strides } = this.couplings[axis].inward(viewOf(face), scale);
    const values = { at, pitch: strides[1] };
    if (axis === 0) return this.sine(2, this.sine(1, values, this.first, nz, true), this.second, ny, false);
    if (axis === 1) return this.sine(2, this.transposed(values, nx, nz), this.second, nx, false);
    return this.sine(1, this.transposed(values, nx, ny), this.second, nx, true);
  }

  /** Writes the packed spectrum of the nodes that a closed face owns. */
  analyse(axis: Axis, { at, strides }: View, packed: number): void {
    const [first, second] = tangentsOf(axis);
    const [down, across] = this.couplings[axis].owned;
    const { rows, width } = this.packings[axis];
    const [halfway, spectrum] = [sheetAt(this.first, 2 * rows), sheetAt(this.second, 2 * width)];
    const source = { at: at + down[0] * strides[1] + across[0], pitch: strides[1] };
    this.doubled[first].analyse(source, down, halfway, rows, across[1], true);
    this.doubled[second].analyse(halfway, across, spectrum, width, 2 * rows, true);
    this.machine.kernels.packSpectrum(spectrum.at, spectrum.pitch, packed, rows, width, 0, 0);
  }

  /** Where `synthesise` leaves a plane of so many columns. */
  valuesSheet(columns: number): Sheet {
    return sheetAt(this.second, columns);
  }

  /** The values on a plane, from the packed spectrum plus `sign` times the one `other` cells after it. */
  synthesise(axis: Axis, packed: number, other: number, sign: number, down: Span, across: Span): Sheet {
    const [first, second] = tangentsOf(axis);
    const { rows, width } = this.packings[axis];
    const spectrum = sheetAt(this.second, 2 * width);
    const [halfway, values] = [sheetAt(this.first, down[1]), this.valuesSheet(across[1])];
    this.machine.kernels.unpackSpectrum(spectrum.at, spectrum.pitch, packed, rows, width, other, sign);
    this.doubled[first].synthesise(spectrum, rows, halfway, down, width + this.cells[second] + 1, true);
    this.doubled[second].synthesise(halfway, width, values, across, down[1], true);
    return values;
  }
}
