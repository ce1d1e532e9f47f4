/** Cuts through a volume, at right angles to x, y or z. */

import type { Grid } from '../geometry/types.js';
import type { Bounds } from '../geometry/vectors.js';
import { AXES, type Axis, vec3 } from '../geometry/vectors.js';
import { type DrawnBox, type DrawnVolume, indexIn, SLACK } from './volume.js';

export interface SlicePlane {
  readonly normal: Axis;
  /** The axes that point right and up in the picture. */
  readonly across: Axis;
  readonly up: Axis;
}

export const PLANES: readonly SlicePlane[] = [
  { normal: 2, across: 0, up: 1 },
  { normal: 1, across: 0, up: 2 },
  { normal: 0, across: 1, up: 2 },
];

export interface Cut extends SlicePlane {
  /** The position along the normal. */
  readonly at: number;
  /** What is in view. */
  readonly bounds: Bounds;
}

/** Values at the centres of pixels, by rows from the top. NaN where there is no data. */
export interface Raster {
  readonly width: number;
  readonly height: number;
  readonly values: Float64Array;
}

/** A place in a cut, from (0, 0) at the top left to (1, 1). */
export type Point = readonly [x: number, y: number];

function pointIn({ across, up, bounds: { lo, hi } }: Cut, x: number, y: number): Point {
  return [(x - lo[across]) / (hi[across] - lo[across]), (hi[up] - y) / (hi[up] - lo[up])];
}

function clamp(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(most, value));
}

function mix(a: number, b: number, t: number): number {
  // A cut through samples must not see their neighbours, which may be NaN or far larger.
  return Math.abs(t) < SLACK ? a : Math.abs(t - 1) < SLACK ? b : a * (1 - t) + b * t;
}

/** Trilinear, and continued as such past the outer samples. */
function linear({ shape, values }: Grid, x: number, y: number, z: number): number {
  const nx = shape[0];
  const ny = shape[1];
  const nz = shape[2];
  const i = Math.max(0, Math.min(nx - 2, Math.floor(x)));
  const j = Math.max(0, Math.min(ny - 2, Math.floor(y)));
  const k = Math.max(0, Math.min(nz - 2, Math.floor(z)));
  const di = nx > 1 ? ny * nz : 0;
  const dj = ny > 1 ? nz : 0;
  const dk = nz > 1 ? 1 : 0;
  const a = (i * ny + j) * nz + k;
  const b = a + di;
  const t = z - k;
  return mix(
    mix(mix(values[a], values[a + dk], t), mix(values[a + dj], values[a + dj + dk], t), y - j),
    mix(mix(values[b], values[b + dk], t), mix(values[b + dj], values[b + dj + dk], t), y - j),
    x - i,
  );
}

function interpolate(grid: Grid, x: number, y: number, z: number): number {
  const { shape } = grid;
  const i = clamp(x, 0, shape[0] - 1);
  const j = clamp(y, 0, shape[1] - 1);
  const k = clamp(z, 0, shape[2] - 1);
  const inner = linear(grid, i, j, k);
  if (i === x && j === y && k === z) return inner;
  // In the rim, keeping the slope hides the seams between boxes. The limit keeps the sign of steep data.
  const limit = Math.abs(inner) / 2;
  return clamp(linear(grid, x, y, z), inner - limit, inner + limit);
}

function meets({ bounds: { lo, hi } }: DrawnBox, { normal, at }: Cut): boolean {
  const slack = 1e-9 * (hi[normal] - lo[normal]);
  return at >= lo[normal] - slack && at <= hi[normal] + slack;
}

function paint(block: DrawnBox, cut: Cut, { width, height, values }: Raster): void {
  const { across, up, bounds } = cut;
  const dx = (bounds.hi[across] - bounds.lo[across]) / width;
  const dy = (bounds.lo[up] - bounds.hi[up]) / height;
  const firstPixel = vec3((axis) =>
    axis === across ? bounds.lo[axis] + dx / 2 : axis === up ? bounds.hi[axis] + dy / 2 : cut.at,
  );
  const first = indexIn(block, firstPixel);
  const perColumn = vec3((axis) => block.duals[axis][across] * dx);
  const perRow = vec3((axis) => block.duals[axis][up] * dy);
  const reach = block.rim + SLACK;
  const last = vec3((axis) => block.grid.shape[axis] - 1 + reach);
  const [left, top] = pointIn(cut, block.bounds.lo[across], block.bounds.hi[up]);
  const [right, bottom] = pointIn(cut, block.bounds.hi[across], block.bounds.lo[up]);
  const [firstColumn, endColumn] = [Math.max(0, Math.floor(left * width)), Math.min(1, right) * width];
  for (let row = Math.max(0, Math.floor(top * height)); row < Math.min(1, bottom) * height; row++) {
    for (let column = firstColumn; column < endColumn; column++) {
      const x = first[0] + column * perColumn[0] + row * perRow[0];
      const y = first[1] + column * perColumn[1] + row * perRow[1];
      const z = first[2] + column * perColumn[2] + row * perRow[2];
      if (x < -reach || y < -reach || z < -reach || x > last[0] || y > last[1] || z > last[2]) continue;
      values[row * width + column] = interpolate(block.grid, x, y, z);
    }
  }
}

/** Finer boxes are painted over coarser ones. */
export function rasterOf({ blocks }: DrawnVolume, cut: Cut, width: number, height: number): Raster {
  const raster = { width, height, values: new Float64Array(width * height).fill(Number.NaN) };
  for (const block of blocks) if (meets(block, cut)) paint(block, cut, raster);
  return raster;
}

function outlineOf({ corners, bounds }: DrawnBox, cut: Cut): Point[] {
  const { normal, across, up } = cut;
  const at = clamp(cut.at, bounds.lo[normal], bounds.hi[normal]);
  const points: Point[] = [];
  for (const [corner, a] of corners.entries()) {
    for (const axis of AXES) {
      const b = corners[corner | (1 << axis)];
      const t = (at - a[normal]) / (b[normal] - a[normal]);
      if (t >= 0 && t <= 1) points.push(pointIn(cut, mix(a[across], b[across], t), mix(a[up], b[up], t)));
    }
  }
  const [x, y] = [0, 1].map((i) => points.reduce((sum, point) => sum + point[i], 0) / points.length);
  const angle = (point: Point): number => Math.atan2(point[1] - y, point[0] - x);
  return points.sort((a, b) => angle(a) - angle(b));
}

/** The polygons in which a cut meets the refined boxes. */
export function outlinesOf({ blocks }: DrawnVolume, cut: Cut): Point[][] {
  return blocks
    .filter((block) => block.level > 0 && meets(block, cut))
    .map((block) => outlineOf(block, cut))
    .filter((polygon) => polygon.length > 0);
}
