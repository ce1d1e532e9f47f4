/** One-dimensional maps between the samples of two levels. A 3D map is one along each axis. */
import { type Box, minus, shapeOf } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, vec3 } from '../geometry/vectors.js';
import { range } from '../kernels/loops/strip.js';
import { type Machine, shifted, type View } from '../kernels/machine.js';
import { RowMatrix, type Terms } from '../kernels/row-matrix.js';
import { AxisOperator } from '../numerics/axis-operator.js';
import { lagrangeBasis, lagrangeTerms } from '../numerics/lagrange.js';
import type { Placed } from './level-data.js';

/** Values at nodes, values at the centres of cells, or means over cells. */
export type Sampling = 'node' | 'point' | 'average';

/** With n phases, target n·q + p is `phases[p]` applied to the sources counted from `step`·q. */
export interface Transfer {
  readonly name: string;
  readonly step: number;
  readonly phases: readonly Terms[];
  /** The one phase on sources moved by so many, for use near the ends of a block. Without it, they are zero beyond. */
  readonly offCentre?: (by: number) => Terms;
}

/** The coarse samples on each side from which a fine one is made. */
export const TRANSFER_REACH: number = 4;

/**
 * Weights on `count` unit cells from `first` on, for the value at `at`, or from averages for the mean over `width`
 * about it. Averages give the running sum exactly on the faces, and the weights difference its interpolant: so the
 * parts of a cell add up to the cell, whatever the data.
 */
function cellTerms(sampling: Sampling, first: number, count: number, at: number, width: number): Terms {
  const cells = range(count).map((i) => first + i);
  if (sampling !== 'average') {
    const [weights] = lagrangeBasis(cells, at - 0.5);
    return cells.map((cell, i) => [cell, weights[i]] as const).filter(([, weight]) => weight !== 0);
  }
  const faces = [...cells, first + count];
  const [[below], [above, slopes]] = [-width, width].map((side) => lagrangeBasis(faces, at + side / 2));
  const onFaces = width ? above.map((value, face) => (value - below[face]) / width) : slopes;
  return cells.map((cell, i) => [cell, onFaces.subarray(i + 1).reduce((a, b) => a + b)]);
}

/** To samples of the same kind on a level `ratio` times as fine. */
export function prolongation(sampling: Sampling, ratio: number): Transfer {
  const phases = range(ratio).map((part) =>
    sampling === 'node'
      ? lagrangeTerms(part, ratio, TRANSFER_REACH)
      : cellTerms(sampling, -TRANSFER_REACH, 2 * TRANSFER_REACH + 1, (part + 0.5) / ratio, 1 / ratio),
  );
  return { name: `prolongation ${sampling} ${ratio}`, step: 1, phases };
}

/**
 * To a level `ratio` times as coarse, such that any polynomial of the interpolant's degree has the same integral
 * against the samples of both levels. The total, the dipole and the higher moments are thus kept, however rough the
 * data. It is the transpose of interpolation, which for averages is taken at each of a coarse width of fine centres.
 */
export function anterpolation(sampling: Sampling, ratio: number): Transfer {
  const at = (part: number, offset: number): Terms => {
    if (sampling === 'node') return lagrangeTerms(part, ratio, TRANSFER_REACH);
    const centre = (part + 0.5) / ratio;
    const count = 2 * TRANSFER_REACH + +(centre === 0.5);
    return cellTerms('point', Math.round(centre - count / 2), count, centre + offset, 0);
  };
  const offsets = sampling === 'average' ? range(ratio).map((part) => (part + 0.5) / ratio - 0.5) : [0];
  const rows = range(ratio).map((part) =>
    offsets.flatMap((offset) =>
      at(part, offset).map(([cell, weight]) => [cell, weight / offsets.length] as const),
    ),
  );
  const terms = rows.flatMap((row, part) =>
    row.map(([coarse, weight]) => [part - coarse * ratio, weight / ratio] as const),
  );
  return { name: `anterpolation ${sampling} ${ratio}`, step: ratio, phases: [terms] };
}

/** To the values at the nodes, or the centres, of a level `factor` times as coarse. The factor may be 1. */
export function pointValues(sampling: Sampling, factor: number): Transfer {
  const count = 2 * TRANSFER_REACH - (factor % 2);
  const middle = centreOffset(sampling, factor);
  const offCentre = (by: number): Terms =>
    sampling === 'node'
      ? [[0, 1]]
      : cellTerms(sampling, middle - (count >> 1) + by, count, middle + (factor % 2) / 2, 0);
  return { name: `point values ${sampling} ${factor}`, step: factor, phases: [offCentre(0)], offCentre };
}

/** From the first fine sample of a coarse one to the sample at its centre, or just above it. */
export const centreOffset = (sampling: Sampling, factor: number): number =>
  sampling === 'node' ? 0 : Math.floor(factor / 2);

