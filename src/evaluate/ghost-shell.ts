/**
 * The potential on the layers just outside the grid, so that centred stencils serve up to its edge.
 *
 * Along the normal, with samples 0, 1, … inward, let t(n) be the P-th difference of φ(n), …, φ(n + P). Setting t to
 * zero at the ghosts is extrapolation by a polynomial, which is right for the potential of distant charge. What near
 * charge adds to t is a convolution (`near-charge.ts`). And t(0) can be measured, which shows how well either does.
 */
import { type Placed, splitByBox, viewAt } from '../amr/level-data.js';
import { type Box, isEmpty, overlap, shapeOf, subtract, totalVolume, withRange } from '../geometry/box.js';
import type { Axis } from '../geometry/vectors.js';
import { DIFFERENCES } from '../kernels/loops/differences.js';
import { pitchFor, range } from '../kernels/loops/strip.js';
import { type ArrayRef, shifted, type View } from '../kernels/machine.js';
import type { Terms } from '../kernels/row-matrix.js';
import { tangentsOf } from '../numerics/stencils.js';
import { layersOf, stacked } from './blocks.js';
import { extrapolateLine } from './extrapolation.js';
import { LevelReader } from './level-reader.js';
import { LEAST_LOCAL_ORDER, type NearCharge } from './near-charge.js';
import { type ShellSide, shellOf } from './shell-boxes.js';
import { forwardDifference, GHOSTS } from './stencil.js';
import type { Workspace } from './workspace.js';

export interface ShellInputs {
  readonly potential: readonly ArrayRef[];
  /** About max|φ|, which sets the level of rounding errors. */
  readonly peak: number;
  /** The samples of a polynomial, and the error in its slope, over the side's largest, that calls for no more. */
  readonly points: number;
  readonly tolerance: number;
  /** Unless the density is gone, or the method's response to it is not known. */
  readonly nearCharge: NearCharge | undefined;
  /** The axes along which the potential of a sharp-edged charge can itself have a step. */
  readonly longAxes: readonly Axis[];
}

export interface ShellValues {
  readonly arrays: readonly Float64Array[];
  /** False if some side had to do without its near charge. */
  readonly isFaithful: boolean;
  /** The sides across a long axis near which the potential is nothing like a polynomial. */
  readonly sharp: readonly ShellSide[];
}

/** Over the largest slope on a side: near charge that leaves more unexplained is not that of this potential. */
const MOST_UNEXPLAINED: number = 5e-3;
/** Over the same: a polynomial that is off by more has met a step or a peak. */
const ROUGH: number = 0.1;
/** For distant charge, t(1) is at most this many times t(0). */
const GROWTH_INWARD: number = 4;
/** About the cells of one layer that pass through the heap at a time. */
const BAND_CELLS: number = 2048;
/** The planes of a band's result after the ghosts: t(0) less its prediction, φ(1) − φ(0), and t(−1) or t(1). */
const [RESIDUAL, SLOPE, STEP] = [GHOSTS, GHOSTS + 1, GHOSTS + 2];

/** From the layers φ(0) to φ(order), and those that follow them: t(0), t(−1), …, or φ(order + 1), or none. */
function ghostRows(order: number, follow: 'differences' | 'sample' | 'none'): Terms[] {
  const weights = forwardDifference(order);
  const inputs = order + 2 + GHOSTS;
  const unit = (index: number): number[] => range(inputs).map((n) => +(n === index));
  const t = (m: number): number[] => unit(follow === 'differences' ? order + 1 + m : -1);
  const less = (row: number[], layers: number[][], from: number): number[] =>
    row.map((own, n) => layers.reduce((rest, layer, p) => rest - weights[from + p] * layer[n], own));
  const layers = range(order + 1).map(unit);
  const residual = less(t(0), layers, 0);
  const other = follow === 'sample' ? less(t(0), [...layers.slice(1), unit(order + 1)], 0) : t(1);
  // A low difference also feels the far images that the convolution leaves out, and those act alike on all layers.
  const missed = follow === 'differences' && order < LEAST_LOCAL_ORDER ? 1 : 0;
  for (let m = 1; m <= GHOSTS; m++) {
    const difference = t(m).map((own, n) => own - missed * residual[n]);
    layers.unshift(less(difference, layers.slice(0, order), 1));
  }
  const slope = unit(Math.min(1, order)).map((own, n) => own - +(n === 0));
  return [...layers.slice(0, GHOSTS).reverse(), residual, slope, other].map((row) =>
    row.flatMap((weight, n) => (weight === 0 ? [] : [[n, weight] as const])),
  );
}

/** The order of the differences, and what near charge adds to them, if it counts. */
interface RowFit {
  readonly order: number;
  readonly planes?: View;
}

/** The error to expect in the slope, the largest slope, and the same error from `STEP`. */
interface FitErrors {
  error: number;
  readonly slope: number;
  readonly step: number;
}

