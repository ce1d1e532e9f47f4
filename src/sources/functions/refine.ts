/** Grows a tree of blocks, worst errors first, until none exceeds a threshold or a limit is met. */

import type { Vec3 } from '../../geometry/types.js';
import { pointCount, vec3 } from '../../geometry/vectors.js';
import type { Monitor } from '../../runtime/monitor.js';
import { type Formula, sidesOf } from './formula.js';
import type { Probe } from './probe.js';
import type { FoundFeature } from './scan.js';
import { type BlockAddress, RefinementTree } from './tree.js';

export interface Goal {
  /** Counts the hierarchies. Successive ones share no node, so their errors differ. */
  readonly attempt: number;
  /** The error to allow, relative to `peak`. */
  readonly threshold: number;
  /** max|φ| for ∇²φ = ρ. Until it is known, the tree's own rough figure serves. */
  readonly peak: number | undefined;
}

export interface Refined {
  readonly tree: RefinementTree;
  /** The figure that the threshold was relative to. */
  readonly peak: number;
  /** The limit that stopped it, if one did, and the largest error that was left then. */
  readonly limit: 'maxLevels' | 'maxPoints' | undefined;
  readonly remainder: number;
}

/** The cells of the coarsest level along the domain's longest side, and if points allow along its shortest. */
const LONG_CELLS: number = 32;
const SHORT_CELLS: number = 6;
const MOST_COARSE_CELLS: number = 2 ** 19;
/** Cells around the domain, so that the potential is interpolated with centred stencils right up to its edge. */
const PADDING: number = 6;
/** Steps below this share of the coordinates would be blurred by their rounding. */
const LEAST_STEP: number = 1e-12;
/** A round refines the errors within this factor of the worst, so that a limit on points leaves them even. */
const ROUND_SPAN: number = 3;

function plantTree({ domain, maxPoints }: Formula, { attempt, threshold }: Goal): RefinementTree {
  const sides = sidesOf(domain);
  const cellsFor = (step: number): Vec3 => vec3((axis) => Math.ceil(sides[axis] / step) + 2 * PADDING + 1);
  let step = Math.min(Math.max(...sides) / LONG_CELLS, Math.min(...sides) / SHORT_CELLS);
  // The next two attempts have up to four times the cells.
  while (pointCount(cellsFor(step)) > Math.min(MOST_COARSE_CELLS, maxPoints / 4)) step *= 1.1;
  step /= 2 ** ((attempt % 3) / 3);
  // An irrational offset keeps the nodes of all levels off the centre and the edges.
  const offset = PADDING + (((attempt + 1) * Math.SQRT2) % 1);
  // A level's error beside charge that it does not resolve falls by more than a digit for each step away from it.
  const buffer = Math.max(4, Math.round(0.6 - 0.6 * Math.log10(threshold)));
  return new RefinementTree(
    vec3((axis) => domain.lo[axis] - offset * step),
    step,
    cellsFor(step),
    buffer,
  );
}

export async function refine(
  probe: Probe,
  formula: Formula,
  features: readonly FoundFeature[],
  goal: Goal,
  monitor: Monitor,
): Promise<Refined> {
  const tree = plantTree(formula, goal);
  const { lo, hi } = formula.domain;
  const leastStep = LEAST_STEP * Math.max(...[...lo, ...hi].map(Math.abs));
  const canRefine = (level: number): boolean =>
    level + 1 < formula.maxLevels && tree.stepOf(level + 1) > leastStep;
  let places: BlockAddress[] = tree.coarsestPlaces();
  let peak = 0;
  for (let round = 0; ; round++) {
    if (places.length > 0) {
      const blocks = places.map(({ level, index }) => ({ step: tree.stepOf(level), index }));
      const { records, values } = await probe.measure(tree.origin, blocks, monitor.part(0.1 * 0.9 ** round));
      for (const [i, place] of places.entries()) tree.add({ ...place, record: records[i] }, values[i]);
      peak = goal.peak ?? tree.roughPeak();
    }
    const least = goal.threshold * peak;
    const unseen = features
      .map(({ at, width, potential }) => ({ ...tree.finestAt(at), width, error: potential }))
      .filter(({ block, width, error }) => error > least / 10 && tree.stepOf(block.level) > width);
    const spots = tree.spotsAbove(least);
    const worstOf = (list: readonly { error: number }[]): number =>
      list.reduce((most, { error }) => Math.max(most, error), 0);
    const [hidden, open] = [unseen, spots].map((list) => list.filter(({ block }) => canRefine(block.level)));
    const stop = (limit: Refined['limit']): Refined => ({
      tree,
      peak,
      limit,
      // Once the step is near a feature's width, the spots tell its error.
      remainder: worstOf([
        ...spots,
        ...unseen.filter(({ block, width }) => tree.stepOf(block.level) > 2 * width),
      ]),
    });
    if (hidden.length + open.length === 0)
      return stop(spots.length + unseen.length > 0 ? 'maxLevels' : undefined);
    const worst = worstOf(open);
    places = tree.flag(hidden.length > 0 ? hidden : open.filter(({ error }) => error >= worst / ROUND_SPAN));
    if (tree.pointsWith(places.length) > formula.maxPoints) return stop('maxPoints');
  }
}
