/** The sizes of a convolution's arrays and tasks. */

import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, vec3 } from '../../geometry/vectors.js';
import { fastLength } from '../../kernels/fourier.js';
import { roundUp, STRIP } from '../../kernels/loops/strip.js';
import { LINES } from '../../kernels/loops/twisted.js';
import { denseStrides } from '../../kernels/machine.js';

/**
 * Here x, y and z are roles. Planes of constant x are transformed along y, where the data are real, and then
 * each slab of constant ky is convolved along x and z.
 */
export interface ConvolutionLayout {
  /** The grid's axis in each role. */
  readonly axes: readonly Axis[];
  readonly shape: Vec3;
  /** In the caller's arrays. */
  readonly strides: Vec3;
  /** The positive frequencies along each axis, at least as many as the samples. */
  readonly modes: Vec3;
  /** The spectrum is stored as [ky][quadrant][group of kx][kz][kx in the group], and a group has this width. */
  readonly groupWidth: number;
  readonly quadrantCells: number;
  /** What the output array cannot hold of the transformed volume: imaginary slabs, and real ones past its end. */
  readonly overflowCells: number;
  readonly planesPerTask: number;
  readonly columnsPerTask: number;
  readonly slabsPerTask: number;
}

/** Enough work to hide the cost of a task, and about what a core's own cache holds. */
const TASK_POINTS: number = 2 ** 14;
const CACHED_POINTS: number = 2 ** 16;

/** What a point costs beside its FFT, in the units of `fftCost`. */
const OTHER_COST: number = 60;

/** Memory order, unless that would leave the vectors along z half empty, or make few and large slabs. */
function chooseRoles(shape: Vec3): Axis[] {
  const z = shape[2] >= Math.min(STRIP, Math.max(...shape)) ? 2 : 2 * shape[1] >= shape[0] ? 1 : 0;
  const [x, y] = AXES.filter((axis) => axis !== z);
  return shape[x] > 4 * shape[y] ? [y, x, z] : [x, y, z];
}

export function convolutionLayout(gridShape: Vec3): ConvolutionLayout {
  const axes = chooseRoles(gridShape);
  const shape = vec3((role) => gridShape[axes[role]]);
  const modes = vec3((role) => fastLength(shape[role], OTHER_COST));
  const groupWidth = Math.min(LINES, modes[0]);
  const columnBlocks = Math.ceil((modes[1] * shape[2]) / CACHED_POINTS);
  return {
    axes,
    shape,
    strides: vec3((role) => denseStrides(gridShape)[axes[role]]),
    modes,
    groupWidth,
    quadrantCells: roundUp(modes[0], groupWidth) * modes[2],
    overflowCells: (2 * modes[1] - shape[1]) * shape[0] * shape[2],
    planesPerTask: Math.ceil(TASK_POINTS / (shape[1] * shape[2])),
    columnsPerTask: Math.min(shape[2], roundUp(shape[2] / columnBlocks, LINES)),
    slabsPerTask: Math.ceil(TASK_POINTS / (shape[0] * shape[2])),
  };
}

/** A half-open range of indices. */
export type Interval = readonly [first: number, end: number];

export function taskRange(index: number, perTask: number, count: number): Interval {
  return [index * perTask, Math.min(count, (index + 1) * perTask)];
}

export function planeTaskCount({ shape, planesPerTask, columnsPerTask }: ConvolutionLayout): number {
  return Math.ceil(shape[0] / planesPerTask) * Math.ceil(shape[2] / columnsPerTask);
}

/** The samples of one task of the transforms along y. Tasks finish a plane before they start on the next. */
export function planeTask(layout: ConvolutionLayout, index: number): { planes: Interval; columns: Interval } {
  const { shape, planesPerTask, columnsPerTask } = layout;
  const blocks = Math.ceil(shape[2] / columnsPerTask);
  return {
    planes: taskRange(Math.floor(index / blocks), planesPerTask, shape[0]),
    columns: taskRange(index % blocks, columnsPerTask, shape[2]),
  };
}
