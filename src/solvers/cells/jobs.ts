/** The work on cells before and after MLC, cut into tasks. It holds no data. */
import { type Box, coalesce, grow, overlap, withRange } from '../../grid/box.js';
import { BoxTree } from '../../grid/box-tree.js';
import { AXES } from '../../grid/geometry.js';
import { tileBox } from '../../grid/tiling.js';
import type { LevelPlan, MlcPlan } from '../mlc/plan.js';
import { footprint, restriction } from './filters.js';
import { type CellGeometry, chopped, coveredBy, SHIFT_REACH, without } from './geometry.js';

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
  readonly shifted: readonly Shift[];
}

/** Cells, and the nodes from which the potential at their centres is interpolated. */
interface Shift {
  readonly cells: Box;
  readonly nodes: Box;
}

/** Gives each part of the cells as many of the nodes around it as the level's final solves provide. */
function planShifts(cells: readonly Box[], { tiling, targets }: LevelPlan, isBase: boolean): Shift[] {
  const patches = new BoxTree(coalesce(targets.map((tile) => tileBox(tiling, tile))));
  const solved = new BoxTree(patches.boxes.map((box) => grow(box, 0, isBase ? 0 : 1)));
  const shiftOf = (part: Box, patch: number): Shift => {
    const most = grow(part, SHIFT_REACH);
    const nodes = AXES.flatMap((axis) => [0, 1].map((side) => ({ axis, side }))).reduce(
      (room, { axis, side }) => {
        const wider = withRange(room, axis, (side ? room : most).lo[axis], (side ? most : room).hi[axis]);
        return solved.uncovered(wider).length === 0 ? wider : room;
      },
      overlap(most, solved.boxes[patch]),
    );
    return { cells: part, nodes };
  };
  return cells.flatMap((box) =>
    patches
      .meeting(box)
      .flatMap((patch) =>
        chopped(overlap(box, patches.boxes[patch]), JOB_CELLS).map((part) => shiftOf(part, patch)),
      ),
  );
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
    const [all, inner] = [0, Math.max(0, -filter.first)].map((margin) => coveredBy(finer, margin));
    const [rim, core] = samples === 'point' ? [cut(without(all, inner)), cut(inner)] : [[], cut(all)];
    const changes = (box: Box): boolean => changing.meeting(footprint(filter, box)).length > 0;
    const unsettled = [...rim, ...core.filter(changes)];
    jobs[index] = {
      covered: [...unsettled, ...core.filter((box) => !changes(box))],
      rim: rim.length,
      unsettled: unsettled.length,
      restricted: cut(inner),
      shifted: planShifts(
        without(levels[index].merged, inner),
        plan.levels[added + index],
        added + index === 0,
      ),
    };
    changing = new BoxTree(unsettled);
  }
  return jobs;
}
