// Marching squares. d3-contour makes filled polygons instead: they run along every edge of the data,
// and nesting them takes quadratic time on noise.
import type { Point, Raster } from './slice.js';

/** With more segments than this for each pixel, contours would hide the picture. */
const MOST_SEGMENTS_PER_PIXEL: number = 0.3;

/** The corners of a square, in order around it, and the first one again. */
const COLUMNS: readonly number[] = [0, 1, 1, 0, 0];
const ROWS: readonly number[] = [0, 0, 1, 1, 0];

/** For each level, the segments along which a raster takes that value. None for noise. */
export function contoursOf({ width, height, values }: Raster, levels: readonly number[]): Point[][][] {
  const segments = levels.map((): Point[][] => []);
  let room = MOST_SEGMENTS_PER_PIXEL * width * height;
  for (let row = 0; row + 1 < height; row++) {
    for (let column = 0; column + 1 < width; column++) {
      const at = row * width + column;
      const least = Math.min(values[at], values[at + 1], values[at + width], values[at + width + 1]);
      const most = Math.max(values[at], values[at + 1], values[at + width], values[at + width + 1]);
      for (let i = 0; i < levels.length; i++) {
        const level = levels[i];
        if (!(least < level && level <= most && Number.isFinite(most - least))) continue;
        const ends: Point[] = [];
        for (let side = 0; side < 4; side++) {
          const a = values[at + ROWS[side] * width + COLUMNS[side]];
          const b = values[at + ROWS[side + 1] * width + COLUMNS[side + 1]];
          if (a < level === b < level) continue;
          const t = (level - a) / (b - a);
          const along = (corners: readonly number[]): number =>
            0.5 + corners[side] + t * (corners[side + 1] - corners[side]);
          ends.push([(column + along(COLUMNS)) / width, (row + along(ROWS)) / height]);
        }
        for (; ends.length > 0; room--) segments[i].push(ends.splice(0, 2));
      }
    }
    if (room < 0) return [];
  }
  return segments;
}