class SideFiller {
  isRough: boolean = false;
  private readonly extent: number;
  private readonly inner: Box;

  constructor(
    private readonly reader: LevelReader,
    private readonly arrays: readonly Float64Array[],
    private readonly side: ShellSide,
  ) {
    const { lattice } = reader.workspace;
    this.extent = lattice.extentAlong(side.axis);
    this.inner = withRange(lattice.bounds, side.axis, side.box.lo[side.axis], side.box.hi[side.axis]);
  }

  /** Returns whether the side is as good as its near charge can make it. */
  fill({ peak, points, tolerance, nearCharge }: ShellInputs): boolean {
    const isThin = this.extent <= points + 1;
    const order = Math.min(points, this.extent - 1);
    // A side that needed its near charge at the last step of a time loop gets both fits in one pass.
    const last = this.reader.workspace.about(this.side, 'last fill', () => ({ wasPlain: true }));
    const expected = last.wasPlain ? undefined : nearCharge?.differences(this.side);
    const [plain, withExpected] = expected ? this.byRows({ order }, expected) : this.byRows({ order });
    // t(0) vanishes for any charge that is symmetric about the middle of its samples, but then t(1) does not.
    plain.error = Math.max(plain.error, plain.step / GROWTH_INWARD);
    const rounding = 2e-15 * 2 ** order * peak;
    last.wasPlain = !isThin && plain.error <= Math.max(tolerance * plain.slope, rounding / order);
    if (last.wasPlain) {
      if (expected) this.byRows({ order });
      return true;
    }
    this.isRough = plain.error > ROUGH * plain.slope;
    const near = expected ?? nearCharge?.differences(this.side);
    if (near) {
      const { error, step } = withExpected ?? this.byRows(near)[0];
      this.isRough ||= step > ROUGH * plain.slope;
      // Where the polynomial fails altogether, a worse fit is still the better choice.
      const share = plain.error > plain.slope ? ROUGH / 2 : MOST_UNEXPLAINED;
      const allowed = isThin
        ? (this.reader.workspace.lattice.finiteAxes.length > 0 ? ROUGH / 2 : MOST_UNEXPLAINED) *
          Math.max(plain.slope, peak / 5)
        : Math.min(1.5 * plain.error, share * plain.slope);
      if (error <= allowed) return true;
    }
    this.byLines(points, this.side.box);
    return false;
  }

  /** Extrapolates each line of `part` by a polynomial of its own length. */
  byLines(points: number, part: Box): void {
    const count = Math.min(points, this.extent);
    this.eachBand(part, count, 0, (source, target, band) => {
      const { heap } = this.reader.workspace.machine;
      const [rows, columns] = tangentsOf(this.side.axis).map((axis) => shapeOf(band)[axis]);
      const [plane, pitch] = source.strides;
      for (let row = 0; row < rows; row++) {
        for (let cell = row * pitch; cell < row * pitch + columns; cell++)
          extrapolateLine(heap, source.at + cell, plane, count, heap, target.at + cell, plane);
      }
    });
  }

  /**
   * Moves the first ghost so that the centred slope at the edge is the harmonic mean of the slopes on its two sides, as
   * in van Leer's limiter. Beside a step in the potential, their plain mean would be mostly the step's.
   */
  limitSlope(): void {
    const { workspace } = this.reader;
    const { axis, outward, edge, box } = this.side;
    if (this.extent < 2) return;
    const [rows, columns] = tangentsOf(axis).map((tangent) => shapeOf(box)[tangent]);
    const { view } = workspace.block('side', { lo: [0, 0, 0], hi: [3, rows, columns] });
    const layers = (count: number): Placed =>
      stacked(view, layersOf(box, axis, edge + outward, -outward, count), axis, -outward);
    this.reader.load(0, layers(3));
    const { heap } = workspace.machine;
    const [plane] = view.strides;
    for (let cell = view.at; cell < view.at + plane; cell++) {
      const [outer, inner] = [heap[cell + plane] - heap[cell], heap[cell + 2 * plane] - heap[cell + plane]];
      const slope = Math.sign(outer) === Math.sign(inner) ? 2 / (1 / outer + 1 / inner) : 0;
      heap[cell] = heap[cell + 2 * plane] - 2 * slope;
    }
    shellOf(workspace).data.store(this.arrays, layers(1));
  }

