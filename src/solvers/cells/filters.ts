/** One-dimensional maps between cells, finer or coarser cells, and nodes. A 3D map is one along each axis. */
import { type Box, isEmpty, overlap, shapeOf } from '../../grid/box.js';
import { AXES, vec3 } from '../../grid/geometry.js';
import { range } from '../../kernels/loops/strip.js';
import type { Machine } from '../../kernels/machine.js';
import { RowMatrix, type Terms } from '../../kernels/row-matrix.js';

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
/** The fine cells from which the value at a coarse centre is made, if no fine centre lies on it. */
const RESTRICTION_WIDTH: number = 8;

/** The Lagrange polynomials on 0, 1, …, `count` − 1 at `x`, and their slopes. */
function lagrange(count: number, x: number): { value: number; slope: number }[] {
  return range(count).map((own) =>
    range(count)
      .filter((other) => other !== own)
      .reduce(
        ({ value, slope }, other) => ({
          value: (value * (x - other)) / (own - other),
          slope: (slope * (x - other) + value) / (own - other),
        }),
        { value: 1, slope: 0 },
      ),
  );
}

/**
 * Weights on a cell and `reach` neighbours a side for the value at `offset` cells from its centre, or from
 * averages for the mean over `width` cells about it. Averages give the running sum exactly on the faces, and
 * the weights difference its interpolant: so the parts of a cell add up to the cell, whatever the data.
 */
function reconstruction(samples: Samples, reach: number, offset: number, width: number): number[] {
  const count = 2 * reach + 1;
  if (samples === 'point') return lagrange(count, reach + offset).map(({ value }) => value);
  const [below, above] = [-width, width].map((side) => lagrange(count + 1, reach + 0.5 + offset + side / 2));
  const onFaces = above.map(({ value, slope }, face) =>
    width ? (value - below[face].value) / width : slope,
  );
  return range(count).map((cell) => onFaces.slice(cell + 1).reduce((a, b) => a + b));
}

/** To the values `offset` cells from the centres. The weights sum to 1, so no charge is lost. */
export function toPoints(samples: Samples, reach: number, offset: number): Filter {
  const phases = [reconstruction(samples, reach, offset, 0)];
  return { name: `${samples} ${reach} ${offset}`, step: 1, first: -reach, phases };
}

/** To samples of the same kind on cells `ratio` times as fine. */
export function prolongation(samples: Samples, ratio: number): Filter {
  const phases = range(ratio).map((part) =>
    reconstruction(samples, PROLONGATION_REACH, (part + 0.5) / ratio - 0.5, 1 / ratio),
  );
  return { name: `finer ${samples} ${ratio}`, step: 1, first: -PROLONGATION_REACH, phases };
}

/** To samples of the same kind on cells `ratio` times as coarse. */
export function restriction(samples: Samples, ratio: number): Filter {
  const common = { name: `coarser ${samples} ${ratio}`, step: ratio };
  if (samples === 'average') return { ...common, first: 0, phases: [range(ratio).map(() => 1 / ratio)] };
  const count = ratio % 2 ? 1 : RESTRICTION_WIDTH;
  const weights = lagrange(count, (count - 1) / 2).map(({ value }) => value);
  return { ...common, first: (ratio - count) / 2, phases: [weights] };
}

/** Nearer to the end than half of this many samples, a stencil shifts inward. A longer one would amplify noise. */
const FEWEST_SAMPLES: number = 7;

/** Along each axis, interpolation at `step`·target + `offset` from `reach` samples a side, or those there are. */
export function matricesWithin(
  machine: Machine,
  { step, offset, reach }: { step: number; offset: number; reach: number },
  sources: Box,
  targets: Box,
): RowMatrix[] {
  return AXES.map((axis) => {
    const start = step * targets.lo[axis] - sources.lo[axis] + offset;
    const [rows, columns] = [shapeOf(targets)[axis], shapeOf(sources)[axis]];
    const row = (at: number): Terms => {
      const nearest = Math.round(at);
      const centred = 2 * Math.min(reach, nearest, columns - 1 - nearest) + 1;
      const count = Math.min(columns, Math.max(FEWEST_SAMPLES, centred));
      const first = Math.max(0, Math.min(columns - count, nearest - (count >> 1)));
      return lagrange(count, at - first).map(({ value }, i) => [first + i, value]);
    };
    const build = (): RowMatrix =>
      new RowMatrix(
        machine,
        range(rows).map((i) => row(start + step * i)),
      );
    return machine.once(`centres ${step} ${reach} ${start} ${rows} ${columns}`, build);
  });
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

/** The filter's matrix along each axis. The first and last of `sources` stand in for any beyond them. */
export function matricesOf(machine: Machine, filter: Filter, sources: Box, targets: Box): RowMatrix[] {
  const { name, step, first, phases } = filter;
  return AXES.map((axis) => {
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
  });
}
