/** The geometry of an MLC solve: which patches each level has, and what each is for. It holds no data. */
import type { LevelDemand } from '../../amr/regions.js';
import {
  type Box,
  boundingBox,
  boxAt,
  coarsen,
  grow,
  refine,
  shapeOf,
  totalVolume,
  volumeOf,
  ZERO,
} from '../../geometry/box.js';
import { BoxTree } from '../../geometry/box-tree.js';
import { CORNERS, TileSet, type Tiling, tileBox, tileBoxes, tileRange } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import type { Discretisation } from '../../numerics/stencils.js';
import { accuracyFor, type CorrectionAccuracy, type Coverage, chooseTiling } from './parameters.js';

export interface LevelPlan {
  /** The index of this level among the demands. The levels that the plan adds below them have none. */
  readonly demand: number | undefined;
  /** The paper's C: the next coarser level's step over this one's. */
  readonly ratio: number;
  /** This level's step over that of the coarsest demand. */
  readonly step: number;
  readonly tiling: Tiling;
  /** The patches that have a share of the caller's density. */
  readonly charged: readonly Vec3[];
  /** The patches with an initial solve: those, and the ones that the finer level's coarse charge reaches. */
  readonly sources: readonly Vec3[];
  /** The patches with a final solve. Coarser levels have no share of the density on them. */
  readonly targets: readonly Vec3[];
  /** The patches that keep the finer level's coarse charge, and later the potential that it interpolates. */
  readonly kept: readonly Vec3[];
  /**
   * Section 4.2. If set, a patch's initial solve takes the coarse charge of the finer patches inside it, which
   * reaches this many nodes past its closure. Otherwise it takes all the coarse charge on its tile.
   */
  readonly overlap?: number;
}

export interface MlcPlan {
  readonly scheme: Discretisation;
  readonly accuracy: CorrectionAccuracy;
  /** Coarsest first. The first is solved as one grid, on `base`; its patches only divide the work. */
  readonly levels: readonly LevelPlan[];
  readonly base: Box;
  /** By level. The base has none. */
  readonly footprints: readonly (Footprint | undefined)[];
  /**
   * Whether patches share the nodes of their faces by weights, so that each has charge on its whole closure.
   * Otherwise a patch has its tile alone, and levels share the density through windows.
   */
  readonly sharesFaces: boolean;
  /**
   * Whether the base is solved in slabs, and any rank can add the density to its tiles. The default scheme's last step
   * there changes what the finer level reads, so it stays on rank 0, but that scheme's base is small.
   */
  readonly splitsBase: boolean;
}

export interface PlanOptions {
  readonly tolerance: number;
  /** Whether even a lone level must be cut into patches. */
  readonly alwaysTiles?: boolean;
  /** Levels are added until the base has at most this many nodes, or no longer shrinks. */
  readonly mostBaseNodes?: number;
}

/** Rank 0 solves the base while the others wait, so it is kept to the work of a few patches. */
export const MOST_BASE_NODES: number = 2 ** 21;
/** A base this small is solved whole, however little of it matters. */
const SMALL_BASE_NODES: number = 2 ** 21;
const BASE_PATCH: number = 64;
const FREE_RATIOS: readonly number[] = [2, 3, 4, 5, 6];
/**
 * A level that only gathers coarse charge has little work, but each of its patches gets messages from many ranks.
 * A small ratio makes them small and many.
 */
const GATHERING_RATIO: number = 3;

/** The coarse nodes, relative to its corner, at which a patch has coarse charge: twice its own size. */
export function correctionRegion(size: Vec3, ratio: number): Box {
  return boxAt(
    vec3((axis) => -Math.floor(size[axis] / ratio / 2)),
    vec3((axis) => (2 * size[axis]) / ratio),
  );
}

function footprintOf({ tiling, ratio }: LevelPlan, { reach }: CorrectionAccuracy): Footprint {
  const coarseCharge = correctionRegion(tiling.size, ratio);
  const closure = boxAt(
    ZERO,
    vec3((axis) => tiling.size[axis] / ratio + 1),
  );
  return {
    coarseCharge,
    corrected: grow(refine(coarseCharge, ratio), 0, ratio - 1),
    interpolated: grow(closure, reach - 1),
  };
}

/** What a level asks of the next coarser one, in that level's nodes. */
export interface Inheritance {
  readonly coarseCharge: readonly Box[];
  readonly interpolated: readonly Box[];
  /** Where its window is not zero. */
  readonly windowed: readonly Box[];
}

function inheritanceOf(
  { tiling, ratio, sources, targets, charged }: LevelPlan,
  { reach }: CorrectionAccuracy,
): Inheritance {
  const closures = (tiles: readonly Vec3[]): Box[] =>
    tileBoxes(tiling, tiles).map((box) => coarsen(grow(box, 0, 1), ratio));
  const { lo, hi } = correctionRegion(tiling.size, ratio);
  const around = (box: Box): Box => ({
    lo: vec3((axis) => box.lo[axis] + lo[axis]),
    hi: vec3((axis) => box.hi[axis] - 1 - tiling.size[axis] / ratio + hi[axis]),
  });
  return {
    coarseCharge: closures(sources).map(around),
    interpolated: closures(targets).map((box) => grow(box, reach - 1)),
    windowed: closures(charged),
  };
}

/** Without its last nodes, which a patch's closure provides. */
export function opened({ lo, hi }: Box): Box {
  return { lo, hi: vec3((axis) => Math.max(hi[axis] - 1, lo[axis] + 1)) };
}

