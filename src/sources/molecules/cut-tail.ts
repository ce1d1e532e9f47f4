/** The electrons beyond a grid's faces. A large atom loses some hundredths of one at the usual margin of 4 bohr. */
import { allocateValues } from '../../base/allocate.js';
import type { Grid, GridLayout, Vec3 } from '../../geometry/types.js';
import { AXES, cellVolume, pointCount, positionOf, stepVectors, vec3 } from '../../geometry/vectors.js';

export type FullGrid = Grid & Required<GridLayout>;

/** In bohr: no bound density takes longer to fall by a factor of e, and it is followed for this distance. */
const LONGEST_DECAY: number = 1;
const REACH: number = 2;
const MOST_LAYERS: number = 16;
/** Fewer electrons than this beyond a face are not worth more layers. */
const NEGLIGIBLE: number = 1e-4;

export interface Extended {
  readonly grid: FullGrid;
  /** Where the first of the given samples is in `grid`. */
  readonly start: Vec3;
  /** The electrons that were added. */
  readonly tail: number;
}

const stridesOf = (shape: Vec3): Vec3 => [shape[1] * shape[2], shape[2], 1];

/** Visits each row along z of a block of `shape`, with its offset in the block and in the larger array. */
export function eachBlockRow(
  shape: Vec3,
  start: Vec3,
  within: Vec3,
  visit: (own: number, outer: number) => void,
): void {
  for (let i = 0; i < shape[0]; i++)
    for (let j = 0; j < shape[1]; j++)
      visit(
        (i * shape[1] + j) * shape[2],
        ((i + start[0]) * within[1] + j + start[1]) * within[2] + start[2],
      );
}

/** Visits each sample of a layer that the density falls toward, with the ratio of its last two values, and the
 * ratio of that to the one before: the tails of Gaussian bases fall ever faster. */
function eachOnLayer(
  { shape, spacing, values }: FullGrid,
  axis: number,
  layer: number,
  side: number,
  visit: (index: number, ratio: number, bend: number) => void,
): void {
  const strides = stridesOf(shape);
  const [u, v] = AXES.filter((other) => other !== axis);
  const slowest = Math.exp(-Math.hypot(...stepVectors(spacing)[axis]) / LONGEST_DECAY);
  for (let i = 0; i < shape[u]; i++) {
    for (let j = 0; j < shape[v]; j++) {
      const index = layer * strides[axis] + i * strides[u] + j * strides[v];
      const inner = values[index - side * strides[axis]];
      if (!(values[index] > 0 && inner > 0)) continue;
      const ratio = values[index] / inner;
      visit(
        index,
        Math.min(ratio, slowest),
        Math.min(1, Math.max(0, (ratio * values[index - 2 * side * strides[axis]]) / inner)),
      );
    }
  }
}

/** A copy of a density in bohr, with each line of samples continued beyond the faces where that matters. */
export function withTail(given: FullGrid): Extended {
  const volume = cellVolume(given.spacing);
  const [before, after] = [-1, 1].map((side) =>
    vec3((axis) => {
      if (given.shape[axis] < 3) return 0;
      let beyond = 0;
      eachOnLayer(given, axis, side < 0 ? 0 : given.shape[axis] - 1, side, (index, ratio) => {
        beyond += (volume * given.values[index] * ratio) / (1 - ratio);
      });
      const step = Math.hypot(...stepVectors(given.spacing)[axis]);
      return beyond < NEGLIGIBLE ? 0 : Math.min(MOST_LAYERS, Math.ceil(REACH / step));
    }),
  );
  const shape = vec3((axis) => before[axis] + given.shape[axis] + after[axis]);
  const values = allocateValues(pointCount(shape), false);
  const grid = {
    shape,
    spacing: given.spacing,
    origin: positionOf(
      given,
      vec3((axis) => -before[axis]),
    ),
    values,
  };
  eachBlockRow(given.shape, before, shape, (own, outer) =>
    values.set(given.values.subarray(own, own + given.shape[2]), outer),
  );
  let tail = 0;
  // Later axes continue the layers of earlier ones, which fills the edges and corners.
  for (const axis of AXES) {
    const stride = stridesOf(shape)[axis];
    for (const [side, layers, face] of [
      [-1, before[axis], before[axis]],
      [1, after[axis], shape[axis] - after[axis] - 1],
    ]) {
      if (layers === 0) continue;
      eachOnLayer(grid, axis, face, side, (index, ratio, bend) => {
        let value = values[index];
        for (let n = 1; n <= layers; n++) {
          value *= ratio * bend ** n;
          values[index + side * n * stride] = value;
          tail += value * volume;
        }
      });
    }
  }
  return { grid, start: before, tail };
}

/** Adds electrons to the tail, in proportion to what it has. `shape` is that of the given samples. */
export function addToTail({ grid, start }: Extended, shape: Vec3, electrons: number): void {
  if (electrons === 0) return;
  const isGiven = new Uint8Array(grid.values.length);
  eachBlockRow(shape, start, grid.shape, (_, outer) => isGiven.fill(1, outer, outer + shape[2]));
  const { values } = grid;
  let held = 0;
  for (let n = 0; n < values.length; n++) if (!isGiven[n]) held += Math.abs(values[n]);
  const factor = electrons / (held * cellVolume(grid.spacing));
  for (let n = 0; n < values.length; n++) if (!isGiven[n]) values[n] += factor * Math.abs(values[n]);
}
