/** Checks a hierarchy's geometry and puts its boxes on nested integer lattices. */

import { FreePoissonError } from '../base/errors.js';
import { type Box, boundingBox, boxAt, coalesce, coarsen, overlap, shapeOf } from './box.js';
import { BoxTree } from './box-tree.js';
import type { GridLayout, Vec3 } from './types.js';
import { checkLayout, invalid, isRecord, SAME_STEP, show } from './validate.js';
import { AXES, stepVectors, vec3 } from './vectors.js';

export interface Lattice {
  /** The index of this level among the caller's, of which some may be empty. */
  readonly level: number;
  /** The coarser lattice's step over this one's, and 1 on the coarsest. */
  readonly ratio: number;
  /** In nodes or in cells. Index 0 starts at the same point on every level. */
  readonly boxes: readonly Box[];
}

export interface Nesting {
  readonly centering: 'node' | 'cell';
  readonly samples: 'point' | 'average';
  /** Checked copies of the caller's boxes. */
  readonly layouts: readonly (readonly Required<GridLayout>[])[];
  /** The levels that have boxes. */
  readonly lattices: readonly Lattice[];
  /** Of the coarsest of them. Steps that differ only by rounding are made equal. */
  readonly steps: Vec3;
}

const RATIOS: readonly number[] = [2, 3, 4];
/** The most that the longest edge of a cell may exceed the shortest by. */
const MOST_STRETCH: number = 4;
/** How far a box may be from its lattice, in steps, and its step from the level's: room for rounding in files. */
const POSITION_SLACK: number = 1e-3;
const STEP_SLACK: number = 1e-6;

export const boxName = (level: number, box: number): string => `levels[${level}][${box}]`;

function axisSteps(layout: GridLayout, what: string): Vec3 {
  const steps = stepVectors(layout.spacing);
  if (AXES.every((i) => AXES.every((j) => (i === j ? steps[i][j] > 0 : steps[i][j] === 0))))
    return vec3((axis) => steps[axis][axis]);
  throw new FreePoissonError(
    'UNSUPPORTED',
    `the axes of ${what} must point along x, y and z, as in every box of a hierarchy`,
  );
}

function evenedSteps(steps: Vec3): Vec3 {
  const [least, middle, most] = [...steps].sort((a, b) => a - b);
  if (most > MOST_STRETCH * least * (1 + STEP_SLACK)) {
    const reason =
      'the patches of the method must be about as wide as they are long, and would grow too large';
    throw new FreePoissonError(
      'UNSUPPORTED',
      `the cells of a hierarchy may be unequal up to ${MOST_STRETCH}:1, and ${show(steps)} is more: ${reason}`,
    );
  }
  return most - least <= SAME_STEP * least ? [middle, middle, middle] : steps;
}

function checkDisjoint({ level, boxes }: Lattice, centering: Nesting['centering']): void {
  const tree = new BoxTree(boxes);
  for (const [i, box] of boxes.entries()) {
    for (const j of tree.meeting(box)) {
      if (j >= i) break;
      // Node-centred boxes may share the plane on which one ends and the other begins.
      const touch = AXES.some(
        (axis) => box.lo[axis] === boxes[j].hi[axis] - 1 || boxes[j].lo[axis] === box.hi[axis] - 1,
      );
      const isCopy = AXES.every(
        (axis) => box.lo[axis] === boxes[j].lo[axis] && box.hi[axis] === boxes[j].hi[axis],
      );
      if (centering === 'node' && touch && !isCopy) continue;
      throw invalid(
        `${boxName(level, j)} and ${boxName(level, i)} overlap in ${shapeOf(overlap(box, boxes[j])).join('×')} ${centering}s`,
      );
    }
  }
}

function checkNested(
  { level, ratio, boxes }: Lattice,
  coarser: Lattice,
  centering: Nesting['centering'],
): void {
  const parents = new BoxTree(coalesce(coarser.boxes));
  const cellsUnder = ({ lo, hi }: Box): Box => ({
    lo: vec3((axis) => Math.floor(lo[axis] / ratio)),
    hi: vec3((axis) => Math.ceil(hi[axis] / ratio)),
  });
  for (const [i, box] of boxes.entries()) {
    if (parents.uncovered(centering === 'node' ? coarsen(box, ratio) : cellsUnder(box)).length === 0)
      continue;
    throw invalid(
      `${boxName(level, i)} is not nested: it reaches outside the boxes of level ${coarser.level}`,
    );
  }
}

