/**
 * One rank's part of a solve on cells: its jobs, what it stores, and of which cells it keeps copies. It holds no data.
 *
 * A rank does all the work on the cells of its own patches, and on the coarser cells that are made from those.
 */

import { boxesOf, type Claim, Distribution } from '../../amr/distribution.js';
import { type Box, boundingBox, coalesce, grow, overlap } from '../../geometry/box.js';
import { disjoint } from '../../geometry/box-sets.js';
import { BoxTree } from '../../geometry/box-tree.js';
import type { BoxRanks } from '../../geometry/nesting.js';
import { tileBoxes } from '../../geometry/tiling.js';
import type { Ranks } from '../../runtime/ranks.js';
import { type Division, divide } from '../mlc/division.js';
import { residencyOf } from '../nodes/remote-boxes.js';
import { footprint, footprintIn, prolongation, restriction, UNAVERAGING_REACH } from './filters.js';
import type { CellGeometry } from './geometry.js';
import { type LevelJobs, planJobs } from './jobs.js';
import type { CellLevelPlan, CellPlan } from './plan.js';
import { layersBehind } from './seams.js';

/** The lists of boxes on which a level keeps values. `density` and `result` are the caller's. */
export type StoreName = 'density' | 'covered' | 'region' | 'sampled' | 'charged' | 'result';

/** Why a rank has a copy of another's cells, and in which store. */
export const STORE_FOR = {
  density: 'density',
  covered: 'covered',
  /** Its patches read their ghost cells. */
  source: 'region',
  /** It takes the level's own potential at coarser centres. */
  sampling: 'region',
  samples: 'sampled',
  coarseCharge: 'charged',
  /** It interpolates the whole potential to the finer level. */
  interpolation: 'region',
  /** It writes the caller's potential there. */
  result: 'result',
  /** It reads, and then writes, the same for covered cells. */
  resampling: 'result',
  resampled: 'result',
} as const satisfies Record<string, StoreName>;

export type Purpose = keyof typeof STORE_FOR;
export const PURPOSES: readonly Purpose[] = Object.keys(STORE_FOR) as Purpose[];

/** A rank's own boxes come first, and the copies after them. */
export type Stores = Readonly<Record<StoreName, readonly Box[]>>;

export interface CellShare {
  readonly jobs: LevelJobs;
  readonly stores: Stores;
  /** Each lies inside one box of the store, both here and on the rank that owns it. */
  readonly copies: Readonly<Record<Purpose, readonly Claim[]>>;
  /** The number of the caller's boxes that this rank has. */
  readonly held: number;
  /** For a level in patches. */
  readonly division: Division | undefined;
}

/** Patches stay near the caller's data, and a level without patches goes to the rank that has most of it. */
function divideLevel(
  { patches }: CellLevelPlan,
  boxes: readonly Box[],
  ranks: Ranks,
  boxRanks: readonly number[],
): { distribution: Distribution; division?: Division } {
  if (ranks.size === 1)
    return { distribution: Distribution.whole(0), division: patches && divide(patches, ranks) };
  const residency = residencyOf([{ boxes }], [boxRanks]);
  if (!patches) {
    const [rank] = [...residency(0, boundingBox(boxes))].reduce((a, b) => (b[1] > a[1] ? b : a));
    return { distribution: Distribution.whole(rank) };
  }
  const division = divide(patches, ranks, residency);
  const finest = patches.levels.length - 1;
  const distribution = Distribution.ofPatches(patches.levels[finest], (tile) =>
    division.owners(finest, tile),
  );
  return { distribution, division };
}

/** By level, all the cells whose density `Assembler` may read for the jobs. */
function densityRead({ samples, levels }: CellGeometry, jobs: readonly LevelJobs[]): Box[][] {
  const read = jobs.map(({ region }) =>
    region.map((box) => grow(box, samples === 'average' ? UNAVERAGING_REACH : 0)),
  );
  for (let level = levels.length - 1; level > 0; level--) {
    const { ratio, merged, domain, seams } = levels[level];
    const [coarser, finer] = [restriction(samples, ratio), prolongation(samples, ratio)];
    for (const box of jobs[level - 1].covered.boxes) read[level].push(footprint(coarser, box));
    const [present, inside] = [new BoxTree(merged), new BoxTree(domain)];
    const seamTree = new BoxTree(seams.map(({ box }) => box));
    const behindSeams = read[level].flatMap((box) =>
      seamTree.meeting(box).map((i) => layersBehind(seams[i], overlap(box, seams[i].box), ratio)),
    );
    for (const box of read[level]) {
      const gaps = present.uncovered(box).filter((gap) => inside.meeting(gap).length > 0);
      if (gaps.length > 0)
        read[level - 1].push(footprintIn(finer, boundingBox(gaps), levels[level - 1].bounds));
    }
    read[level] = read[level].concat(behindSeams);
  }
  return read;
}

