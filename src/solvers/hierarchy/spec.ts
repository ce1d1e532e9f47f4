/** What every thread of a rank knows about a hierarchy's solve. */
import type { CopyList, StoredBlock } from '../../amr/copy-list.js';
import type { Sampling } from '../../amr/transfers.js';
import type { Box } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import type { HaloPatch } from './plan.js';

/** The numbers of a rank's arrays. The caller's boxes come last: the density, or for an output the potential. */
export const ARRAYS = {
  density: 0,
  potential: 1,
  coarse: 2,
  root: 3,
  changes: 4,
  mailbox: 5,
  lastChanges: 6,
  boxes: 7,
} as const;

export interface OwnPatch extends HaloPatch {
  /** Among the patches that all ranks have on its level. */
  readonly number: number;
  /** The composite density on `block`. Once the level is finished, ρφ on the core. */
  readonly density: StoredBlock;
  /** The potential on `solved`. Until the level is solved, the detail on the core. */
  readonly potential: StoredBlock;
  /** On the coarser level: first the samples that the core covers, and then the charge that it hands over. */
  readonly coarse: StoredBlock;
  readonly voids: readonly Box[];
  /** For each of its `boundary` copies, the number of the patch that it reads. */
  readonly boundarySources: readonly number[];
}

/** What a patch reads, and for `toRoot` writes, beside its own blocks. */
export type CopyPurpose =
  | 'givenInCore'
  | 'coveredInCore'
  | 'given'
  | 'covered'
  | 'coarseDensity'
  | 'finerChargeInCore'
  | 'finerCharge'
  | 'coarsePotential'
  | 'boundary'
  | 'coarseProducts'
  | 'toRoot'
  | 'fromRoot';

/** The potential that a level's patches give to the caller's boxes on a level `factor` times as coarse. */
export interface Output {
  readonly factor: number;
  readonly boxes: readonly Box[];
  readonly copies: CopyList;
}

/** One rank's part of a level. */
export interface RankLevel {
  readonly ratio: number;
  readonly step: number;
  /** Whether the coarser level is one of the caller's, and so has a density. */
  readonly isRefined: boolean;
  /** Of the patches of all ranks. */
  readonly count: number;
  /** Largest first. */
  readonly patches: readonly OwnPatch[];
  readonly copies: Readonly<Record<CopyPurpose, CopyList>>;
  /** The first is the level's own, if it has boxes. */
  readonly outputs: readonly Output[];
}

/** What the tasks of a level report, by the patch's number. */
export interface LevelReports {
  /** Σρ on the first level. On the others 0, unless a value that finer data replace is not finite. */
  readonly sums: Float64Array;
  /** What the patch adds to Σρφ, in cells of its level. */
  readonly products: Float64Array;
  /** max|φ| */
  readonly peaks: Float64Array;
  /** By how much the neighbours differ from the patch's boundary values. */
  readonly mismatches: Float64Array;
  /** 1 if the patch's potential changes in the current sweep. The calling thread sets these. */
  readonly toCorrect: Float64Array;
  /** The share of its last correction that the patch makes again. */
  readonly momenta: Float64Array;
}

export interface HierarchySpec {
  readonly sampling: Sampling;
  readonly steps: Vec3;
  readonly levels: readonly RankLevel[];
  readonly reports: readonly LevelReports[];
  /** By their numbers, up to the caller's boxes. */
  readonly arrays: readonly Float64Array[];
  /** By level and patch, where its mismatches start in the array of changes. */
  readonly changesAt: readonly (readonly number[])[];
}

/** The numbers that hold for one solve. */
export interface SolveConstants {
  /** (∇² − screening²)φ = scale·(ρ − background), with lengths in the coarsest lattice's shortest step. */
  readonly scale: number;
  readonly screening: number;
  readonly background: number;
  /** That step in the caller's units, in which a line of charge has the potential ln r. */
  readonly unit: number;
}
