/** One rank's part in an MLC solve, and the memory that it takes. */
import { pointCount } from '../../geometry/vectors.js';
import { Ranks } from '../../runtime/ranks.js';
import { BaseSlabs, type SlabCut } from './base-slabs.js';
import { assignOwners, type Owners, type Residency } from './owners.js';
import { Partitioner } from './partitioner.js';
import type { SchemeParts } from './parts.js';
import type { MlcPlan } from './plan.js';
import type { LocalPart } from './slots.js';
import { storeLength } from './stores.js';

/** The ranks that solve a plan together, and this one's part in it. */
export interface Division extends LocalPart {
  readonly ranks: Ranks;
  readonly owners: Owners;
}

/** By default, one process has it all. */
export function divide(plan: MlcPlan, ranks: Ranks = new Ranks(), residency?: Residency): Division {
  const owners = assignOwners(plan, ranks.size, residency);
  return { ranks, owners, ...new Partitioner(plan, owners, ranks.size).partOf(ranks.rank) };
}

export function cutOf(plan: MlcPlan, { rank, size }: Ranks): SlabCut {
  return { planes: new BaseSlabs(plan, size).planes, rank };
}

/** The memory that a plan holds on this rank, beside the caller's data. */
export function mlcBytes(
  parts: SchemeParts,
  plan: MlcPlan,
  threads: number,
  { ranks, levels, ghosts }: Division = divide(plan),
): number {
  const stored = storeLength(levels.flatMap(({ slots }) => slots.flat()));
  // About as much comes in as goes out.
  const places = ghosts.flatMap(({ charge, potential, faces }) => [charge, potential, faces]);
  const packed = 2 * storeLength(places.flatMap((lists) => [...lists.values()].flat()));
  const sizes = new Map(plan.levels.map(({ tiling }) => [`${tiling.size}`, pointCount(tiling.size)]));
  const scratch = [...sizes.values()].reduce((sum, nodes) => sum + 8 * nodes, 0);
  return 8 * (stored + packed + threads * scratch) + parts.baseBytes(plan, threads, cutOf(plan, ranks));
}