function checkShell(hierarchy: unknown): Pick<Nesting, 'centering' | 'samples' | 'layouts'> {
  const {
    centering,
    samples = 'point',
    levels,
  } = isRecord(hierarchy) ? hierarchy : ({} as Record<string, unknown>);
  if (centering !== 'node' && centering !== 'cell')
    throw invalid(`centering must be "node" or "cell", not ${show(centering)}`);
  if (samples !== 'point' && samples !== 'average')
    throw invalid(`samples must be "point" or "average", not ${show(samples)}`);
  if (samples === 'average' && centering === 'node')
    throw invalid('averages belong to cells, but the centering is "node"');
  if (!Array.isArray(levels) || !levels.every(Array.isArray))
    throw invalid('levels must be a list of lists of boxes, coarsest level first');
  const layouts = levels.map((boxes: unknown[], level) =>
    Array.from(boxes, (box, i) => checkLayout(box, boxName(level, i))),
  );
  if (layouts.every((boxes) => boxes.length === 0)) throw invalid('the hierarchy has no boxes');
  return { centering, samples, layouts };
}

/** With `mayWrap`, a box may reach outside the coarser level: the caller brings it into the period, and checks again. */
export function checkHierarchy(hierarchy: unknown, mayWrap: boolean = false): Nesting {
  const { centering, samples, layouts } = checkShell(hierarchy);
  const coarsest = layouts.findIndex((boxes) => boxes.length > 0);
  const anchor = layouts[coarsest][0];
  const coarseSteps = axisSteps(anchor, boxName(coarsest, 0));
  const halfCell = centering === 'cell' ? 0.5 : 0;
  const lattices: Lattice[] = [];
  let refinement = 1;
  for (const [level, boxes] of layouts.entries()) {
    if (boxes.length === 0) continue;
    const exactRatio = coarseSteps[0] / refinement / axisSteps(boxes[0], boxName(level, 0))[0];
    const ratio = Math.round(exactRatio);
    if (level > coarsest && !(RATIOS.includes(ratio) && Math.abs(exactRatio / ratio - 1) <= STEP_SLACK)) {
      const before = lattices[lattices.length - 1].level;
      const gap = level - before > 2 ? `levels ${before + 1} to ${level - 1} are` : `level ${before + 1} is`;
      const coarser = level - before > 1 ? `level ${before}, since ${gap} empty` : 'the one before';
      throw invalid(
        `level ${level} must be 2, 3 or 4 times as fine as ${coarser}, but the ratio of the spacings is ${+exactRatio.toPrecision(7)}`,
      );
    }
    refinement *= ratio;
    const steps = vec3((axis) => coarseSteps[axis] / refinement);
    const place = (layout: Required<GridLayout>, i: number): Box => {
      const own = axisSteps(layout, boxName(level, i));
      if (AXES.some((axis) => Math.abs(own[axis] / steps[axis] - 1) > STEP_SLACK)) {
        throw invalid(`${boxName(level, i)} has the spacing ${show(own)}, but its level has ${show(steps)}`);
      }
      const index = vec3(
        (axis) => (layout.origin[axis] - anchor.origin[axis]) / steps[axis] + halfCell * (refinement - 1),
      );
      const off = AXES.find(
        (axis) =>
          !(
            Math.abs(index[axis] - Math.round(index[axis])) <= POSITION_SLACK &&
            Math.abs(index[axis]) < 2 ** 48
          ),
      );
      if (off !== undefined) {
        const distance = Math.abs(index[off] - Math.round(index[off])).toPrecision(2);
        throw invalid(
          `${boxName(level, i)} is misaligned: along ${'xyz'[off]} its origin is ${distance} of a step from the ${centering}s of its level`,
        );
      }
      return boxAt(
        vec3((axis) => Math.round(index[axis]) + 0),
        layout.shape,
      );
    };
    const lattice = { level, ratio, boxes: boxes.map(place) };
    checkDisjoint(lattice, centering);
    if (lattices.length > 0 && !mayWrap) checkNested(lattice, lattices[lattices.length - 1], centering);
    lattices.push(lattice);
  }
  // Counting from the lowest corner makes every later choice independent of the order of the boxes.
  const corner = boundingBox(lattices[0].boxes).lo;
  refinement = 1;
  const shifted = lattices.map((lattice) => {
    refinement *= lattice.ratio;
    const move = (box: Box): Box =>
      boxAt(
        vec3((axis) => box.lo[axis] - corner[axis] * refinement),
        shapeOf(box),
      );
    return { ...lattice, boxes: lattice.boxes.map(move) };
  });
  return { centering, samples, layouts, lattices: shifted, steps: evenedSteps(coarseSteps) };
}

/** The rank that has each box in memory, by lattice and box. */
export type BoxRanks = readonly (readonly number[])[];
