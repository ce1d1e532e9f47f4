/** The parts that the MLC pipeline is put together from. Boxes are in the nodes of the level at hand. */
import type { Box } from '../../grid/box.js';
import type { Axis } from '../../grid/geometry.js';
import type { Vec3 } from '../../grid/types.js';
import type { ArrayView, View } from '../../kernels/machine.js';
import type { Task } from '../../parallel/program.js';
import type { Placed } from './stores.js';

/** The right-hand side on one patch. */
export interface PatchCharge {
  /** Whether `density` holds anything. */
  readonly hasDensity: boolean;
  /** Turns the density into the undivided Laplacian of the potential. */
  readonly scale: number;
  /** The finer level's coarse charge R on the tile, already scaled. */
  readonly coarseCharge: ArrayView | undefined;
}

/** A scheme's two local solves, for patches of one size. Boxes here are relative to the patch's corner. */
export interface PatchSolver {
  /** Where the density goes: a padded block over the closure. */
  readonly density: View;
  /** Step 1, equations (24) to (26). Returns the patch's coarse charge R. */
  solveInitial(charge: PatchCharge): Placed;
  /** The nodes of the plane of the low (0) or high (1) face that the patch corrects. */
  correctedPlane(axis: Axis, side: number): Box;
  /** After step 1, the local solution there minus the interpolant of its coarse samples. */
  correction(axis: Axis, side: number): View;
  /**
   * Step 3, equations (29) to (31). Returns the potential on the closure, with the strides of `density`.
   * `corrections` gives their sum on a face, and `readCoarse` fills a block with the coarse solution.
   */
  solveFinal(
    charge: PatchCharge,
    corrections: (axis: Axis, side: number) => ArrayView,
    readCoarse: (block: Placed) => void,
  ): View;
}

/** One visit to a patch of one of the caller's levels. */
export interface Visit<Args> {
  readonly step: 'initial' | 'final';
  /** The index of the level in the plan. */
  readonly level: number;
  readonly tile: Vec3;
  readonly task: Task;
  readonly args: Args;
}

/** Where the density comes from and where the potential goes, as one thread sees them. */
export interface PatchData<Args> {
  /**
   * Writes the level's share of the density on the tile's closure and one ghost node around it. Returns false
   * if that is zero, and may then leave the block as it was.
   */
  read(visit: Visit<Args>, density: View): boolean;
  /**
   * Follows `read` in the final step. Takes the potential on the `owned` parts of the closure, and returns
   * their part of Σρφ. `density` is what `read` left, if it returned true.
   */
  write(visit: Visit<Args>, owned: readonly Box[], potential: View, density: View | undefined): number;
}
