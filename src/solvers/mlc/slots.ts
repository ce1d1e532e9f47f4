/** How a rank's stores are laid out. It holds no data. */
import { type Box, boxAt, grow, minus, plus, shapeOf, withRange, ZERO } from '../../geometry/box.js';
import { type Tiling, tileBox, tileRange } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { type Axis, vec3 } from '../../geometry/vectors.js';
import type { ByRank } from '../../runtime/copy-plan.js';
import type { LevelPlan } from './plan.js';

/** The nodes of a tile, or of its low face, that a rank stores: all of its own, and a part of another rank's. */
export interface Slot {
  readonly tile: Vec3;
  readonly box: Box;
}

/** A level's stores. The first three are the faces across each axis. */
export const [NODES, OWN_CHARGE] = [3, 4];

/** Some nodes of one of a level's stores. */
export interface StoredNodes extends Slot {
  readonly store: number;
}

export interface LocalLevel {
  /** In the order of the plan. */
  readonly sources: readonly Vec3[];
  readonly targets: readonly Vec3[];
  /** The tiles of the node store. */
  readonly tiling: Tiling;
  /** On the base, the rank's own nodes. Their slots come first, and lie in the store as one grid. */
  readonly slab?: Box;
  /** By store. */
  readonly slots: readonly (readonly Slot[])[];
}

/** The places that a rank has in common with others, on one level. */
export interface LevelGhosts {
  /** It adds coarse charge here, and sends that to the owner. */
  readonly charge: ByRank<StoredNodes>;
  /** It reads the owner's potential here. */
  readonly potential: ByRank<StoredNodes>;
  /** It adds corrections here, and sends them to the ranks that solve the patches on either side. */
  readonly faces: ByRank<StoredNodes>;
}

export interface LocalPart {
  /** The number of ranks. */
  readonly size: number;
  readonly levels: readonly LocalLevel[];
  readonly ghosts: readonly LevelGhosts[];
}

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