/** Patches of one colour are two apart, so their corrections never overlap and no thread waits for another. */
export function byColour(tiles: readonly Vec3[]): Vec3[] {
  const colours = CORNERS.map((): Vec3[] => []);
  for (const tile of tiles) colours[4 * (tile[0] & 1) + 2 * (tile[1] & 1) + (tile[2] & 1)].push(tile);
  const sorted = colours.map((list) => list.sort((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2]));
  return ([] as Vec3[]).concat(...sorted);
}

function cutLevel(coverage: Coverage, tiling: Tiling, spread: readonly Box[], finer: Inheritance) {
  const targets = TileSet.meeting(tiling, coverage.targets);
  let charged = new TileSet();
  if (coverage.halo) {
    const support = new BoxTree(spread);
    for (const box of coverage.targets) charged.addRange(grow(tileRange(tiling, box), 1));
    charged = new TileSet(charged.tiles.filter((tile) => support.meeting(tileBox(tiling, tile)).length > 0));
  } else charged = TileSet.meeting(tiling, spread);
  const reached = TileSet.meeting(tiling, finer.coarseCharge).tiles;
  return {
    tiling: { origin: tiling.origin, size: tiling.size },
    charged: charged.tiles,
    sources: charged.tiles.concat(reached.filter((tile) => !charged.has(tile))),
    targets: targets.tiles,
    kept: TileSet.meeting(tiling, [...finer.coarseCharge, ...finer.interpolated]).tiles,
  };
}

export function planBase(spread: readonly Box[], wanted: readonly Box[], finer: Inheritance) {
  const own = [...spread, ...wanted];
  const base = boundingBox([...own, ...finer.coarseCharge, ...finer.interpolated]);
  const bounds = own.length > 0 ? boundingBox(own) : base;
  const shape = shapeOf(bounds);
  const tiling = {
    origin: bounds.lo,
    size: vec3((axis) => Math.ceil(shape[axis] / Math.ceil(shape[axis] / BASE_PATCH))),
  };
  const [charged, targets] = [spread, own].map((boxes) => TileSet.meeting(tiling, boxes).tiles);
  return {
    base: boundingBox([base, ...targets.map((tile) => tileBox(tiling, tile))]),
    cut: { tiling, charged, sources: charged, targets, kept: [] },
  };
}

/**
 * Works from the finest level down. Every level but the caller's coarsest takes the density over from the
 * next coarser one through a window, which is 1 on its targets and falls to 0 across one layer of patches.
 */
export function planMlc(
  demands: readonly LevelDemand[],
  scheme: Discretisation,
  options: PlanOptions,
): MlcPlan {
  const { tolerance, alwaysTiles = false, mostBaseNodes = MOST_BASE_NODES } = options;
  const steepest = Math.max(...demands.slice(1).map((demand) => demand.ratio));
  const windows = demands.length > 1 ? { ratio: steepest, margin: 1 } : undefined;
  const accuracy = accuracyFor(tolerance, scheme.spacing, windows);
  const levels: LevelPlan[] = [];
  let finer: Inheritance = { coarseCharge: [], interpolated: [], windowed: [] };
  let step = 1 / demands.slice(1).reduce((product, { ratio }) => product * ratio, 1);
  let previousNodes = Infinity;
  for (let index = demands.length - 1; ; index--) {
    const demand = index >= 0 ? index : undefined;
    const { wanted = [], support = [], ratio: given = 0 } = demands[index] ?? {};
    // The filter spreads the density by one node.
    const spread = support.map((box) => grow(box, 1));
    const hasWindow = index > 0;
    if (!hasWindow && !(alwaysTiles && levels.length === 0)) {
      const boxes = [...spread, ...finer.coarseCharge];
      const nodes = volumeOf(boundingBox([...boxes, ...wanted]));
      const isDense = nodes <= Math.max(SMALL_BASE_NODES, 4 * totalVolume(boxes));
      if ((isDense && nodes <= mostBaseNodes) || nodes > 0.7 * previousNodes) {
        const { base, cut } = planBase(spread, wanted, finer);
        return {
          scheme,
          accuracy,
          base,
          levels: [{ demand, ratio: 1, step, ...cut }, ...levels],
          footprints: [undefined, ...levels.map((level) => footprintOf(level, accuracy))],
          sharesFaces: false,
          splitsBase: false,
        };
      }
      previousNodes = nodes;
    }
    const coverage: Coverage = {
      targets: [...[...wanted, ...(hasWindow ? finer.windowed : [])].map(opened), ...finer.interpolated],
      sources: [...(hasWindow ? [] : spread), ...finer.coarseCharge],
      halo: hasWindow ? spread : undefined,
    };
    const isGathering = index < 0 && levels[0].ratio >= GATHERING_RATIO;
    const { ratio, tiling } = (hasWindow ? [given] : isGathering ? [GATHERING_RATIO] : FREE_RATIOS)
      .map((candidate) => ({ ratio: candidate, tiling: chooseTiling(coverage, candidate, accuracy) }))
      .reduce((a, b) => (b.tiling.cost < a.tiling.cost ? b : a));
    const level = { demand, ratio, step, ...cutLevel(coverage, tiling, spread, finer) };
    finer = inheritanceOf(level, accuracy);
    levels.unshift({ ...level, sources: byColour(level.sources) });
    step *= ratio;
  }
}

/** Everything that a patch touches in the stores beyond its own tile, relative to its corner. */
export interface Footprint {
  /** Step 1 adds to these nodes of the coarser level. */
  readonly coarseCharge: Box;
  /** Step 1 adds to faces among these nodes, in the six planes of the patch's own faces. */
  readonly corrected: Box;
  /** Step 3 reads among these nodes of the coarser level, in the same planes. */
  readonly interpolated: Box;
}
