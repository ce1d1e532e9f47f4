/** The work on cells before and after MLC, cut into tasks. It holds no data. */
import type { Box } from '../../grid/box.js';
import { BoxTree } from '../../grid/box-tree.js';
import { footprint, restriction } from './filters.js';
import { type CellGeometry, chopped, coveredBy, without } from './geometry.js';

/** The most cells a side that a task reads, without the margins of its filter. */
export const JOB_CELLS: number = 48;

/** Of a level that has a finer one. */
export interface LevelJobs {
  /** The cells whose density is taken from the finer level. */
  readonly covered: readonly Box[];
  /** The first so many of them are at the rim: their filter reaches past the finer boxes. */
  readonly rim: number;
  /** The first so many depend on a rim, of this level or a finer one, and are found by iteration. */
  readonly unsettled: number;
  /** The cells whose potential comes from the finer level, which resolves it better, and all the others. */
  readonly restricted: readonly Box[];
  readonly shifted: readonly Box[];
}

export function planJobs({ samples, levels }: CellGeometry): LevelJobs[] {
  const jobs: LevelJobs[] = [];
  let changing = new BoxTree([]);
  for (let index = levels.length - 2; index >= 0; index--) {
    const finer = levels[index + 1];
    const cut = (boxes: readonly Box[]): Box[] =>
      boxes.flatMap((box) => chopped(box, JOB_CELLS / finer.ratio));
    const filter = restriction('point', finer.ratio);
    const [all, inner] = [0, Math.max(0, -filter.first)].map((margin) => coveredBy(finer, margin));
    const [rim, core] = samples === 'point' ? [cut(without(all, inner)), cut(inner)] : [[], cut(all)];
    const changes = (box: Box): boolean => changing.meeting(footprint(filter, box)).length > 0;
    const unsettled = [...rim, ...core.filter(changes)];
    jobs[index] = {
      covered: [...unsettled, ...core.filter((box) => !changes(box))],
      rim: rim.length,
      unsettled: unsettled.length,
      restricted: cut(inner),
      shifted: without(levels[index].merged, inner).flatMap((box) => chopped(box, JOB_CELLS)),
    };
    changing = new BoxTree(unsettled);
  }
  return jobs;
}
