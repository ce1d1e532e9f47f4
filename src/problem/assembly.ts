/** Puts the boxes that each rank brings together into one problem. */

import { FreePoissonError } from '../base/errors.js';
import {
  type Box,
  boundingBox,
  boxAt,
  minus,
  moved,
  shapeOf,
  totalVolume,
  volumeOf,
  ZERO,
} from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import type { BoxRanks } from '../geometry/nesting.js';
import { checkHierarchy, type Nesting } from '../geometry/nesting.js';
import type { GridLayout, HierarchyLayout } from '../geometry/types.js';
import { checkLayout, cubicStep, invalid, isList, isRecord, SAME_STEP, show } from '../geometry/validate.js';
import { AXES, cross, dot, stepVectors, vec3 } from '../geometry/vectors.js';
import type { Ranks } from '../runtime/ranks.js';

/** One rank's boxes. The blocks of a uniform grid are one level. */
export interface Part {
  readonly kind: 'grid' | 'node' | 'cell';
  readonly samples?: HierarchyLayout['samples'];
  readonly levels: readonly (readonly Required<GridLayout>[])[];
}

/** The boxes of all ranks. On each level those of rank 0 come first. */
export interface Assembly {
  readonly kind: Part['kind'];
  readonly nesting: Nesting;
  readonly boxRanks: BoxRanks;
}

/** How far a block may be from its place, in steps: room for rounding. */
const POSITION_SLACK: number = 1e-3;

const isEmptyBlock = (shape: unknown): boolean =>
  isList(shape) && shape.length === 3 && Array.from(shape).includes(0);

/** A checked copy of the layout that this rank passed. */
export function partOf(source: unknown): Part {
  if (isRecord(source) && ('density' in source || 'positions' in source)) {
    const what = 'density' in source ? 'a function source' : 'particles';
    throw new FreePoissonError('UNSUPPORTED', `ranks can share a grid or a hierarchy, and not ${what}`);
  }
  if (!isRecord(source) || !('levels' in source || 'centering' in source))
    return {
      kind: 'grid',
      levels: [isRecord(source) && isEmptyBlock(source.shape) ? [] : [checkLayout(source)]],
    };
  const { centering, samples, levels } = source as unknown as HierarchyLayout;
  if (centering !== 'node' && centering !== 'cell')
    throw invalid(`centering must be "node" or "cell", not ${show(centering)}`);
  if (!Array.isArray(levels) || !levels.every(Array.isArray))
    throw invalid('levels must be a list of lists of boxes, coarsest level first');
  return {
    kind: centering,
    samples: samples ?? 'point',
    levels: levels.map((boxes, level) =>
      Array.from(boxes, (box, i) => checkLayout(box, `levels[${level}][${i}]`)),
    ),
  };
}

/** Places blocks by their origins, and checks that they make one grid. */
function joinBlocks(
  blocks: readonly Required<GridLayout>[],
  boxRanks: readonly number[],
  needsCubes: boolean,
): Nesting {
  if (blocks.length === 0) throw invalid('no rank has a block of the grid');
  const [first] = blocks;
  const step = cubicStep(first.spacing);
  if (!step && needsCubes) {
    const need = 'it needs equal spacing on axes at right angles';
    throw new FreePoissonError(
      'UNSUPPORTED',
      `ranks solve by mlc, and ${need}, but the spacing is ${show(first.spacing)}`,
    );
  }
  const axes = stepVectors(first.spacing);
  const lengths = vec3((axis) => step ?? Math.hypot(...axes[axis]));
  const normals = AXES.map((axis) => cross(axes[(axis + 1) % 3], axes[(axis + 2) % 3]));
  const placed = blocks.map(({ shape, spacing, origin }, i): Box => {
    const name = `the block of rank ${boxRanks[i]}`;
    const own = stepVectors(spacing);
    if (AXES.some((axis) => Math.hypot(...minus(own[axis], axes[axis])) > SAME_STEP * lengths[axis]))
      throw invalid(
        `${name} has the spacing ${show(spacing)}, and that of rank ${boxRanks[0]} ${show(first.spacing)}`,
      );
    const index = vec3(
      (axis) => dot(minus(origin, first.origin), normals[axis]) / dot(axes[axis], normals[axis]),
    );
    if (!index.every((i) => Math.abs(i - Math.round(i)) <= POSITION_SLACK))
      throw invalid(
        `${name} is misaligned: its origin is ${show(index)} steps from that of rank ${boxRanks[0]}`,
      );
    return boxAt(
      vec3((axis) => Math.round(index[axis])),
      shape,
    );
  });
  const hint = "each rank passes its own block, with the block's origin";
  const tree = new BoxTree(placed);
  for (const [i, box] of placed.entries()) {
    const [other] = tree.meeting(box);
    if (other < i)
      throw invalid(`the blocks of ranks ${boxRanks[other]} and ${boxRanks[i]} overlap: ${hint}`);
  }
  const whole = boundingBox(placed);
  const missing = volumeOf(whole) - totalVolume(placed);
  if (missing > 0)
    throw invalid(
      `the blocks leave out ${missing} of the ${shapeOf(whole).join('×')} samples that they span: ${hint}`,
    );
  const boxes = placed.map((box) => moved(box, minus(ZERO, whole.lo)));
  return {
    centering: 'node',
    samples: 'point',
    layouts: [blocks],
    lattices: [{ level: 0, ratio: 1, boxes }],
    steps: lengths,
  };
}

/** Checks the boxes of all ranks, and names a box at fault by its rank and its place in that rank's lists. */
function joinLevels({ kind, samples }: Part, levels: Part['levels'], boxRanks: BoxRanks): Nesting {
  try {
    return checkHierarchy({ centering: kind, samples, levels });
  } catch (error) {
    if (!(error instanceof FreePoissonError)) throw error;
    const message = error.message.replace(/levels\[(\d+)\]\[(\d+)\]/g, (_, level, box) => {
      const rank = boxRanks[level][box];
      return `levels[${level}][${box - boxRanks[level].indexOf(rank)}] of rank ${rank}`;
    });
    throw new FreePoissonError(error.code, message);
  }
}

/** Every rank checks the same boxes, so all fail alike. `needsCubes` is for a grid that MLC will solve. */
export async function assemble(ranks: Ranks, own: Part, needsCubes: boolean): Promise<Assembly> {
  const parts = await ranks.pool(own);
  const [first] = parts;
  const odd = parts.findIndex(({ kind, samples }) => kind !== first.kind || samples !== first.samples);
  if (odd >= 0) throw invalid(`ranks 0 and ${odd} passed different kinds of source, centering or samples`);
  const depth = parts.reduce((most, { levels }) => Math.max(most, levels.length), 0);
  const byLevel = <T>(pick: (box: Required<GridLayout>, rank: number) => T): T[][] =>
    Array.from({ length: depth }, (_, level) =>
      parts.flatMap(({ levels }, rank) => (levels[level] ?? []).map((box) => pick(box, rank))),
    );
  const [levels, boxRanks] = [byLevel((box) => box), byLevel((_, rank) => rank)];
  const nesting =
    first.kind === 'grid'
      ? joinBlocks(levels[0], boxRanks[0], needsCubes)
      : joinLevels(first, levels, boxRanks);
  return { kind: first.kind, nesting, boxRanks: nesting.lattices.map(({ level }) => boxRanks[level]) };
}
