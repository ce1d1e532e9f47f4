/** The work on cells around the solves, cut into tasks. It holds no data. */

import { boxesOf, type Claim, type Distribution } from '../../amr/distribution.js';
import type { Box } from '../../geometry/box.js';
import { chopped, coveredBy, intersection, without } from '../../geometry/box-sets.js';
import { BoxTree } from '../../geometry/box-tree.js';
import type { Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import { footprint, PROLONGATION_REACH, restriction } from './filters.js';
import type { CellGeometry } from './geometry.js';
import type { CellPlan } from './plan.js';

/** The most cells that a task works on, without the margins of its filter. Long rows suit the memory. */
export const JOB_SHAPE: Vec3 = [48, 48, 336];

/** The cells of a level whose density is taken from the finer level, as far as it is ever read. */
export interface Covered {
  readonly boxes: readonly Box[];
  /** The first so many of them are at the rim: their filter reaches past the finer boxes. */
  readonly rim: number;
  /** The first so many depend on a rim, of this level or a finer one, and are found by iteration. */
  readonly unsettled: number;
}

/** Cells whose potential comes from the level `from`, since the next finer one may not resolve it. */
export interface Resampled {
  readonly cells: Box;
  readonly from: number;
  /** The cells' step over that of `from`. */
  readonly ratio: number;
}

/** The boxes of one rank's tasks in a level's stages, in its own cells. All but the first two are under finer levels. */
export interface LevelJobs {
  readonly region: readonly Box[];
  readonly needed: readonly Box[];
  readonly covered: Covered;
  readonly sampled: readonly Box[];
  readonly coarseCharge: readonly Box[];
  readonly resampled: readonly Resampled[];
}

/** `ratio` is that of the level that the jobs read, to their own. */
function cut(boxes: readonly Box[], ratio = 1): Box[] {
  const most = vec3((axis) => Math.max(1, Math.floor(JOB_SHAPE[axis] / ratio)));
  return boxes.flatMap((box) => chopped(box, most));
}

/** The jobs of all ranks on cells that are made from a finer level, on which the ranks have `finer`. */
function cutUnder(boxes: readonly Box[], finer: Distribution, ratio: number): Claim[] {
  const parts = finer.coarsened(ratio).divide(boxes);
  return parts.flatMap(({ box, rank }) => cut([box], ratio).map((job) => ({ box: job, rank })));
}

/**
 * By level, the covered cells that count. The window gives all of them to the finer level, so they only serve to
 * interpolate next to its boxes, and to make such cells of coarser levels.
 */
function coveredAndRead({ samples, levels }: CellGeometry): Box[][] {
  let restricted: Box[] = [];
  return levels.slice(1).map(({ ratio, merged }) => {
    const deep = without(coveredBy(merged, ratio, (PROLONGATION_REACH + 1) * ratio), restricted);
    const read = without(coveredBy(merged, ratio, 0), deep);
    restricted = read.map((box) => footprint(restriction(samples, ratio), box));
    return read;
  });
}

/** The jobs of all ranks on a level's covered cells, in the three parts of `Covered`. */
type Cover = readonly [rim: Claim[], unsettledCore: Claim[], settled: Claim[]];

function coverOf(
  { samples, levels }: CellGeometry,
  index: number,
  all: readonly Box[],
  finerTerritory: Distribution,
  finerCover: Cover,
): Cover {
  const { ratio, merged } = levels[index + 1];
  const changing = new BoxTree([...finerCover[0], ...finerCover[1]].map(({ box }) => box));
  const filter = restriction('point', ratio);
  const inner = intersection(all, coveredBy(merged, ratio, Math.max(0, -filter.first)));
  const [rim, core] = (samples === 'point' ? [without(all, inner), inner] : [[], all]).map((boxes) =>
    cutUnder(boxes, finerTerritory, ratio),
  );
  const changes = ({ box }: Claim): boolean => changing.meeting(footprint(filter, box)).length > 0;
  return [rim, core.filter(changes), core.filter((job) => !changes(job))];
}

function ownCover(cover: Cover, rank: number): Covered {
  const [rim, core, settled] = cover.map((jobs) => boxesOf(jobs, rank));
  return { boxes: [...rim, ...core, ...settled], rim: rim.length, unsettled: rim.length + core.length };
}

function resampledOf(
  { levels }: CellGeometry,
  index: number,
  distributions: readonly Distribution[],
  rank: number,
): Resampled[] {
  let [jobs, taken]: [Resampled[], Box[]] = [[], []];
  for (let from = levels.length - 1; from > index + 1; from--) {
    const ratio = levels.slice(index + 1, from + 1).reduce((product, level) => product * level.ratio, 1);
    const inner = coveredBy(levels[from].merged, ratio, Math.max(0, -restriction('point', ratio).first));
    const own = boxesOf(cutUnder(without(inner, taken), distributions[from], ratio), rank);
    jobs = jobs.concat(own.map((cells) => ({ cells, from, ratio })));
    taken = taken.concat(inner);
  }
  return jobs;
}

/** By level, one rank's jobs, and those of all ranks on covered cells. */
export function planJobs(
  geometry: CellGeometry,
  { levels }: CellPlan,
  distributions: readonly Distribution[],
  rank: number,
): { jobs: LevelJobs[]; covers: Claim[][] } {
  const jobs: LevelJobs[] = [];
  const covers: Cover[] = [];
  const covered = coveredAndRead(geometry);
  for (let index = levels.length - 1; index >= 0; index--) {
    const [finer, finerTerritory] = [levels.at(index + 1)?.coupling, distributions[index + 1]];
    const own = (boxes: readonly Box[]): Box[] => cut(boxesOf(distributions[index].divide(boxes), rank));
    covers.unshift(
      finer ? coverOf(geometry, index, covered[index], finerTerritory, covers[0]) : [[], [], []],
    );
    jobs.unshift({
      region: own(levels[index].region),
      needed: own(levels[index].needed),
      covered: ownCover(covers[0], rank),
      sampled: finer ? boxesOf(cutUnder(finer.sampled, finerTerritory, finer.window.ratio), rank) : [],
      coarseCharge: own(finer?.coarseCharge ?? []),
      resampled: resampledOf(geometry, index, distributions, rank),
    });
  }
  return { jobs, covers: covers.map((cover) => cover.flat()) };
}
