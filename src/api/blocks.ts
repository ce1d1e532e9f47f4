/** A uniform grid in blocks that suit both its patches and a file, for ranks that read their own part. */

import { type GridPortion, resolutionWarnings } from '../evaluate/block-resolution.js';
import { type Box, boundingBox, coalesce, isEmpty, minus, moved, shapeOf, ZERO } from '../geometry/box.js';
import { tileBox } from '../geometry/tiling.js';
import type { GridLayout, Vec3 } from '../geometry/types.js';
import { AXES, type Axis, pointCount, positionOf, vec3 } from '../geometry/vectors.js';
import { defaultUniformMlc } from '../methods/grids.js';
import { paperUniformMlc } from '../methods/paper.js';
import { MethodPlan } from '../methods/sampled-plan.js';
import { isBounded } from '../problem/boundaries.js';
import type { LevelValues } from '../problem/level-values.js';
import { allocateBoxes } from '../problem/level-values.js';
import { type Plan, type Untimed, withSolve } from '../problem/plan.js';
import { sharedProblem } from '../problem/problem.js';
import { requireMemory, requireSharedMemory } from '../problem/resources.js';
import type { Settings } from '../problem/settings.js';
import { resolveOptions } from '../problem/settings.js';
import type { Options, Summary } from '../problem/types.js';
import type { Monitor } from '../runtime/monitor.js';
import type { Ranks } from '../runtime/ranks.js';
import { slabOf } from '../solvers/bounded/layout.js';
import type { LevelPlan } from '../solvers/mlc/plan.js';
import { gridBox } from '../solvers/mlc/uniform.js';
import { solveOnce } from './solver.js';

/** For the solvers that have no patches: across the first axis that has room for all ranks, or else the longest. */
function evenSlabs(shape: Vec3, rank: number, size: number): Box[] {
  const axis = AXES.find((index) => shape[index] >= Math.min(4 * size, Math.max(...shape))) as Axis;
  return [slabOf(shape, axis, rank, size)].filter((box) => !isEmpty(box));
}

/**
 * An even share of the patches, in the order of the samples. So a rank's values are long runs of the file, in five
 * boxes at most, and its patches need only their ghost nodes from others.
 */
export function evenBlocks(shape: Vec3, settings: Settings): Box[] {
  const { rank, size } = settings.ranks;
  if (isBounded(settings.boundaries)) return evenSlabs(shape, rank, size);
  const { tiling, targets } = (settings.scheme === 'paper' ? paperUniformMlc : defaultUniformMlc)(settings)
    .plan(shape)
    .levels.at(-1) as LevelPlan;
  const grid = gridBox(shape);
  const tiles = targets.toSorted((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2]);
  const covered = boundingBox([tiles[0], tiles[tiles.length - 1]].map((tile) => tileBox(tiling, tile)));
  // Rank 0 also has the base, so it gets the last patches, which lie partly outside the grid.
  const [from, to] = [size - rank - 1, size - rank].map((end) => Math.ceil((end * tiles.length) / size));
  const boxes = tiles.slice(from, to).map((tile): Box => {
    const { lo, hi } = tileBox(tiling, tile);
    // The outermost patches end where the grid does, which may be one node further.
    return {
      lo: vec3((axis) => (lo[axis] === covered.lo[axis] ? grid.lo[axis] : lo[axis])),
      hi: vec3((axis) => (hi[axis] === covered.hi[axis] ? grid.hi[axis] : hi[axis])),
    };
  });
  return coalesce(boxes.filter((box) => !isEmpty(box))).map((box) => moved(box, minus(ZERO, grid.lo)));
}

async function planBlocks(
  layout: Required<GridLayout>,
  read: (blocks: readonly GridPortion[]) => Promise<void>,
  settings: Settings,
  planning: Monitor,
): Promise<Plan<Untimed<SolvedBlocks>>> {
  const { ranks } = settings;
  const [bytes, what] = [
    (16 * pointCount(layout.shape)) / ranks.size,
    `a share of ${layout.shape.join('×')} points`,
  ];
  const boxes = await ranks.agree(() => {
    requireMemory(bytes, what);
    return evenBlocks(layout.shape, settings);
  });
  await requireSharedMemory(ranks, bytes, what);
  // Positions count from the first sample, so that a far origin cannot blur them, unless there are mirrors.
  const frame = settings.mirrors.length > 0 ? layout : { ...layout, origin: ZERO };
  const placed = boxes.map((box) => ({
    ...frame,
    shape: shapeOf(box),
    origin: positionOf(frame, box.lo),
  }));
  const asBlocks = (arrays: readonly Float64Array[]): GridPortion[] =>
    boxes.map((box, i) => ({ box, values: arrays[i] }));
  const plan = await MethodPlan.create(
    await sharedProblem({ kind: 'grid', levels: [placed] }, settings),
    planning,
  );
  const allocate = (): LevelValues => allocateBoxes([placed], (count) => plan.team.allocateResult(count));
  const [density, potential] = await ranks
    .agree(async () => {
      const arrays = [allocate(), allocate()];
      await read(asBlocks(arrays[0][0]));
      return arrays;
    })
    .catch((error) => {
      plan.close();
      throw error;
    });
  return withSolve(plan, async (_input, _out, monitor) => {
    const summary = await plan.solveBoxes(density, potential, monitor);
    const blocks = asBlocks(potential[0]);
    const warnings = await resolutionWarnings(layout, asBlocks(density[0]), blocks, settings, summary.method);
    return { ...summary, warnings: [...summary.warnings, ...warnings], potential: blocks };
  });
}

interface SolvedBlocks extends Summary {
  readonly potential: GridPortion[];
}

/** Solves a grid of which `read` fills this rank's blocks. The warnings are about the whole grid. */
export async function solveInBlocks(
  ranks: Ranks,
  layout: Required<GridLayout>,
  read: (blocks: readonly GridPortion[]) => Promise<void>,
  options: Options,
): Promise<{ summary: Summary; potential: GridPortion[] }> {
  const { potential, ...summary } = await solveOnce(
    {
      takesRanks: true,
      settings: resolveOptions,
      plan: (settings, monitor) => planBlocks(layout, read, settings, monitor),
    },
    { ...options, communicator: ranks },
  );
  return { summary, potential };
}
