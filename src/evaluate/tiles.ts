import { hull, intersect, overlaps, type Range } from './ranges.js';

/** The side of the cubes in which a level is worked through, whatever its own boxes are. */
const TILE = 32;

export function cutIntoTiles(range: Range, side: number = TILE): Range[] {
  const { lo, hi } = range;
  const parts: Range[] = [];
  if (!overlaps(range, range)) return parts;
  for (let i = Math.floor(lo[0] / side) * side; i <= hi[0]; i += side) {
    for (let j = Math.floor(lo[1] / side) * side; j <= hi[1]; j += side) {
      for (let k = Math.floor(lo[2] / side) * side; k <= hi[2]; k += side) {
        parts.push(intersect(range, { lo: [i, j, k], hi: [i + side - 1, j + side - 1, k + side - 1] }));
      }
    }
  }
  return parts;
}

/** Groups ranges by the tile in which they start. One that is larger than a tile stays alone. */
export function groupByTile<Part extends Range>(parts: readonly Part[]): Part[][] {
  const groups = new Map<string | Part, Part[]>();
  for (const part of parts) {
    const { lo, hi } = part;
    const isLarge = Math.max(hi[0] - lo[0], hi[1] - lo[1], hi[2] - lo[2]) > TILE;
    const key = isLarge
      ? part
      : `${Math.floor(lo[0] / TILE)},${Math.floor(lo[1] / TILE)},${Math.floor(lo[2] / TILE)}`;
    const group = groups.get(key);
    if (group) group.push(part);
    else groups.set(key, [part]);
  }
  return [...groups.values()];
}

/** The tiles that meet any of `ranges`, each cut down to what the ranges reach. */
export function tilesMeeting(ranges: readonly Range[]): Range[] {
  return groupByTile(ranges.flatMap((range) => cutIntoTiles(range))).map(hull);
}
