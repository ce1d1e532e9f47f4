import type { Vec3 } from '../../grid/types.js';
import { Fourier, type Sheet, type Span } from '../../kernels/fourier.js';
import { type ArrayView, type Lent, type Machine, runIn, shifted, type View } from '../../kernels/machine.js';
import { allocateSheet, sheetAt, sheetCells, viewOf } from '../../kernels/sheets.js';
import { LineSolver } from '../lines.js';
import { type BoxName, firstNode, type PaperGridSpec, rowsInPlace } from './grid-layout.js';

/**
 * The grid, sine-transformed along y and z as a part of one of the two boxes. Only the planes that hold samples are
 * kept, since the others have no charge and their potential is not wanted.
 */
export class TransformedVolume {
  readonly lines: LineSolver;
  /** The slab at hand. */
  readonly slab: Sheet;
  private readonly shape: Vec3;
  private readonly first: Vec3;
  private readonly modes: readonly Span[];
  private readonly samples: readonly Span[];
  private readonly transforms: readonly Fourier[];
  private readonly inPlace: number;
  private readonly scratch: number;

  constructor(
    private readonly machine: Machine,
    private readonly spec: PaperGridSpec,
    box: BoxName,
  ) {
    const cells = spec.layout[box];
    this.shape = spec.layout.shape;
    this.first = firstNode(spec.layout, box);
    this.modes = cells.map((n) => [1, n - 1]);
    this.samples = this.shape.map((n, axis) => [this.first[axis], n]);
    this.transforms = [cells[1], cells[2]].map((n) => Fourier.of(machine, n));
    this.inPlace = rowsInPlace(this.shape, cells);
    this.lines = new LineSolver(machine, cells, spec.scheme);
    this.slab = allocateSheet(machine, cells[0] - 1, cells[1] - 1);
    this.scratch = machine.allocate(sheetCells(cells[1], cells[2]));
  }

  /** Row kz of every plane, and the rows that follow it in the same array. */
  private stored(work: Lent, kz: number): ArrayView {
    const { shape, inPlace, spec } = this;
    const pitch = this.modes[1][1];
    return kz <= inPlace
      ? { array: work, at: (kz - 1) * pitch, strides: [shape[1] * shape[2], pitch, 1] }
      : {
          array: spec.overflow,
          at: (kz - 1 - inPlace) * pitch,
          strides: [spec.layout.overflowPerPlane, pitch, 1],
        };
  }

  private eachPart(
    work: Lent,
    x: number,
    sheet: Sheet,
    move: (stored: ArrayView, local: View, size: Vec3) => void,
  ): void {
    const [, [, modesY], [, modesZ]] = this.modes;
    for (const [from, to] of [
      [0, this.inPlace],
      [this.inPlace, modesZ],
    ]) {
      if (to > from)
        move(shifted(this.stored(work, from + 1), [x, 0, 0]), viewOf(sheet, from), [1, to - from, modesY]);
    }
  }

  /** Transforms the samples of plane x, and keeps the result. */
  putPlane(work: Lent, x: number, values: Sheet): void {
    const { modes, samples } = this;
    const [alongY, alongZ] = this.transforms;
    const spectrum = sheetAt(this.scratch, modes[1][1]);
    alongY.sine(values, samples[1], spectrum, modes[1], samples[2][1], true);
    alongZ.sine(spectrum, samples[2], spectrum, modes[2], modes[1][1], false);
    this.eachPart(work, x, spectrum, (stored, local, size) => this.machine.store(stored, local, size));
  }

  /** Transforms plane x back. `values` needs room for as many rows as the box has. */
  getPlane(work: Lent, x: number, values: Sheet): void {
    const { modes, samples } = this;
    const [alongY, alongZ] = this.transforms;
    const spectrum = sheetAt(this.scratch, modes[1][1]);
    this.eachPart(work, x, spectrum, (stored, local, size) => this.machine.load(local, stored, size));
    alongZ.sine(spectrum, modes[2], values, samples[2], modes[1][1], true);
    alongY.sine(values, modes[1], values, samples[1], samples[2][1], false);
  }

  private slabViews(work: Lent, kz: number): [stored: ArrayView, local: View, size: Vec3] {
    const { array, at, strides } = this.stored(work, kz);
    return [
      runIn(array, at, strides[0]),
      viewOf(this.slab, this.first[0] - 1),
      [1, this.shape[0], this.modes[1][1]],
    ];
  }

  loadSlab(work: Lent, kz: number): void {
    const [stored, local, size] = this.slabViews(work, kz);
    const { at, pitch } = this.slab;
    this.machine.clear(at, this.modes[0][1] * pitch);
    this.machine.load(local, stored, size);
  }

  storeSlab(work: Lent, kz: number): void {
    this.machine.store(...this.slabViews(work, kz));
  }
}
