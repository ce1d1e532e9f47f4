/** The patches of the paper's scheme, section 4: equal cubes, each inside one patch of the coarser level. */

import type { LevelDemand } from '../../amr/regions.js';
import { type Box, boxAt, coalesce, coarsen, grow, overlap, ZERO } from '../../geometry/box.js';
import { BoxTree } from '../../geometry/box-tree.js';
import { TileSet, type Tiling, tileBox } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import { IDENTITY, NOTHING } from '../../numerics/stencils.js';
import { byColour, type Footprint, type Inheritance, type LevelPlan, opened, planBase } from '../mlc/plan.js';
import { LAPLACIAN } from './nested-boxes.js';
import type { PaperPlan, PaperVariant } from './variant.js';

/** The paper's 32 cells, or 48 where the ratio is 3. Coarsened, either divides both, so the patches nest. */
export const patchCells = (ratio: number): number => (ratio === 3 ? 48 : 32);

/** The paper's b: interpolation on a face uses this many coarse nodes past its edges. */
export const INTERPOLATION_LAYER: number = 2;

/** The paper's C for a uniform grid. */
const UNIFORM_RATIO: number = 4;

/** The correction radius in coarse cells, s/C: 2 on the finest level and 4 on the levels between. */
export function correctionCells({ overlap }: Pick<LevelPlan, 'overlap'>): number {
  return overlap === undefined ? 2 : 4;
}

/** The nodes of a cube from 0 to `cells`. */
export const closedCube = (cells: number): Box => boxAt(ZERO, [cells + 1, cells + 1, cells + 1]);

export const closureOf = (tiling: Tiling, tile: Vec3): Box => grow(tileBox(tiling, tile), 0, 1);

/** What the caller has on a level. `voids` lie beyond the domain, behind the boxes that touch its edge. */
type Demand = LevelDemand & { readonly voids?: readonly Box[] };

function inheritanceOf(level: LevelPlan): Inheritance {
  const around = (tiles: readonly Vec3[], layers: number): Box[] =>
    coalesce(tiles.map((tile) => tileBox(level.tiling, tile))).map((box) =>
      grow(coarsen(grow(box, 0, 1), level.ratio), layers),
    );
  return {
    coarseCharge: around(level.sources, correctionCells(level) - 1),
    interpolated: around(level.targets, INTERPOLATION_LAYER),
    windowed: around(level.sources, 0),
  };
}

/** A level with patches. With `alone`, the coarser one has no density, so its patches must take all of it. */
function cutLevel(
  demand: Demand,
  ratio: number,
  spread: (box: Box) => Box,
  finer: Inheritance,
  alone: boolean,
) {
  const tiling: Tiling = { origin: ZERO, size: vec3(() => patchCells(ratio)) };
  const support = demand.support.map(spread);
  // Patches beyond the domain's edge complete the weights χ of the samples on it.
  const voids = new BoxTree(demand.voids ?? []);
  const edges = demand.wanted.flatMap((box) => {
    const reached = grow(spread(box), 1);
    return voids.meeting(reached).map((index) => overlap(voids.boxes[index], reached));
  });
  const targets = TileSet.meeting(tiling, [...demand.wanted.map(opened), ...edges, ...finer.interpolated]);
  const supported = new BoxTree(support);
  const charged = alone
    ? TileSet.meeting(
        tiling,
        support.map((box) => grow(box, 1, 0)),
      ).tiles
    : targets.tiles.filter((tile) => supported.meeting(closureOf(tiling, tile)).length > 0);
  const parents = TileSet.meeting(tiling, finer.windowed.map(opened)).tiles;
  return {
    tiling,
    charged,
    sources: byColour(new TileSet([...charged, ...parents]).tiles),
    targets: targets.tiles,
    kept: TileSet.meeting(tiling, [...finer.coarseCharge, ...finer.interpolated]).tiles,
  };
}

/**
 * Works from the finest level down. The coarsest demand is the base, unless it is a uniform grid that is to be
 * cut into patches (`alwaysTiles`), which gets a base with no density of its own.
 */
export function planPaper(demands: readonly Demand[], variant: PaperVariant, alwaysTiles = false): PaperPlan {
  // Equation (14) spreads the density by one node.
  const spread = (box: Box): Box => grow(box, +(variant.mehrstellen === 'density'));
  const levels: LevelPlan[] = [];
  let finer: Inheritance = { coarseCharge: [], interpolated: [], windowed: [] };
  let step = 1 / demands.slice(1).reduce((product, { ratio }) => product * ratio, 1);
  for (let demand = demands.length - 1; demand >= (alwaysTiles ? 0 : 1); demand--) {
    const ratio = demand === 0 ? UNIFORM_RATIO : demands[demand].ratio;
    // Section 4.2: the finer level's coarse charge reaches s/C − 1 nodes, rounded up to an even number.
    const overlap = levels.length > 0 ? 2 * Math.ceil((correctionCells(levels[0]) - 1) / 2) : undefined;
    levels.unshift({
      demand,
      ratio,
      step,
      overlap,
      ...cutLevel(demands[demand], ratio, spread, finer, demand === 0),
    });
    finer = inheritanceOf(levels[0]);
    step *= ratio;
  }
  const { support = [], wanted = [] } = alwaysTiles ? {} : demands[0];
  const { base, cut } = planBase(support.map(spread), wanted, finer);
  return {
    variant,
    footprints: [undefined, ...levels.map(paperFootprint)],
    sharesFaces: true,
    splitsBase: true,
    base,
    levels: [{ demand: alwaysTiles ? undefined : 0, ratio: 1, step, ...cut }, ...levels],
    // Both Mehrstellen forms act on the whole density, before it is shared out: see `paperData`.
    scheme: { spacing: [1, 1, 1], laplacian: LAPLACIAN, filter: IDENTITY, correction: NOTHING },
    accuracy: { coarseCells: [8, 8, 8], reach: INTERPOLATION_LAYER + 1 },
  };
}

export function paperFootprint(kind: Pick<LevelPlan, 'ratio' | 'overlap'>): Footprint {
  const cells = patchCells(kind.ratio);
  const coarse = closedCube(cells / kind.ratio);
  return {
    coarseCharge: grow(coarse, correctionCells(kind) - 1),
    corrected: grow(closedCube(cells), correctionCells(kind) * kind.ratio),
    interpolated: grow(coarse, INTERPOLATION_LAYER),
  };
}
