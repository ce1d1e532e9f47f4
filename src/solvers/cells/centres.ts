/** Where the potential at each cell centre of a coarser level is interpolated from. It holds no data. */
import { type Box, coalesce, grow, overlap, shapeOf, withRange } from '../../grid/box.js';
import { BoxTree } from '../../grid/box-tree.js';
import { AXES } from '../../grid/geometry.js';
import { tileBox } from '../../grid/tiling.js';
import type { LevelPlan } from '../mlc/plan.js';
import { footprint, restriction } from './filters.js';
import {
  type CellLevel,
  chopped,
  coveredBy,
  JOB_CELLS,
  SHIFT_REACH,
  subdivided,
  without,
} from './geometry.js';

/** Cells, and the samples that serve them: the nodes of their own level, or the centres of a finer one. */
export interface CentreJob {
  readonly cells: Box;
  readonly from: number;
  /** The cells' step over that of the samples. */
  readonly ratio: number;
  /** Less than the filter's footprint where the level `from` ends. */
  readonly sources: Box;
}

const SIDES = AXES.flatMap((axis) => [0, 1].map((side) => ({ axis, side })));

/** Grows the part of `most` that lies in box `seed` of `available`, side by side, as far as there are samples. */
function roomIn(available: BoxTree, seed: number, most: Box): Box {
  return SIDES.reduce(
    (room, { axis, side }) => {
      const wider = withRange(room, axis, (side ? room : most).lo[axis], (side ? most : room).hi[axis]);
      return available.uncovered(wider).length === 0 ? wider : room;
    },
    overlap(most, available.boxes[seed]),
  );
}

/** The cells that the level `from` serves better than any coarser one, apart from those that are `taken`. */
function fromFiner(
  levels: readonly CellLevel[],
  index: number,
  from: number,
  taken: readonly Box[],
): CentreJob[] {
  const ratio = levels.slice(index + 1, from + 1).reduce((product, level) => product * level.ratio, 1);
  const filter = restriction('point', ratio);
  const available = new BoxTree(levels[from].merged);
  const cut = (boxes: readonly Box[]): Box[] =>
    boxes.flatMap((box) => chopped(box, Math.max(1, Math.floor(JOB_CELLS / ratio))));
  const inner = coveredBy(available.boxes, ratio, Math.max(0, -filter.first));
  const centred = cut(without(inner, taken)).map((cells) => ({
    cells,
    from,
    ratio,
    sources: footprint(filter, cells),
  }));
  const done = new BoxTree([...inner, ...taken]);
  // At larger ratios the filter lies inside its cell.
  const atRim = (filter.first < 0 ? available.boxes : []).flatMap((box, seed) =>
    cut(coveredBy([box], ratio, 0).flatMap((cells) => done.uncovered(cells))).map((cells) => {
      const most = grow(subdivided(cells, ratio), SHIFT_REACH);
      return { cells, from, ratio, sources: roomIn(available, seed, most) };
    }),
  );
  // A level too thin for the filter would lower the order.
  return [
    ...centred,
    ...atRim.filter(({ sources }) => Math.min(...shapeOf(sources)) >= filter.phases[0].length),
  ];
}

export function planCentres(
  levels: readonly CellLevel[],
  index: number,
  { tiling, targets }: LevelPlan,
  isBase: boolean,
): CentreJob[] {
  let jobs: CentreJob[] = [];
  const taken = (): Box[] => jobs.map(({ cells }) => cells);
  for (let from = levels.length - 1; from > index; from--)
    jobs = jobs.concat(fromFiner(levels, index, from, taken()));
  const patches = new BoxTree(coalesce(targets.map((tile) => tileBox(tiling, tile))));
  // The patches of the base have no closure.
  const solved = new BoxTree(patches.boxes.map((box) => grow(box, 0, isBase ? 0 : 1)));
  const fromNodes = without(levels[index].merged, taken()).flatMap((box) =>
    patches.meeting(box).flatMap((seed) =>
      chopped(overlap(box, patches.boxes[seed]), JOB_CELLS).map((cells) => ({
        cells,
        from: index,
        ratio: 1,
        sources: roomIn(solved, seed, grow(cells, SHIFT_REACH)),
      })),
    ),
  );
  return jobs.concat(fromNodes);
}
