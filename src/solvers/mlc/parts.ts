/** The parts that the MLC pipeline is put together from. Boxes are in the nodes of the level at hand. */

import type { Placed } from '../../amr/level-data.js';
import type { Box } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import type { Axis } from '../../geometry/vectors.js';
import type { ArrayView, Machine, View } from '../../kernels/machine.js';
import type { Task } from '../../runtime/program.js';
import type { Team } from '../../runtime/team.js';
import type { BaseSolver, SlabCut } from './base-slabs.js';
import type { MlcPlan } from './plan.js';

/** The right-hand side on one patch. */
export interface PatchCharge {
  /** Whether `density` holds anything. */
  readonly hasDensity: boolean;
  /** Must be called before the density is read up to the plane x. */
  fetchDensity(x: number): void;
  /** Only for a scheme that streams: see `densityPlane`, and `PlaneStream.end`. */
  readonly isRing: boolean;
  readonly end: number;
  /** Turns the density into the undivided Laplacian of the potential. */
  readonly scale: number;
  /** The finer level's coarse charge R on the tile, already scaled. */
  readonly coarseCharge: ArrayView | undefined;
  /** On a level with overlap, the R of the finer patches inside this one, on its closure grown by the overlap. */
  readonly ownCoarseCharge?: ArrayView;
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
   * `takePlane` is only for a scheme that streams: it gets each plane's x while that is still in the cache.
   */
  solveFinal(
    charge: PatchCharge,
    corrections: (axis: Axis, side: number) => ArrayView,
    readCoarse: (block: Placed) => void,
    takePlane?: (x: number, potential: View) => void,
  ): View;
}

/** The paper's steps 1 and 3. */
export type Step = 'initial' | 'final';

/** One visit to a patch of one of the caller's levels. */
export interface Visit<Args> {
  readonly step: Step;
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
  /** Takes the place of both, for data that are cheap to pass by planes. Such a level has no finer one. */
  stream?(visit: Visit<Args>, density: View): PlaneStream;
}

/** `PatchData` for one visit, one plane of constant x at a time. */
export interface PlaneStream {
  /** Absent if the density is zero. */
  readonly read?: (x: number, plane: View) => void;
  /** From this plane on, the density is zero and the potential is not wanted. */
  readonly end: number;
  write(x: number, owned: readonly Box[], potential: View): number;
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