  /**
   * Extrapolates all lines alike: by a polynomial, then with near charge, or by just one of the two. The layers are
   * loaded once for all `fits`. Each is judged, and the last one gives the ghosts.
   */
  private byRows(...fits: readonly RowFit[]): FitErrors[] {
    const { workspace } = this.reader;
    const { machine } = workspace;
    const { box, axis } = this.side;
    const [rowAxis, columnAxis] = tangentsOf(axis);
    const steps = fits.map(({ order, planes }, n) => {
      const follow = planes ? 'differences' : this.extent > order + 1 ? 'sample' : 'none';
      const first = n === fits.length - 1 ? 0 : RESIDUAL;
      const matrix = workspace.matrix(`shell ${order} ${follow} ${first}`, () =>
        ghostRows(order, follow).slice(first),
      );
      return { order, planes, first, matrix, layers: order + 1 + +(follow === 'sample') };
    });
    const largest = workspace.scratch('largest', 3 * fits.length);
    machine.clear(largest, 3 * fits.length);
    this.eachBand(box, steps[0].layers, GHOSTS + 1, (source, target, band) => {
      const [plane, pitch] = source.strides;
      const shape = shapeOf(band);
      for (const [n, { order, planes, first, matrix }] of steps.entries()) {
        if (planes) {
          const from = shifted(planes, [0, band.lo[rowAxis] - box.lo[rowAxis], 0]);
          machine.copy(shifted(source, [order + 1, 0, 0]), from, [
            GHOSTS + 1,
            shape[rowAxis],
            shape[columnAxis],
          ]);
        }
        matrix.apply(
          { at: source.at, pitch: plane },
          { at: target.at + first * plane, pitch: plane },
          shape[rowAxis] * pitch,
        );
        this.judge(target, band, largest + 3 * n);
      }
    });
    return fits.map(({ order }, n) => {
      const [residual, slope, step] = machine.heap.subarray(largest + 3 * n);
      return { error: residual / Math.max(1, order), slope, step: step / Math.max(1, order) };
    });
  }

  /** Raises three cells from `largest` on to the sizes of a band's `RESIDUAL`, `SLOPE` and `STEP`. */
  private judge(result: View, band: Box, largest: number): void {
    const { axis, outward } = this.side;
    // Lines through the ghosts of other sides are not judged.
    const judged = overlap(band, this.inner);
    if (isEmpty(judged)) return;
    const ghosts = stacked(result, band, axis, outward);
    const first = viewAt(ghosts, judged).at - (ghosts.view.at - result.at);
    const [rows, columns] = tangentsOf(axis).map((tangent) => shapeOf(judged)[tangent]);
    const [plane, pitch] = result.strides;
    const { raiseToLargest } = this.reader.workspace.machine.use(DIFFERENCES);
    for (const [n, layer] of [RESIDUAL, SLOPE, STEP].entries())
      raiseToLargest(largest + n, first + layer * plane, 0, pitch, 1, rows, columns);
  }

  /** For bands of rows of `part`: loads `count` layers into a stack with `spare` more planes, and stores the ghosts. */
  private eachBand(
    part: Box,
    count: number,
    spare: number,
    work: (source: View, target: View, band: Box) => void,
  ): void {
    const { workspace } = this.reader;
    const { axis, outward, edge } = this.side;
    const [rowAxis, columnAxis] = tangentsOf(axis);
    const pitch = pitchFor(shapeOf(part)[columnAxis]);
    const rows = Math.ceil(BAND_CELLS / pitch);
    // An odd number of cache lines keeps the planes out of each other's cache sets.
    const strides = [rows * pitch + 8, pitch, 1] as const;
    const source = { at: workspace.scratch('side', (count + spare) * strides[0]), strides };
    const target = { at: workspace.scratch('side ghosts', (STEP + 1) * strides[0]), strides };
    for (let row = part.lo[rowAxis]; row < part.hi[rowAxis]; row += rows) {
      const band = withRange(part, rowAxis, row, Math.min(row + rows, part.hi[rowAxis]));
      this.reader.load(0, stacked(source, layersOf(band, axis, edge, -outward, count), axis, -outward));
      work(source, target, band);
      shellOf(workspace).data.store(this.arrays, stacked(target, band, axis, outward));
    }
  }

  /** The lines that pass through the ghosts of other sides. */
  get rim(): Box[] {
    return subtract(this.side.box, this.inner);
  }
}

/** `allocate` gives an array that every thread can read. */
export function fillShell(
  workspace: Workspace,
  inputs: ShellInputs,
  allocate: (count: number) => Float64Array,
): ShellValues {
  const { sides } = shellOf(workspace);
  const boxes = sides.map(({ box }) => box);
  const arrays = splitByBox(allocate(totalVolume(boxes)), boxes);
  const reader = new LevelReader(workspace, inputs.potential, 'potential', () => arrays);
  const sharp: ShellSide[] = [];
  let isFaithful = true;
  for (const side of sides) {
    const filler = new SideFiller(reader, arrays, side);
    if (!filler.fill(inputs)) isFaithful = false;
    // Ghosts of uneven quality are too rough for a long polynomial.
    else if (!isFaithful) for (const part of filler.rim) filler.byLines(inputs.points, part);
    if (filler.isRough && inputs.longAxes.includes(side.axis)) sharp.push(side);
  }
  for (const side of sharp) new SideFiller(reader, arrays, side).limitSlope();
  return { arrays, isFaithful, sharp };
}
