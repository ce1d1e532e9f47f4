import type { ArrayRef } from '../../kernels/machine.js';
import type { CellGeometry } from './geometry.js';
import type { LevelJobs } from './jobs.js';
import type { CellPlan } from './plan.js';
import type { Stores } from './share.js';

/** One level's values, each on boxes that lie end to end. Those of the finer level are on this level's cells. */
export interface CellArrays {
  /** On the region: the right-hand side, and the potential. For James they are one array. */
  readonly source: Float64Array;
  readonly potential: Float64Array;
  /** The density of the covered cells. */
  readonly covered: Float64Array;
  /** The finer level's own potential at the sampled cells, and its charge R. */
  readonly samples: Float64Array;
  readonly coarseCharge: Float64Array;
  /** What the scheme's filter and local term, which R does not need, add to the potential. */
  readonly excess: Float64Array;
  /** For each task on the coarse charge, ΣR, and what it adds to the solve's Σρφ beyond the energy. */
  readonly extraSums: Float64Array;
  readonly extraProducts: Float64Array;
}

/** What every thread of a rank knows of a cell-centred hierarchy. */
export interface CellSpec {
  readonly geometry: CellGeometry;
  readonly plan: CellPlan;
  readonly jobs: readonly LevelJobs[];
  readonly stores: readonly Stores[];
  readonly arrays: readonly CellArrays[];
}

/** By level, an array for each box of the stores `density` and `result`. */
export interface CellArgs {
  readonly sources: readonly (readonly ArrayRef[])[];
  readonly targets: readonly (readonly ArrayRef[])[];
}
