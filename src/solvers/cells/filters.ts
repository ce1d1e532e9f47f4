/** One-dimensional maps between cells, and finer or coarser ones. A 3D map is one along each axis. */
import { type Box, isEmpty, overlap, shapeOf } from '../../geometry/box.js';
import { type Axis, vec3 } from '../../geometry/vectors.js';
import { range } from '../../kernels/loops/strip.js';
import type { Machine } from '../../kernels/machine.js';
import { RowMatrix, type Terms } from '../../kernels/row-matrix.js';
import { lagrangeBasis } from '../../numerics/lagrange.js';

export type Samples = 'point' | 'average';

/** With n phases, target n·q + p is `phases[p]` applied to the sources from `step`·q + `first` on. */
export interface Filter {
  readonly name: string;
  readonly step: number;
  readonly first: number;
  readonly phases: readonly (readonly number[])[];
}

/** The coarse cells on each side of a cell from which its finer cells are made. */
export const PROLONGATION_REACH: number = 4;
/** From averages to centres, the error is of eighth order with this many on each side. */
export const UNAVERAGING_REACH: number = 3;
/** The fine cells from which the value at a coarse centre is made, if no fine centre lies on it. */
const RESTRICTION_WIDTH: number = 8;

/**
 * Weights on the cells between `faces` for the value at `at`, or from averages for the mean over `width` about it.
 * Averages give the running sum exactly on the faces, and the weights difference its interpolant: so the parts of a
 * cell add up to the cell, whatever the data.
 */
export function weightsOn(samples: Samples, faces: readonly number[], at: number, width: number): number[] {
  const cells = range(faces.length - 1);
  if (samples === 'point') {
    const centres = cells.map((cell) => (faces[cell] + faces[cell + 1]) / 2);
    return [...lagrangeBasis(centres, at)[0]];
  }
  const [[below], [above, slopes]] = [-width, width].map((side) => lagrangeBasis(faces, at + side / 2));
  const onFaces = width ? above.map((value, face) => (value - below[face]) / width) : slopes;
  return cells.map(
    (cell) => (faces[cell + 1] - faces[cell]) * onFaces.subarray(cell + 1).reduce((a, b) => a + b),
  );
}

/** The same on a cell and `reach` neighbours a side, at `offset` cells from its centre. */
function reconstruction(samples: Samples, reach: number, offset: number, width: number): number[] {
  return weightsOn(samples, range(2 * reach + 2), reach + 0.5 + offset, width);
}

/** From averages to the values at the centres. The weights sum to 1, so no charge is lost. */
export function unaveraging(): Filter {
  const phases = [reconstruction('average', UNAVERAGING_REACH, 0, 0)];
  return { name: 'unaveraging', step: 1, first: -UNAVERAGING_REACH, phases };
}

/** To samples of the same kind on cells `ratio` times as fine. */
export function prolongation(samples: Samples, ratio: number, reach: number = PROLONGATION_REACH): Filter {
  const phases = range(ratio).map((part) =>
    reconstruction(samples, reach, (part + 0.5) / ratio - 0.5, 1 / ratio),
  );
  return { name: `finer ${samples} ${ratio} ${reach}`, step: 1, first: -reach, phases };
}

/** To samples of the same kind on cells `ratio` times as coarse. */
export function restriction(samples: Samples, ratio: number): Filter {
  const common = { name: `coarser ${samples} ${ratio}`, step: ratio };
  if (samples === 'average') return { ...common, first: 0, phases: [range(ratio).map(() => 1 / ratio)] };
  const count = ratio % 2 ? 1 : RESTRICTION_WIDTH;
  const weights = weightsOn('point', range(count + 1), count / 2, 0);
  return { ...common, first: (ratio - count) / 2, phases: [weights] };
}

/** The sources that `targets` are made from. */
export function footprint({ step, first, phases }: Filter, targets: Box): Box {
  const start = (target: number): number => step * Math.floor(target / phases.length) + first;
  return {
    lo: vec3((axis) => start(targets.lo[axis])),
    hi: vec3((axis) => start(targets.hi[axis] - 1) + phases[0].length),
  };
}

/** The footprint, as far as it lies in `bounds`. */
export function footprintIn(filter: Filter, targets: Box, bounds: Box): Box {
  const sources = overlap(footprint(filter, targets), bounds);
  if (isEmpty(sources)) throw new RangeError('a filter has no sources');
  return sources;
}

/** The filter's matrix along one axis. The first and last of `sources` stand in for any beyond them. */
export function matrixOf(
  machine: Machine,
  filter: Filter,
  sources: Box,
  targets: Box,
  axis: Axis,
): RowMatrix {
  const { name, step, first, phases } = filter;
  const group = Math.floor(targets.lo[axis] / phases.length);
  const phase = targets.lo[axis] - group * phases.length;
  const start = group * step + first - sources.lo[axis];
  const [rows, columns] = [shapeOf(targets)[axis], shapeOf(sources)[axis]];
  const row = (target: number): Terms =>
    phases[target % phases.length].map((weight, i) => [
      Math.max(0, Math.min(columns - 1, start + step * Math.floor(target / phases.length) + i)),
      weight,
    ]);
  const build = (): RowMatrix =>
    new RowMatrix(
      machine,
      range(rows).map((i) => row(phase + i)),
    );
  return machine.once(`cells ${name} ${phase} ${start} ${rows} ${columns}`, build);
}
