import { type Box, boxAt, eachNode, minus, plus } from './box.js';
import { vec3 } from './geometry.js';
import type { Vec3 } from './types.js';

/** A lattice cut into equal tiles. Tile t has `size` nodes from `origin + t·size`; its closure has one more. */
export interface Tiling {
  readonly origin: Vec3;
  readonly size: Vec3;
}

export function tileBox({ origin, size }: Tiling, tile: Vec3): Box {
  return boxAt(
    vec3((axis) => origin[axis] + tile[axis] * size[axis]),
    size,
  );
}

/** The indices of the tiles that hold a node of `box`. */
export function tileRange({ origin, size }: Tiling, { lo, hi }: Box): Box {
  return {
    lo: vec3((axis) => Math.floor((lo[axis] - origin[axis]) / size[axis])),
    hi: vec3((axis) => Math.floor((hi[axis] - 1 - origin[axis]) / size[axis]) + 1),
  };
}

/** Tiles, numbered in the order in which they were added. */
export class TileSet {
  readonly tiles: Vec3[] = [];
  private readonly numbers: Map<string, number> = new Map();

  constructor(tiles: readonly Vec3[] = []) {
    for (const tile of tiles) this.add(tile);
  }

  /** The tiles that hold a node of any of the boxes. */
  static meeting(tiling: Tiling, boxes: readonly Box[]): TileSet {
    const set = new TileSet();
    for (const box of boxes) set.addRange(tileRange(tiling, box));
    return set;
  }

  add(tile: Vec3): void {
    if (!this.has(tile)) this.numbers.set(`${tile[0]} ${tile[1]} ${tile[2]}`, this.tiles.push(tile) - 1);
  }

  addRange(range: Box): void {
    eachNode(range, (tile) => this.add(tile));
  }

  numberOf(tile: Vec3): number | undefined {
    return this.numbers.get(`${tile[0]} ${tile[1]} ${tile[2]}`);
  }

  has(tile: Vec3): boolean {
    return this.numberOf(tile) !== undefined;
  }
}

/** The corners of the unit cube. Corner 4x + 2y + z is (x, y, z). */
export const CORNERS: readonly Vec3[] = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => [
  bits >> 2,
  (bits >> 1) & 1,
  bits & 1,
]);

/**
 * A tile of `set` with those high faces, edges and corner of its closure that no other tile has a better
 * claim to. Over the whole set, these parts hold each node of the closures exactly once.
 */
export function ownedParts(tiling: Tiling, set: TileSet, tile: Vec3): Box[] {
  const { lo, hi } = tileBox(tiling, tile);
  return CORNERS.flatMap((corner, bits) => {
    const beyond = plus(tile, corner);
    const rivals = CORNERS.filter((_, other) => other < bits && (other & bits) === other);
    if (rivals.some((back) => set.has(minus(beyond, back)))) return [];
    return {
      lo: vec3((axis) => (corner[axis] ? hi[axis] : lo[axis])),
      hi: plus(hi, corner),
    };
  });
}
