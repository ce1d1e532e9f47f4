/** The parts that the MLC pipeline is put together from. Boxes are in the nodes of the level at hand. */

import type { Placed } from '../../amr/level-data.js';
import type { Box } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import type { Axis } from '../../geometry/vectors.js';
import type { ArrayView, Machine, View } from '../../kernels/machine.js';
import type { Task } from '../../runtime/program.js';
import type { Team } from '../../runtime/team.js';
import type { BaseSolver, SlabCut } from './base-slabs.js';
import type { DenseData, PatchStream } from './patch-stream.js';
import type { MlcPlan } from './plan.js';

/** The right-hand side on one patch. */
export interface PatchCharge {
  /** Whether there is any density. */
  readonly hasDensity: boolean;
  /** If so, it comes from the solver's `stream`, which also takes the potential. Otherwise it is in `density`. */
  readonly isStreamed: boolean;
  /** Turns the density into the undivided Laplacian of the potential. */
  readonly scale: number;
  /** The finer level's coarse charge R on the tile, already scaled. */
  readonly coarseCharge: ArrayView | undefined;
  /** On a level with overlap, the R of the finer patches inside this one, on its closure grown by the overlap. */
  readonly ownCoarseCharge?: ArrayView;
}

/**
 * A scheme's two local solves, for patches of one size. Boxes here are relative to the patch's corner. The blocks
 * that it gives, or asks to have filled, lie in the same place for every patch.
 */
export interface PatchSolver {
  /** Where the density goes: a padded block over the closure. */
  readonly density: View;
  /** If the solver can take dense data a plane at a time. */
  readonly stream?: PatchStream;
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

/** The paper's steps 1 and 3. */
export type MlcStep = 'initial' | 'final';

/** One visit to a patch of one of the caller's levels. */
export interface Visit<Args> {
  readonly step: MlcStep;
  /** The index of the level in the plan. */
  readonly level: number;
  readonly tile: Vec3;
  readonly task: Task;
  readonly args: Args;
  /** Turns the density of this level into the undivided Laplacian of the potential. */
  readonly scale: number;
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
  /** Lets a solver's `stream` take the place of both. Such a level has no finer one. */
  dense?(args: Args): DenseData;
}

/** What differs between the schemes, once there is a plan. */
export interface SchemeParts {
  createPatchSolver(machine: Machine, plan: MlcPlan, level: number): PatchSolver;
  /** Puts the scheme's own handling of the density between the caller's data and the patches. */
  adaptData<Args>(machine: Machine, plan: MlcPlan, data: PatchData<Args>): PatchData<Args>;
  /** One rank's part of the solver for `plan.base`, and its memory. */
  planBase(team: Team, plan: MlcPlan, cut: SlabCut): Promise<BaseSolver>;
  baseBytes(plan: MlcPlan, threads: number, cut: SlabCut): number;
}
