/** One rank's part of a plan: its patches, what it stores, and what it stores on behalf of others. */
import {
  type Box,
  boundingBox,
  boxAt,
  eachNode,
  grow,
  meets,
  minus,
  moved,
  overlap,
  plus,
  shapeOf,
  withRange,
  ZERO,
} from '../../grid/box.js';
import { AXES, type Axis, vec3 } from '../../grid/geometry.js';
import { TileSet, type Tiling, tileBox, tileRange } from '../../grid/tiling.js';
import type { Vec3 } from '../../grid/types.js';
import { addFor, type ByRank } from '../../parallel/exchange.js';
import type { Owners } from './owners.js';
import type { LevelPlan, MlcPlan } from './plan.js';
import { partsOf } from './schemes.js';

/** The nodes of a tile, or of its low face, that a rank stores: all of its own, and a part of another rank's. */
export interface Slot {
  readonly tile: Vec3;
  readonly box: Box;
}

/** A level's stores. The first three are the faces across each axis. */
export const [NODES, OWN_CHARGE] = [3, 4];

/** Some nodes of one of a level's stores. */
export interface Place extends Slot {
  readonly store: number;
}

export interface LevelShare {
  /** In the order of the plan. */
  readonly sources: readonly Vec3[];
  readonly targets: readonly Vec3[];
  /** The tiles of the node store. */
  readonly tiling: Tiling;
  /** By store. */
  readonly slots: readonly (readonly Slot[])[];
}

/** The places that a rank has in common with others, on one level. */
export interface LevelGhosts {
  /** It adds coarse charge here, and sends that to the owner. */
  readonly charge: ByRank<Place>;
  /** It reads the owner's potential here. */
  readonly potential: ByRank<Place>;
  /** It adds corrections here, and sends them to the ranks that solve the patches on either side. */
  readonly faces: ByRank<Place>;
}

export interface Share {
  readonly levels: readonly LevelShare[];
  readonly ghosts: readonly LevelGhosts[];
}

/** Ranks other than 0 keep only the cubes of this size of the base that their patches touch. */
const BASE_CUBE: number = 32;

export const unit = (axis: Axis): Vec3 => vec3((other) => +(other === axis));

/** Overlapping patches, pulled apart: each tile here is a patch's closure grown by the overlap. */
export function ownChargeTiling({ tiling, overlap = 0 }: LevelPlan): Tiling {
  return { origin: ZERO, size: vec3((axis) => tiling.size[axis] + 1 + 2 * overlap) };
}

/** Where `box`, the coarse charge of the finer patch with its corner at `corner`, lies in `ownChargeTiling`. */
export function inOwnCharge(level: LevelPlan, corner: Vec3, box: Box): Box {
  const parent = tileRange(level.tiling, boxAt(corner, [1, 1, 1])).lo;
  const from = grow(tileBox(level.tiling, parent), level.overlap ?? 0).lo;
  return boxAt(plus(tileBox(ownChargeTiling(level), parent).lo, minus(box.lo, from)), shapeOf(box));
}

/** The tiles whose closed low faces meet `plane`, a box one node thick along `axis` on a plane of tile corners. */
export function facesMeeting(tiling: Tiling, plane: Box, axis: Axis): Box {
  // A closed face also has the first nodes of the next tile.
  return tileRange(tiling, withRange(grow(plane, 1, 0), axis, plane.lo[axis], plane.hi[axis]));
}

/** For each tile, the smallest box around all that it has been given. */
class Bounds {
  readonly slots: Slot[] = [];
  private readonly tiles: TileSet = new TileSet();

  include(tile: Vec3, box: Box): void {
    this.tiles.add(tile);
    const number = this.tiles.numberOf(tile) as number;
    const known = this.slots[number];
    this.slots[number] = { tile, box: known ? boundingBox([known.box, box]) : box };
  }
}

/** Works out a rank's share from its own patches and their neighbours. */
export class Sharer {
  private readonly sets: readonly Record<'kept' | 'targets', TileSet>[];
  private readonly byRank: readonly Record<'sources' | 'targets' | 'kept', ByRank<Vec3>>[];

  constructor(
    private readonly plan: MlcPlan,
    private readonly owners: Owners,
    private readonly size: number,
  ) {
    this.sets = plan.levels.map(({ kept, targets }) => ({
      kept: new TileSet(size > 1 ? kept : []),
      targets: new TileSet(size > 1 ? targets : []),
    }));
    this.byRank = plan.levels.map(({ sources, targets, kept }, level) => {
      const group = (tiles: readonly Vec3[]): ByRank<Vec3> => {
        const groups: ByRank<Vec3> = new Map();
        for (const tile of tiles) addFor(groups, owners(level, tile), tile);
        return groups;
      };
      return { sources: group(sources), targets: group(targets), kept: group(kept) };
    });
  }

