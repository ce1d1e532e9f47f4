/** A hierarchy of nodes in memory, which either coupling can serve. */
import { ALL_OPEN } from '../amr/images.js';
import { grow, totalVolume } from '../geometry/box.js';
import { cubicStep } from '../geometry/validate.js';
import { countPoints, type Problem } from '../problem/problem.js';
import { givenLevels } from '../solvers/hierarchy/given.js';
import { defaultBoxesMlc, designOnBoxes } from './boxes.js';
import { designHierarchy } from './hierarchies.js';
import type { MethodRow } from './method.js';

/** Up to this size, the thin halo is about as fast and as small as the window, whatever the boxes. */
export const MOST_HALO_NODES: number = 2 ** 23;
/** About how far the window reaches beyond a level's boxes, in its own steps. */
const WINDOW: number = 40;
/** The window pays while it covers at most this many times the caller's nodes. */
const MOST_WINDOW_GROWTH: number = 4;

/**
 * In a large solid box, thin halos nearly double the points, and need many sweeps if the coarser level cannot resolve
 * the density. The window adds little to such a box, and needs none.
 */
function isBulky(problem: Problem): boolean {
  const { nesting, settings } = problem;
  const points = countPoints(problem);
  if (points <= MOST_HALO_NODES || settings.resolvedAtInterfaces || !cubicStep(nesting.steps)) return false;
  const boxes = givenLevels(nesting.lattices, 'node', ALL_OPEN).flatMap(({ merged }) => merged);
  return totalVolume(boxes.map((box) => grow(box, WINDOW))) <= MOST_WINDOW_GROWTH * points;
}

export const NODE_METHOD: MethodRow = {
  name: 'mlc',
  scheme: 'default',
  kind: 'node',
  design(problem) {
    const windowed = isBulky(problem) ? defaultBoxesMlc(problem) : undefined;
    return windowed && windowed.plan.accuracy.missed === undefined
      ? designOnBoxes(problem, windowed)
      : designHierarchy(problem);
  },
};