function patchesRead({ patches }: CellLevelPlan, division: Division | undefined): Box[] {
  if (!patches || !division) return [];
  const finest = patches.levels.length - 1;
  const { sources, targets } = division.levels[finest];
  return tileBoxes(patches.levels[finest].tiling, [...sources, ...targets]).map((box) => grow(box, 1, 2));
}

/** By level, the cells that a rank's jobs use, its own among them. */
function cellsUsed(
  geometry: CellGeometry,
  plan: CellPlan,
  jobs: readonly LevelJobs[],
  divisions: readonly (Division | undefined)[],
): Record<Purpose, readonly Box[]>[] {
  const density = densityRead(geometry, jobs);
  const resampled = jobs.flatMap((level) => level.resampled);
  return jobs.map((own, level) => {
    const toCoarser = restriction('point', geometry.levels[level].ratio);
    const toFiner = prolongation('point', geometry.levels.at(level + 1)?.ratio ?? 1, plan.reach);
    const interpolated = (jobs.at(level + 1)?.needed ?? []).map((box) => footprint(toFiner, box));
    return {
      density: density[level],
      covered: density[level],
      source: patchesRead(plan.levels[level], divisions[level]),
      sampling: level > 0 ? jobs[level - 1].sampled.map((box) => footprint(toCoarser, box)) : [],
      samples: [...own.coarseCharge.map((box) => grow(box, plan.inverseTerms)), ...interpolated],
      coarseCharge: own.coarseCharge.map((box) => grow(box, 1)),
      interpolation: interpolated,
      result: own.needed,
      resampling: resampled.flatMap(({ cells, from, ratio }) =>
        from === level ? [footprint(restriction('point', ratio), cells)] : [],
      ),
      resampled: own.resampled.map(({ cells }) => cells),
    };
  });
}

/** Lays out the stores of one level, given all ranks' boxes of each. */
function storesOf(
  claims: Readonly<Record<StoreName, readonly Claim[]>>,
  used: Readonly<Record<Purpose, readonly Box[]>> | undefined,
  rank: number,
): Pick<CellShare, 'stores' | 'copies'> {
  const stores = {} as Record<StoreName, Box[]>;
  const copies = {} as Record<Purpose, Claim[]>;
  for (const name of Object.keys(claims) as StoreName[]) {
    const purposes = PURPOSES.filter((purpose) => STORE_FOR[purpose] === name);
    const cells = purposes.map((purpose) => disjoint(coalesce(used?.[purpose] ?? [])));
    const others = new Distribution(claims[name].filter((claim) => claim.rank !== rank));
    const kept = new Distribution(others.divide(disjoint(cells.flat())));
    stores[name] = [...boxesOf(claims[name], rank), ...kept.claims.map(({ box }) => box)];
    for (const [i, purpose] of purposes.entries()) copies[purpose] = kept.divide(cells[i]);
  }
  return { stores, copies };
}

/** By default, rank 0 has all the caller's boxes. */
export function shareCells(
  geometry: CellGeometry,
  plan: CellPlan,
  ranks: Ranks,
  boxRanks: BoxRanks = geometry.levels.map(({ boxes }) => boxes.map(() => 0)),
): CellShare[] {
  const divided = plan.levels.map((level, index) =>
    divideLevel(level, geometry.levels[index].boxes, ranks, boxRanks[index]),
  );
  const distributions = divided.map(({ distribution }) => distribution);
  const divisions = divided.map(({ division }) => division);
  const { jobs, covers } = planJobs(geometry, plan, distributions, ranks.rank);
  const used = ranks.size > 1 ? cellsUsed(geometry, plan, jobs, divisions) : [];
  return plan.levels.map(({ region }, level) => {
    const given = geometry.levels[level].boxes.map((box, i) => ({ box, rank: boxRanks[level][i] }));
    const finer = plan.levels.at(level + 1)?.coupling;
    const claims = {
      density: given,
      covered: covers[level],
      region: distributions[level].divide(region),
      sampled: finer ? distributions[level + 1].coarsened(finer.window.ratio).divide(finer.sampled) : [],
      charged: distributions[level].divide(finer?.coarseCharge ?? []),
      result: given,
    };
    const held = boxesOf(given, ranks.rank).length;
    return {
      jobs: jobs[level],
      held,
      division: divisions[level],
      ...storesOf(claims, used[level], ranks.rank),
    };
  });
}
