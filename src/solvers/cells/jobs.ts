/** The work on cells around the solves, cut into tasks. It holds no data. */
import type { Box } from '../../grid/box.js';
import { BoxTree } from '../../grid/box-tree.js';
import { vec3 } from '../../grid/geometry.js';
import type { Vec3 } from '../../grid/types.js';
import { footprint, PROLONGATION_REACH, restriction } from './filters.js';
import { type CellGeometry, chopped, coveredBy, intersection, without } from './geometry.js';
import type { CellPlan } from './plan.js';

/** The most cells that a task works on, without the margins of its filter. Long rows suit the memory. */
export const JOB_SHAPE: Vec3 = [48, 24, 336];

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

/** The boxes of the tasks of a level's stages, in its own cells. All but the first two are under finer levels. */
export interface LevelJobs {
  readonly region: readonly Box[];
  readonly needed: readonly Box[];
  readonly covered: Covered;
  readonly sampled: readonly Box[];
  readonly coarseCharge: readonly Box[];
  readonly resampled: readonly Resampled[];
}

function cut(boxes: readonly Box[], ratio = 1): Box[] {
  const most = vec3((axis) => Math.max(1, Math.floor(JOB_SHAPE[axis] / ratio)));
  return boxes.flatMap((box) => chopped(box, most));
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

function coverOf(
  { samples, levels }: CellGeometry,
  index: number,
  all: readonly Box[],
  finerCover: Covered | undefined,
): Covered {
  const finer = levels.at(index + 1);
  if (!finer || !finerCover) return { boxes: [], rim: 0, unsettled: 0 };
  const { ratio, merged } = finer;
  const changing = new BoxTree(finerCover.boxes.slice(0, finerCover.unsettled));
  const filter = restriction('point', ratio);
  const inner = intersection(all, coveredBy(merged, ratio, Math.max(0, -filter.first)));
  const [rim, core] =
    samples === 'point' ? [cut(without(all, inner), ratio), cut(inner, ratio)] : [[], cut(all, ratio)];
  const changes = (box: Box): boolean => changing.meeting(footprint(filter, box)).length > 0;
  const unsettled = [...rim, ...core.filter(changes)];
  return {
    boxes: [...unsettled, ...core.filter((box) => !changes(box))],
    rim: rim.length,
    unsettled: unsettled.length,
  };
}

function resampledOf({ levels }: CellGeometry, index: number): Resampled[] {
  let [jobs, taken]: [Resampled[], Box[]] = [[], []];
  for (let from = levels.length - 1; from > index + 1; from--) {
    const ratio = levels.slice(index + 1, from + 1).reduce((product, level) => product * level.ratio, 1);
    const inner = coveredBy(levels[from].merged, ratio, Math.max(0, -restriction('point', ratio).first));
    jobs = jobs.concat(cut(without(inner, taken), ratio).map((cells) => ({ cells, from, ratio })));
    taken = taken.concat(inner);
  }
  return jobs;
}

export function planJobs(geometry: CellGeometry, { levels }: CellPlan): LevelJobs[] {
  const jobs: LevelJobs[] = [];
  const covered = coveredAndRead(geometry);
  for (let index = levels.length - 1; index >= 0; index--) {
    const { sampled = [], coarseCharge = [], window } = levels.at(index + 1)?.coupling ?? {};
    jobs.unshift({
      region: cut(levels[index].region),
      needed: cut(levels[index].needed),
      covered: coverOf(geometry, index, covered[index], jobs[0]?.covered),
      sampled: cut(sampled, window?.ratio),
      coarseCharge: cut(coarseCharge),
      resampled: resampledOf(geometry, index),
    });
  }
  return jobs;
}
