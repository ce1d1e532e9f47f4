/** The paper's scheme cuts the density sharply where a level's patches end, which is only second order. */

import { type Box, eachNode, minus, overlap, plus, sampled, shapeOf, withRange } from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import { TileSet } from '../geometry/tiling.js';
import { AXES, vec3 } from '../geometry/vectors.js';
import { denseStrides, shifted } from '../kernels/machine.js';
import { largest } from '../numerics/reductions.js';
import type { LevelValues } from '../problem/level-values.js';
import { ownBoxes, type Problem } from '../problem/problem.js';
import type { LevelPlan, MlcPlan } from '../solvers/mlc/plan.js';
import { closureOf } from '../solvers/paper/plan.js';
import type { SolvedValues } from './method.js';

/** Warn from this error on, relative to max|φ|. The scheme's other errors reach about as far. */
const WORTH_A_WARNING: number = 1e-4;

/** The faces of a level's patches that have no patch behind them, in the nodes of the coarser level. */
function outerFaces({ tiling, targets, ratio }: LevelPlan): Box[] {
  const patches = new TileSet(targets);
  return targets.flatMap((tile) => {
    const box = sampled(closureOf(tiling, tile), ratio);
    return AXES.flatMap((axis) =>
      [box.lo[axis], box.hi[axis] - 1]
        .filter(
          (_, side) =>
            !patches.has(
              plus(
                tile,
                vec3((other) => (other === axis ? 2 * side - 1 : 0)),
              ),
            ),
        )
        .map((position) => withRange(box, axis, position, position + 1)),
    );
  });
}

function largestOn(faces: readonly Box[], tree: BoxTree, values: LevelValues[number]): number {
  let largest = 0;
  for (const face of faces) {
    for (const index of tree.meeting(face)) {
      const box = tree.boxes[index];
      const view = { at: 0, strides: denseStrides(shapeOf(box)) };
      eachNode(overlap(face, box), (node) => {
        largest = Math.max(largest, Math.abs(values[index][shifted(view, minus(node, box.lo)).at]));
      });
    }
  }
  return largest;
}

/** The warnings for one solve of a hierarchy. Every rank calls it, and gets the same. */
export async function cutChargeWarnings(
  plan: MlcPlan,
  problem: Problem,
  { density, potential, scale }: SolvedValues,
): Promise<string[]> {
  const { lattices } = problem.nesting;
  const own = ownBoxes(problem);
  const onAllRanks = async (value: number): Promise<number> =>
    (await problem.settings.ranks.pool(value)).reduce((a, b) => Math.max(a, b));
  const warnings: string[] = [];
  let peak: number | undefined;
  for (const [coarser, finer] of plan.levels.slice(1).entries()) {
    const { boxes, level } = lattices[coarser];
    const tree = new BoxTree((own[level] ?? []).map((box) => boxes[box]));
    const cut = await onAllRanks(largestOn(outerFaces(finer), tree, density[level]));
    if (cut === 0) continue;
    peak ??= await onAllRanks(largest(potential[lattices[0].level] ?? []));
    // The trapezoidal rule's error at the cut is of the size of the Mehrstellen term, H²ρ/12.
    const error = (Math.abs(scale) * plan.levels[coarser].step ** 2 * cut) / 12 / peak;
    if (!(error >= WORTH_A_WARNING)) continue;
    warnings.push(
      `the charge crosses the edge of level ${lattices[coarser + 1].level}, where the paper's scheme is only ` +
        `second order: the potential may be off by about ${error.toPrecision(1)} of its peak. Use larger boxes, ` +
        'or the default scheme',
    );
  }
  return warnings;
}
