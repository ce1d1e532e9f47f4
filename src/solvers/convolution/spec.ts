import type { ArrayRef } from '../../kernels/machine.js';
import type { ConvolutionLayout } from './layout.js';
import type { Term } from './terms.js';

/** What the threads of a convolution share. */
export interface ConvolutionSpec {
  readonly layout: ConvolutionLayout;
  readonly terms: readonly Term[];
  /** 1 for a kernel that is even along each axis, else 4: one for each pair of signs of θy and θz. */
  readonly quadrants: number;
  /** The nodes along z whose planes `overflow` holds at once. */
  readonly nodesPerBatch: number;
  /** The transform of the kernel, for θx > 0. It is real, because the kernel is symmetric. */
  readonly spectrum: Float64Array;
  /** Part of the transformed volume in a solve, and the planes of a term in planning. */
  readonly overflow: Float64Array;
  /** For each axis, the transform of each node's function as [node][k]: cosines, then sines if there are quadrants. */
  readonly factors: readonly Float64Array[];
  /** Σρ for each task, and the unscaled Σρφ for each ky. */
  readonly taskSums: Float64Array;
  readonly slabProducts: Float64Array;
}

export interface ConvolutionArgs {
  /** May be `target` itself. */
  readonly source: ArrayRef;
  /** Holds part of the transformed volume until the last stage. */
  readonly target: ArrayRef;
  /** Multiplies the unnormalised result. */
  readonly scale: number;
}

/** A part of the spectrum: what some nodes along z add to one term. */
export interface BatchArgs {
  readonly term: number;
  readonly firstNode: number;
  readonly nodes: number;
  readonly screening: number;
}