/** To the value at each coarse node, or to the mean of the fine cells in each coarse cell. */
export function restriction(sampling: Sampling, ratio: number): Transfer {
  if (sampling === 'node') return pointValues(sampling, ratio);
  return { name: `means ${ratio}`, step: ratio, phases: [range(ratio).map((cell) => [cell, 1 / ratio])] };
}

const spans: WeakMap<Transfer, readonly [number, number]> = new WeakMap();

/** The first and the last source of any phase. */
function spanOf(transfer: Transfer): readonly [first: number, last: number] {
  if (!spans.has(transfer)) {
    const sources = transfer.phases.flatMap((terms) => terms.map(([source]) => source));
    spans.set(transfer, [Math.min(...sources), Math.max(...sources)]);
  }
  return spans.get(transfer) as readonly [number, number];
}

/** The sources that `targets` are made from. */
export function footprint(transfer: Transfer, { lo, hi }: Box): Box {
  const { step, phases } = transfer;
  const [first, last] = spanOf(transfer);
  // The last target needs no more than its own node, if it lies on one.
  const end = (target: number): number => (phases[0].length === 1 && phases.length > 1 ? target - 1 : target);
  return {
    lo: vec3((axis) => step * Math.floor(lo[axis] / phases.length) + first),
    hi: vec3((axis) => step * Math.floor(end(hi[axis] - 1) / phases.length) + last + 1),
  };
}

/** More than any block has samples along an axis. */
const KEY_RADIX: number = 1024;

/** Applies transfers to blocks in one thread's heap. */
export class LevelTransfer {
  private readonly operator: AxisOperator;
  /** By the transfer's name, and then by where the targets lie among the sources. */
  private readonly matrices: Map<string, Map<number, RowMatrix>> = new Map();

  /** `largest` bounds the shape of every source and result. */
  constructor(
    private readonly machine: Machine,
    largest: Vec3,
  ) {
    this.operator = new AxisOperator(machine, largest);
  }

  /**
   * The source has the strides of an `AxisOperator`. The result lies in scratch that the
   * next call reuses, or in the source if the transfer only picks samples.
   */
  apply(transfer: Transfer, { box, view }: Placed, targets: Box): View {
    const { step, phases } = transfer;
    if (phases.length === 1 && phases[0].length === 1) {
      const first = vec3((axis) => step * targets.lo[axis] + phases[0][0][0]);
      return {
        at: shifted(view, minus(first, box.lo)).at,
        strides: vec3((axis) => step * view.strides[axis]),
      };
    }
    const matrices = AXES.map((axis) => this.matrix(transfer, box, targets, axis));
    return this.operator[phases.length > 1 ? 'apply' : 'reduce'](view.at, shapeOf(box), matrices);
  }

  /** A prolongation along two axes. Along `axis`, each fine cell takes the value of its coarse one. */
  applyAcross(axis: Axis, transfer: Transfer, { box, view }: Placed, targets: Box): View {
    const copying = {
      name: `copies ${transfer.name}`,
      step: 1,
      phases: transfer.phases.map((): Terms => [[0, 1]]),
    };
    const matrices = AXES.map((other) =>
      this.matrix(other === axis ? copying : transfer, box, targets, other),
    );
    return this.operator.apply(view.at, shapeOf(box), matrices);
  }

  /** The sum over `targets` of what `apply` gives. */
  sum(transfer: Transfer, { box, view }: Placed, targets: Box): number {
    const matrices = AXES.map((axis) => this.matrix(transfer, box, targets, axis, true));
    const { at } = this.operator.reduce(view.at, shapeOf(box), matrices);
    return this.machine.heap[at];
  }

  private matrix(transfer: Transfer, sources: Box, targets: Box, axis: Axis, isSummed = false): RowMatrix {
    const { name, step, phases } = transfer;
    const group = Math.floor(targets.lo[axis] / phases.length);
    const phase = targets.lo[axis] - group * phases.length;
    const start = group * step - sources.lo[axis];
    const [count, columns] = [targets.hi[axis] - targets.lo[axis], sources.hi[axis] - sources.lo[axis]];
    if (!this.matrices.has(name)) this.matrices.set(name, new Map());
    const known = this.matrices.get(name) as Map<number, RowMatrix>;
    const key = (((start * KEY_RADIX + count) * KEY_RADIX + columns) * phases.length + phase) * 2 + +isSummed;
    if (!known.has(key)) {
      const [first, last] = spanOf(transfer);
      const rows = range(count).map((i) => {
        const base = start + step * Math.floor((phase + i) / phases.length);
        const excess = Math.max(0, -base - first) - Math.max(0, base + last + 1 - columns);
        const own = (excess !== 0 && transfer.offCentre?.(excess)) || phases[(phase + i) % phases.length];
        return own
          .map(([source, weight]) => [base + source, weight] as const)
          .filter(([source]) => source >= 0 && source < columns);
      });
      known.set(key, new RowMatrix(this.machine, isSummed ? [rows.flat()] : rows));
    }
    return known.get(key) as RowMatrix;
  }
}
