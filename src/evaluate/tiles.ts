/** The pieces in which a level is worked through, whatever its own boxes are. */
import { type Box, boundingBox, grow, shapeOf, volumeOf } from '../geometry/box.js';
import { chopped } from '../geometry/box-sets.js';
import type { Vec3 } from '../geometry/types.js';
import { GHOSTS } from './stencil.js';

/** Some boxes near each other, and their bounding box. */
export interface Tile extends Box {
  readonly parts: readonly Box[];
}

const PART_SHAPE: Vec3 = [33, 33, 33];
/** No tile is longer than this. */
export const TILE_SIDE: number = 48;

/** Each tile pays for a margin of ghosts and for some calls, so small boxes are gathered while that saves work. */
export function tilesOf(boxes: readonly Box[]): Tile[] {
  return boxes.length > 0 ? gather(boxes.flatMap((box) => chopped(box, PART_SHAPE))) : [];
}

/** What a tile costs beside its samples, in samples. */
const OVERHEAD: number = 12_000;
const costOf = (tile: Box): number => volumeOf(grow(tile, GHOSTS)) + OVERHEAD;

function gather(parts: Box[]): Tile[] {
  const whole: Tile = { ...boundingBox(parts), parts };
  if (parts.length === 1) return [whole];
  const shape = shapeOf(whole);
  const axis = shape.indexOf(Math.max(...shape));
  const middle = (box: Box): number => box.lo[axis] + box.hi[axis];
  const isBelow = (box: Box): boolean => middle(box) < middle(whole);
  const below = parts.filter(isBelow).length;
  const sorted = parts.toSorted((a, b) => middle(a) - middle(b));
  const cut = below > 0 && below < parts.length ? below : parts.length >> 1;
  const apart = [...gather(sorted.slice(0, cut)), ...gather(sorted.slice(cut))];
  const fits = shape[axis] <= TILE_SIDE;
  return fits && costOf(whole) <= apart.reduce((sum, tile) => sum + costOf(tile), 0) ? [whole] : apart;
}

/** For a level that is one box: long rows, which stream from memory. */
export function longTilesOf(box: Box): Tile[] {
  return chopped(box, [32, 16, 272]).map((part) => ({ ...part, parts: [part] }));
}
