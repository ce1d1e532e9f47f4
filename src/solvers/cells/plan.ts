/**
 * The geometry of a solve on cells. It holds no data.
 *
 * This is MLC with one patch for each level. A level takes its share of the density through a window, and solves
 * for it in open space on its own centres. The coarse Laplacian of that potential is its charge on the next
 * coarser level. On the way back it adds the interpolant of what the coarser levels have found beside.
 */
import {
  type Box,
  boundingBox,
  coalesce,
  grow,
  minus,
  plus,
  totalVolume,
  volumeOf,
} from '../../geometry/box.js';
import { disjoint, intersection, parentsOf, subdivided } from '../../geometry/box-sets.js';
import { TileSet, tileBoxes } from '../../geometry/tiling.js';
import { vec3 } from '../../geometry/vectors.js';
import type { Discretisation } from '../../numerics/stencils.js';
import { type Accuracy, accuracyFor, narrowestTiling } from '../mlc/parameters.js';
import { type MlcPlan, MOST_BASE_NODES, type PlanOptions, planMlc } from '../mlc/plan.js';
import type { WindowShape } from '../nodes/window.js';
import { footprint, restriction, UNAVERAGING_REACH } from './filters.js';
import type { CellGeometry } from './geometry.js';

/** The coarse cells at each end of a window in which it is constant, so that filters spread no charge past it. */
export const WINDOW_MARGIN: number = 2;

/** MLC takes about twice as long for each point as James, so James may have that many more. */
const MOST_WASTE: number = 2;

/** How a level is tied to the next coarser one. */
export interface Coupling {
  readonly window: WindowShape;
  /** The cells of this level on which the window is not zero. */
  readonly windowed: readonly Box[];
  /** The coarse cells that take this level's charge, and those at which its potential is sampled for that. */
  readonly coarseCharge: readonly Box[];
  readonly sampled: readonly Box[];
}

export interface CellLevelPlan {
  /** This level's step over that of the coarsest. */
  readonly step: number;
  /** Where the level's own solve has its density and gives its potential. */
  readonly region: readonly Box[];
  /** If the region is not one box for James. */
  readonly patches: MlcPlan | undefined;
  /** Where the whole potential is needed: the caller's boxes, and what the finer level interpolates. */
  readonly needed: readonly Box[];
  readonly interpolated: readonly Box[];
  /** The coarsest level has none. */
  readonly coupling: Coupling | undefined;
}

export interface CellPlan {
  readonly scheme: Discretisation;
  readonly accuracy: Accuracy;
  /** The coarse cells on each side of a cell from which the potential is interpolated. */
  readonly reach: number;
  /** Of the series for the filter's inverse: see `coarse-charge.ts`. */
  readonly inverseTerms: number;
  readonly levels: readonly CellLevelPlan[];
}

/** The window is 1 on `targets`, and falls to 0 across one layer of its tiles. */
function couple(
  targets: readonly Box[],
  ratio: number,
  coarseBounds: Box,
  accuracy: Accuracy,
  ghosts: number,
): Coupling {
  const tiling = narrowestTiling(targets, ratio, accuracy);
  const { tiles } = TileSet.meeting(tiling, targets);
  const around = tileBoxes(tiling, tiles).map(({ lo, hi }) => ({
    lo: minus(lo, tiling.size),
    hi: plus(hi, tiling.size),
  }));
  // Beyond the domain there is no density, and the coarse charge needs only MLC's correction radius.
  const radius = vec3((axis) => Math.ceil(accuracy.coarseCells[axis] / 2) + 1);
  const limit = { lo: minus(coarseBounds.lo, radius), hi: plus(coarseBounds.hi, radius) };
  const coarseCharge = disjoint(
    intersection(
      around.map((box) => grow(parentsOf(box, ratio), -1)),
      [limit],
    ),
  );
  return {
    window: { tiling, ratio, targets: tiles },
    windowed: around.map((box) => grow(box, -WINDOW_MARGIN * ratio)),
    coarseCharge,
    sampled: disjoint(coarseCharge.map((box) => grow(box, ghosts))),
  };
}

function solverFor(
  boxes: readonly Box[],
  scheme: Discretisation,
  options: PlanOptions,
): Pick<CellLevelPlan, 'region' | 'patches'> {
  const region = disjoint(coalesce(boxes));
  const bounds = boundingBox(region);
  const most = Math.min(
    options.mostBaseNodes ?? MOST_BASE_NODES,
    Math.max(MOST_BASE_NODES, MOST_WASTE * totalVolume(region)),
  );
  if (volumeOf(bounds) <= most) return { region: [bounds], patches: undefined };
  const demand = { ratio: 1, wanted: region, support: region };
  return { region, patches: planMlc([demand], scheme, { tolerance: options.tolerance, alwaysTiles: true }) };
}

export function planCells(
  { samples, levels }: CellGeometry,
  scheme: Discretisation,
  options: PlanOptions,
): CellPlan {
  const steepest = Math.max(...levels.map(({ ratio }) => ratio));
  const windows = levels.length > 1 ? { ratio: steepest, margin: WINDOW_MARGIN } : undefined;
  const accuracy = accuracyFor(options.tolerance, scheme.spacing, windows);
  const reach = Math.max(4, accuracy.reach - 1);
  // What the series leaves is of eighth order on cubic cells, and of sixth on others.
  const inverseTerms = scheme.spacing.every((step) => step === 1) ? 2 : 3;
  const plans: CellLevelPlan[] = [];
  let step = 1 / levels.reduce((product, { ratio }) => product * ratio, 1);
  let [interpolated, coarseCharge]: (readonly Box[])[] = [[], []];
  for (let index = levels.length - 1; index >= 0; index--) {
    const { ratio, merged } = levels[index];
    const needed = disjoint([...merged, ...interpolated]);
    const inner = [...needed, ...coarseCharge];
    const coupling =
      index > 0 ? couple(inner, ratio, levels[index - 1].bounds, accuracy, inverseTerms) : undefined;
    const outer = coupling
      ? coupling.sampled.map((box) =>
          boundingBox([subdivided(box, ratio), footprint(restriction('point', ratio), box)]),
        )
      : merged.map((box) => grow(box, samples === 'average' ? UNAVERAGING_REACH : 0));
    plans.unshift({
      step,
      needed,
      interpolated: disjoint(interpolated),
      coupling,
      ...solverFor([...inner, ...outer], scheme, options),
    });
    interpolated = needed.map((box) => grow(parentsOf(box, ratio), reach));
    coarseCharge = coupling?.coarseCharge ?? [];
    step *= ratio;
  }
  return { scheme, accuracy, reach, inverseTerms, levels: plans };
}
