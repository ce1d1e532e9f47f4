/** The work on cells before and after MLC, cut into tasks. It holds no data. */
import type { Box } from '../../grid/box.js';
import { BoxTree } from '../../grid/box-tree.js';
import type { MlcPlan } from '../mlc/plan.js';
import { type CentreJob, planCentres } from './centres.js';
import { footprint, restriction } from './filters.js';
import { type CellGeometry, chopped, coveredBy, JOB_CELLS, without } from './geometry.js';

/** Of a level that has a finer one. */
export interface LevelJobs {
  /** The cells whose density is taken from the finer level. */
  readonly covered: readonly Box[];
  /** The first so many of them are at the rim: their filter reaches past the finer boxes. */
  readonly rim: number;
  /** The first so many depend on a rim, of this level or a finer one, and are found by iteration. */
  readonly unsettled: number;
  readonly centres: readonly CentreJob[];
}

export function planJobs({ samples, levels }: CellGeometry, plan: MlcPlan): LevelJobs[] {
  const jobs: LevelJobs[] = [];
  const added = plan.levels.length - levels.length;
  let changing = new BoxTree([]);
  for (let index = levels.length - 2; index >= 0; index--) {
    const finer = levels[index + 1];
    const cut = (boxes: readonly Box[]): Box[] =>
      boxes.flatMap((box) => chopped(box, JOB_CELLS / finer.ratio));
    const filter = restriction('point', finer.ratio);
    const [all, inner] = [0, Math.max(0, -filter.first)].map((margin) =>
      coveredBy(finer.merged, finer.ratio, margin),
    );
    const [rim, core] = samples === 'point' ? [cut(without(all, inner)), cut(inner)] : [[], cut(all)];
    const changes = (box: Box): boolean => changing.meeting(footprint(filter, box)).length > 0;
    const unsettled = [...rim, ...core.filter(changes)];
    jobs[index] = {
      covered: [...unsettled, ...core.filter((box) => !changes(box))],
      rim: rim.length,
      unsettled: unsettled.length,
      centres: planCentres(levels, index, plan.levels[added + index], added + index === 0),
    };
    changing = new BoxTree(unsettled);
  }
  return jobs;
}
