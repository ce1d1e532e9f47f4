/** A uniform grid in blocks that suit both its patches and a file, for ranks that read their own part. */
import { type Box, boundingBox, coalesce, isEmpty, minus, moved, shapeOf, ZERO } from '../../grid/box.js';
import { pointCount, positionOf, vec3 } from '../../grid/geometry.js';
import { tileBox } from '../../grid/tiling.js';
import type { GridLayout, Vec3 } from '../../grid/types.js';
import type { Ranks } from '../../parallel/ranks.js';
import type { LevelPlan } from '../../solvers/mlc/plan.js';
import { gridBox, planUniform } from '../../solvers/mlc/uniform.js';
import type { Options, Summary } from '../api.js';
import { allocateBoxes } from '../box-values.js';
import type { Settings } from '../options.js';
import { requireMemory } from '../resources.js';
import { type Block, resolutionWarnings } from './block-resolution.js';
import { uniformOptions } from './engines.js';
import { sharedSettings } from './settings.js';
import { solveOnce } from './solve.js';

/**
 * An even share of the patches, in the order of the samples. So a rank's values are long runs of the file, in five
 * boxes at most, and its patches need only their ghost nodes from others.
 */
export function ownBlocks(shape: Vec3, settings: Settings): Box[] {
  const { rank, size } = settings.ranks;
  const { tiling, targets } = planUniform(shape, uniformOptions(settings)).levels.at(-1) as LevelPlan;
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

/** Solves a grid of which `read` fills this rank's blocks. The warnings are about the whole grid. */
export async function solveInBlocks(
  ranks: Ranks,
  layout: Required<GridLayout>,
  read: (blocks: readonly Block[]) => Promise<void>,
  options: Options,
): Promise<{ summary: Summary; potential: Block[] }> {
  const settings = await sharedSettings(ranks, options);
  const boxes = await ranks.agree(() => {
    const bytes = (16 * pointCount(layout.shape)) / ranks.size;
    requireMemory(bytes, `a share of ${layout.shape.join('×')} points`);
    return ownBlocks(layout.shape, settings);
  });
  // Positions count from the first sample, so that a far origin cannot blur them.
  const fromZero = { ...layout, origin: ZERO };
  const placed = boxes.map((box) => ({
    ...fromZero,
    shape: shapeOf(box),
    origin: positionOf(fromZero, box.lo),
  }));
  const asBlocks = (arrays: readonly Float64Array[]): Block[] =>
    boxes.map((box, i) => ({ box, values: arrays[i] }));
  return solveOnce(
    () => ({ kind: 'grid', levels: [placed] }),
    settings,
    async (solver, monitor) => {
      const values = await ranks.agree(async () => {
        const arrays = allocateBoxes([placed], (count) => solver.plan.team.allocateResult(count));
        await read(asBlocks(arrays[0]));
        return arrays;
      });
      const [outcome, summary] = await solver.run(() => ({ values }), monitor);
      const [density, potential] = [asBlocks(values[0]), asBlocks(outcome.potential[0])];
      const warnings = await resolutionWarnings(layout, density, potential, settings);
      return { summary: { ...summary, warnings }, potential };
    },
  );
}