  shareOf(rank: number): Share {
    const own = this.byRank.map(({ sources, targets, kept }) => ({
      sources: sources.get(rank) ?? [],
      targets: targets.get(rank) ?? [],
      kept: kept.get(rank) ?? [],
    }));
    const parts = own.map(({ sources, targets, kept }, level) => {
      const { slots, ...ghosts } = this.nodesOf(rank, level, kept, own[level + 1]);
      const faces = this.facesOf(rank, level, level === 0 ? { sources: [], targets: [] } : own[level]);
      return {
        level: { sources, targets, tiling: this.nodeTiling(rank, level), slots: [...faces.slots, ...slots] },
        ghosts: { ...ghosts, faces: faces.ghosts },
      };
    });
    return { levels: parts.map(({ level }) => level), ghosts: parts.map(({ ghosts }) => ghosts) };
  }

  private nodeTiling(rank: number, level: number): Tiling {
    const { base, levels } = this.plan;
    if (level > 0) return levels[level].tiling;
    return { origin: base.lo, size: rank === 0 ? shapeOf(base) : vec3(() => BASE_CUBE) };
  }

  /** The two node stores, which the finer level's patches reach into. */
  private nodesOf(
    rank: number,
    level: number,
    kept: readonly Vec3[],
    finer?: Pick<LevelShare, 'sources' | 'targets'>,
  ) {
    const { plan } = this;
    const here = plan.levels[level];
    const stores = [NODES, ...(here.overlap === undefined ? [] : [OWN_CHARGE])];
    const tilingOf = (store: number): Tiling =>
      store === NODES ? this.nodeTiling(rank, level) : ownChargeTiling(here);
    const stored = [new Bounds(), new Bounds()];
    for (const store of stores) {
      for (const tile of level === 0 && rank === 0 ? [ZERO] : kept)
        stored[store - NODES].include(tile, tileBox(tilingOf(store), tile));
    }
    const borrow = (store: number, boxes: readonly Box[], places: ByRank<Place>): void => {
      const [tiling, touched] = [tilingOf(store), new Bounds()];
      for (const box of level > 0
        ? boxes
        : boxes.flatMap((box) => (meets(box, plan.base) ? overlap(box, plan.base) : []))) {
        eachNode(tileRange(tiling, box), (tile) => {
          if ((level === 0 || this.sets[level].kept.has(tile)) && this.owners(level, tile) !== rank)
            touched.include(tile, overlap(box, tileBox(tiling, tile)));
        });
      }
      for (const { tile, box } of touched.slots) {
        stored[store - NODES].include(tile, box);
        addFor(places, this.owners(level, tile), { store, tile, box });
      }
    };
    const [charge, potential]: ByRank<Place>[] = [new Map(), new Map()];
    if (finer && this.size > 1) {
      const { tiling, ratio } = plan.levels[level + 1];
      const { coarseCharge, interpolated } = partsOf(plan).footprint(plan, level + 1);
      const corner = (tile: Vec3): Vec3 => vec3((axis) => tileBox(tiling, tile).lo[axis] / ratio);
      for (const store of stores) {
        const place = (at: Vec3): Box =>
          store === NODES ? moved(coarseCharge, at) : inOwnCharge(here, at, moved(coarseCharge, at));
        borrow(store, finer.sources.map(corner).map(place), charge);
      }
      borrow(
        NODES,
        finer.targets.map((tile) => moved(interpolated, corner(tile))),
        potential,
      );
    }
    return { slots: stored.map(({ slots }) => slots), charge, potential };
  }

  private facesOf(
    rank: number,
    level: number,
    { sources, targets }: Pick<LevelShare, 'sources' | 'targets'>,
  ) {
    const { plan } = this;
    const { tiling } = plan.levels[level];
    const ghosts: ByRank<Place> = new Map();
    const slots = AXES.map((axis) => {
      const face = (tile: Vec3): Box => {
        const closure = grow(tileBox(tiling, tile), 0, 1);
        return withRange(closure, axis, closure.lo[axis], closure.lo[axis] + 1);
      };
      const [stored, touched] = [new Bounds(), new Bounds()];
      for (const tile of targets.flatMap((target) => [target, plus(target, unit(axis))]))
        stored.include(tile, face(tile));
      if (this.size === 1 || sources.length === 0) return stored.slots;
      const { corrected } = partsOf(plan).footprint(plan, level);
      for (const { lo, hi } of sources.map((source) => tileBox(tiling, source))) {
        for (const position of [lo[axis], hi[axis]]) {
          const plane = withRange(moved(corrected, lo), axis, position, position + 1);
          eachNode(facesMeeting(tiling, plane, axis), (tile) =>
            touched.include(tile, overlap(face(tile), plane)),
          );
        }
      }
      for (const { tile, box } of touched.slots) {
        const sides = [tile, minus(tile, unit(axis))].filter((side) => this.sets[level].targets.has(side));
        for (const other of new Set(sides.map((side) => this.owners(level, side)))) {
          if (other === rank) continue;
          stored.include(tile, box);
          addFor(ghosts, other, { store: axis, tile, box });
        }
      }
      return stored.slots;
    });
    return { slots, ghosts };
  }
}
