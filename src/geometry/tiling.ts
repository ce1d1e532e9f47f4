import { type Box, boxAt, coalesce, eachNode, grow, minus, plus, subtract } from './box.js';
import type { Vec3 } from './types.js';
import { vec3 } from './vectors.js';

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

/** Few boxes with the nodes of the tiles. It is quickest where they come in rows along z. */
export function tileBoxes(tiling: Tiling, tiles: readonly Vec3[]): Box[] {
  const rows: Box[] = [];
  let first = 0;
  for (let i = 0; i < tiles.length; i++) {
    const tile = tiles[i];
    const next = tiles[i + 1];
    if (next && next[0] === tile[0] && next[1] === tile[1] && next[2] === tile[2] + 1) continue;
    rows.push({ lo: tileBox(tiling, tiles[first]).lo, hi: tileBox(tiling, tile).hi });
    first = i + 1;
  }
  return coalesce(rows);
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
  /** A hash table of each tile's number plus one. Every rank lists all tiles, so a Map of strings is too slow. */
  private table: Int32Array;

  constructor(tiles: readonly Vec3[] = []) {
    this.table = new Int32Array(2 ** Math.ceil(Math.log2(2 * tiles.length + 16)));
    for (const tile of tiles) this.add(tile);
  }

  /** The tiles that hold a node of any of the boxes. */
  static meeting(tiling: Tiling, boxes: readonly Box[]): TileSet {
    const set = new TileSet();
    for (const box of boxes) set.addRange(tileRange(tiling, box));
    return set;
  }

  add(tile: Vec3): void {
    const place = this.placeOf(tile);
    if (this.table[place] > 0) return;
    this.table[place] = this.tiles.push(tile);
    if (2 * this.tiles.length < this.table.length) return;
    this.table = new Int32Array(4 * this.table.length);
    for (let number = 0; number < this.tiles.length; number++)
      this.table[this.placeOf(this.tiles[number])] = number + 1;
  }

  /** Where a tile is in the table, or the free place where it would go. */
  private placeOf(tile: Vec3): number {
    const { table, tiles } = this;
    const hash =
      Math.imul(tile[0], 0x9e3779b1) + Math.imul(tile[1], 0x85ebca77) + Math.imul(tile[2], 0xc2b2ae3d);
    for (let place = hash ^ (hash >>> 15); ; place++) {
      place &= table.length - 1;
      if (table[place] === 0) return place;
      const other = tiles[table[place] - 1];
      if (other[0] === tile[0] && other[1] === tile[1] && other[2] === tile[2]) return place;
    }
  }

  addRange(range: Box): void {
    eachNode(range, (tile) => this.add(tile));
  }

  numberOf(tile: Vec3): number | undefined {
    const entry = this.table[this.placeOf(tile)];
    return entry > 0 ? entry - 1 : undefined;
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
    const part: Box = { lo: vec3((axis) => (corner[axis] ? hi[axis] : lo[axis])), hi: plus(hi, corner) };
    // A node goes to the tile that is the earliest corner behind it. A diagonal neighbour may take just an edge.
    return CORNERS.slice(0, bits)
      .map((back) => minus(beyond, back))
      .filter((rival) => set.has(rival))
      .reduce(
        (parts, rival) => parts.flatMap((rest) => subtract(rest, grow(tileBox(tiling, rival), 0, 1))),
        [part],
      );
  });
}
