import type { Vec3 } from '../../geometry/types.js';
import { Fourier, type Sheet, type Span } from '../../kernels/fourier.js';
import { range } from '../../kernels/loops/strip.js';
import { type ArrayRef, type ArrayView, type Machine, runIn, type View } from '../../kernels/machine.js';
import { allocateSheet, sheetAt, sheetCells, viewOf } from '../../kernels/sheets.js';
import { LineSolver } from '../lines.js';
import {
  type BoxName,
  blocksOf,
  firstNode,
  holderCount,
  modesOf,
  type PaperGridSpec,
  planesOf,
  rowsInPlace,
  type Stretch,
} from './grid-layout.js';

/** Some modes kz of the transformed volume. The view is at the first of them, in plane 0. */
interface Band extends View {
  readonly modes: Stretch;
  /** Unset for the array that held the samples. */
  readonly array: Float64Array | undefined;
}

function bandsOf({ layout, overflow, byPlane, byMode }: PaperGridSpec, box: BoxName): Band[] {
  const { shape, cut, overflowPerPlane } = layout;
  const [pitch, count] = [layout[box][1] - 1, layout[box][2] - 1];
  if (holderCount(layout) === 1) {
    const inPlace = rowsInPlace(shape, layout[box]);
    return [
      { modes: [0, inPlace], array: undefined, at: 0, strides: [shape[1] * shape[2], pitch, 1] },
      { modes: [inPlace, count], array: overflow, at: 0, strides: [overflowPerPlane, pitch, 1] },
    ];
  }
  return range(holderCount(layout)).map((rank) => {
    const modes = modesOf(layout, box, rank);
    const strides: Vec3 = [(modes[1] - modes[0]) * pitch, pitch, 1];
    if (rank === cut.rank) return { modes, array: byMode, at: 0, strides };
    const at = blocksOf(layout, box, rank).sent[0] - planesOf(layout)[0] * strides[0];
    return { modes, array: byPlane, at, strides };
  });
}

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
  private readonly bands: readonly Band[];
  private readonly scratch: number;

  constructor(
    private readonly machine: Machine,
    spec: PaperGridSpec,
    box: BoxName,
  ) {
    const cells = spec.layout[box];
    this.shape = spec.layout.shape;
    this.first = firstNode(spec.layout, box);
    this.modes = cells.map((n) => [1, n - 1]);
    this.samples = this.shape.map((n, axis) => [this.first[axis], n]);
    this.transforms = [cells[1], cells[2]].map((n) => Fourier.of(machine, n));
    this.bands = bandsOf(spec, box).filter(({ modes }) => modes[1] > modes[0]);
    this.lines = new LineSolver(machine, cells, spec.scheme);
    this.slab = allocateSheet(machine, cells[0] - 1, cells[1] - 1);
    this.scratch = machine.allocate(sheetCells(cells[1], cells[2]));
  }

  private eachPart(
    work: ArrayRef,
    x: number,
    sheet: Sheet,
    move: (stored: ArrayView, local: View, size: Vec3) => void,
  ): void {
    for (const { modes, array = work, at, strides } of this.bands) {
      const stored = { array, at: at + x * strides[0], strides };
      move(stored, viewOf(sheet, modes[0]), [1, modes[1] - modes[0], this.modes[1][1]]);
    }
  }

  /** Transforms the samples of plane x, and keeps the result. */
  putPlane(work: ArrayRef, x: number, values: Sheet): void {
    const { modes, samples } = this;
    const [alongY, alongZ] = this.transforms;
    const spectrum = sheetAt(this.scratch, modes[1][1]);
    alongY.sine(values, samples[1], spectrum, modes[1], samples[2][1], true);
    alongZ.sine(spectrum, samples[2], spectrum, modes[2], modes[1][1], false);
    this.eachPart(work, x, spectrum, (stored, local, size) => this.machine.store(stored, local, size));
  }

  /** Transforms plane x back. `values` needs room for as many rows as the box has. */
  getPlane(work: ArrayRef, x: number, values: Sheet): void {
    const { modes, samples } = this;
    const [alongY, alongZ] = this.transforms;
    const spectrum = sheetAt(this.scratch, modes[1][1]);
    this.eachPart(work, x, spectrum, (stored, local, size) => this.machine.load(local, stored, size));
    alongZ.sine(spectrum, modes[2], values, samples[2], modes[1][1], true);
    alongY.sine(values, modes[1], values, samples[1], samples[2][1], false);
  }

  private slabViews(work: ArrayRef, kz: number): [stored: ArrayView, local: View, size: Vec3] {
    const { modes, array = work, at, strides } = this.bands.find((band) => kz <= band.modes[1]) as Band;
    return [
      runIn(array, at + (kz - 1 - modes[0]) * strides[1], strides[0]),
      viewOf(this.slab, this.first[0] - 1),
      [1, this.shape[0], this.modes[1][1]],
    ];
  }

  loadSlab(work: ArrayRef, kz: number): void {
    const [stored, local, size] = this.slabViews(work, kz);
    const { at, pitch } = this.slab;
    this.machine.clear(at, this.modes[0][1] * pitch);
    this.machine.load(local, stored, size);
  }

  storeSlab(work: ArrayRef, kz: number): void {
    this.machine.store(...this.slabViews(work, kz));
  }
}
