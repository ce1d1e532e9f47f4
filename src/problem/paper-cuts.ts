/** The paper's scheme cuts the density sharply where a level's patches end, which is only second order. */
import { type Box, eachNode, minus, overlap, plus, sampled, shapeOf, withRange } from '../grid/box.js';
import { BoxTree } from '../grid/box-tree.js';
import { AXES, vec3 } from '../grid/geometry.js';
import type { Lattice } from '../grid/lattices.js';
import { TileSet } from '../grid/tiling.js';
import { denseStrides, shifted } from '../kernels/machine.js';
import type { LevelPlan, MlcPlan } from '../solvers/mlc/plan.js';
import { closureOf } from '../solvers/paper/plan.js';
import type { BoxValues } from './box-values.js';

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

function largestOn(faces: readonly Box[], tree: BoxTree, values: BoxValues[number]): number {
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

/** The warnings for one solve of a hierarchy. `scale` is the pipeline's. */
export function cutChargeWarnings(
  plan: MlcPlan,
  lattices: readonly Lattice[],
  solved: { readonly density: BoxValues; readonly potential: BoxValues; readonly scale: number },
): string[] {
  if (!plan.paper) return [];
  let peak: number | undefined;
  return plan.levels.slice(1).flatMap((level, coarser) => {
    const { boxes, level: name } = lattices[coarser];
    const cut = largestOn(outerFaces(level), new BoxTree(boxes), solved.density[name]);
    if (cut === 0) return [];
    peak ??= solved.potential[lattices[0].level].reduce(
      (most, values) => values.reduce((a, b) => Math.max(a, Math.abs(b)), most),
      0,
    );
    // The trapezoidal rule's error at the cut is of the size of the Mehrstellen term, H²ρ/12.
    const error = (Math.abs(solved.scale) * plan.levels[coarser].step ** 2 * cut) / 12 / peak;
    if (!(error >= WORTH_A_WARNING)) return [];
    return (
      `the charge crosses the edge of level ${lattices[coarser + 1].level}, where the paper's scheme is only ` +
      `second order: the potential may be off by about ${error.toPrecision(1)} of its peak. Use larger boxes, ` +
      'or the default scheme'
    );
  });
}
