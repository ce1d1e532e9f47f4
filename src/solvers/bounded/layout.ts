/**
 * The passes of a solve. It transforms along `outer` and `middle`, solves the lines along `inner` in the space of
 * modes, and transforms back. `outer` is periodic or closed, so its transform works in place.
 */
import { type Box, boxAt, shapeOf, ZERO } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, pointCount, vec3 } from '../../geometry/vectors.js';
import { oddLines, pitchFor, roundUp, STRIP } from '../../kernels/loops/strip.js';
import { tangentsOf } from '../../numerics/stencils.js';
import { modeCount } from './basis.js';
import type { BoundedGrid } from './spec.js';
import { hasObliquePeriods } from './symbol.js';
import { type Enclosure, enclosuresOf, isFiniteAxis } from './truncation.js';

/**
 * Work on the lines along `axis`, in tiles of `width` lines along `across` and `depth` along `beyond`.
 *
 * transform   to modes on the way in, and back on the way out
 * lines       to modes, times the Green's function, and back
 * planes      the same for both `across` and `axis`, on a whole plane while it is in the cache
 */
export interface AxisPass {
  readonly kind: 'transform' | 'lines' | 'planes';
  readonly axis: Axis;
  readonly across: Axis;
  readonly beyond: Axis;
  /** Of the whole array, before a transform to modes and after it. */
  readonly shape: Vec3;
  readonly modeShape: Vec3;
  /** Set if the modes are stored as [x][z][y], so that a plane of one z has contiguous rows. */
  readonly turns: boolean;
  /** Ranks have slabs along this axis. */
  readonly split: Axis;
  readonly width: number;
  readonly depth: number;
}

/** A plane with more cells than this leaves the cache anyway, and is too large a task. */
const LARGEST_PLANE: number = 2 ** 21;
const TILE_CELLS: number = 2 ** 16;

export const longestEnclosure = ({ conditions, shape }: BoundedGrid, axis: Axis): Enclosure =>
  enclosuresOf(conditions[axis], shape[axis]).at(-1) as Enclosure;

/** Outer, middle and inner. Open axes come last, and an axis with oblique neighbours comes after them. */
function orderOf(grid: BoundedGrid, byPlanes: boolean, isSkewed: boolean): readonly Axis[] {
  const { shape, conditions } = grid;
  const finite = (axis: Axis): boolean => isFiniteAxis(conditions[axis]);
  if (byPlanes) {
    // Lines along y or z lie within one plane of the array, and planes across x or y have contiguous rows.
    const outer = ([1, 2, 0] as const).find(finite) as Axis;
    const [rows, columns] = tangentsOf(outer);
    return finite(columns) && !finite(rows) ? [outer, columns, rows] : [outer, rows, columns];
  }
  const rank = (axis: Axis): number =>
    finite(axis) ? +(isSkewed && conditions[axis].kind !== 'periodic') : 2;
  // The middle axis is stored with its padding, so of two open ones the longer, whose share of margin is less.
  return AXES.toSorted(
    (a, b) => rank(a) - rank(b) || (rank(a) === 2 ? -1 : 1) * (shape[a] - shape[b]) || b - a,
  );
}

export function passesOf(grid: BoundedGrid, ranks: number): AxisPass[] {
  const { shape: samples, conditions } = grid;
  const isSkewed = hasObliquePeriods(grid);
  const thinnest = Math.min(...samples);
  const byPlanes = !isSkewed && thinnest >= STRIP && pointCount(samples) / thinnest <= LARGEST_PLANE;
  const [outer, middle, inner] = orderOf(grid, byPlanes, isSkewed);
  const passes: AxisPass[] = [];
  const add = (kind: AxisPass['kind'], axis: Axis): void => {
    const before = passes.at(-1);
    const shape = before?.modeShape ?? samples;
    const modes = modeCount(longestEnclosure(grid, axis).condition);
    const [first, second] = tangentsOf(axis);
    const longer = shape[second] > shape[first] ? second : first;
    // With two open axes, all lines of a tile must share their outer mode.
    const mustCross = kind === 'planes' || (kind === 'lines' && !isFiniteAxis(conditions[middle]));
    const across = mustCross ? middle : shape[second] >= STRIP ? second : longer;
    const beyond = across === first ? second : first;
    const turns = byPlanes && outer === 2;
    // A few samples along z share a cache line, so a transform takes them all at once.
    const isBundled = kind === 'transform' && beyond === 2 && !turns;
    const depth = isBundled ? shape[2] : isSkewed && kind === 'lines' ? 2 : 1;
    const keepsSplit =
      before && before.split !== axis && shape[before.split] >= Math.min(shape[longer], 4 * ranks);
    passes.push({
      kind,
      axis,
      across,
      beyond,
      shape,
      modeShape: vec3((other) => (other === axis && kind === 'transform' ? modes : shape[other])),
      turns,
      split: kind === 'planes' ? outer : keepsSplit ? before.split : longer,
      width: Math.min(
        shape[across],
        turns || kind === 'planes' ? Infinity : roundUp(TILE_CELLS / depth / modes, STRIP),
      ),
      depth,
    });
  };
  for (const axis of byPlanes ? [outer] : [outer, middle])
    if (samples[axis] > 1 || conditions[axis].kind !== 'periodic') add('transform', axis);
  add(byPlanes ? 'planes' : 'lines', inner);
  return passes;
}

/** A rank's share of an array. Cuts are at even indices, which keeps a periodic mode with its partner. */
export function slabOf(shape: Vec3, split: Axis, rank: number, ranks: number): Box {
  const cut = (r: number): number =>
    Math.min(shape[split], 2 * Math.round((r * Math.ceil(shape[split] / 2)) / ranks));
  const { lo, hi } = boxAt(ZERO, shape);
  return {
    lo: vec3((axis) => (axis === split ? cut(rank) : lo[axis])),
    hi: vec3((axis) => (axis === split ? cut(rank + 1) : hi[axis])),
  };
}

/** How the tiles of a pass over a box are dealt into tasks. */
export function tilingOf(
  pass: AxisPass,
  box: Box,
): { perRow: number; tiles: number; perTask: number; tasks: number } {
  const shape = shapeOf(box);
  const perRow = Math.ceil(shape[pass.across] / pass.width);
  const tiles = perRow * Math.ceil(shape[pass.beyond] / pass.depth);
  const perTask = Math.ceil(TILE_CELLS / (2 * pass.width * pass.depth * pass.modeShape[pass.axis]));
  return { perRow, tiles, perTask, tasks: Math.ceil(tiles / perTask) };
}

/** Rows of whole strips that keep out of each other's cache sets. */
export const sheetPitch = (columns: number): number => oddLines(pitchFor(columns));

/** The cells of each of a thread's scratch sheets, which must hold any tile either way round. */
export function scratchCells(grid: BoundedGrid, passes: readonly AxisPass[]): number {
  const modes = (axis: Axis): number => modeCount(longestEnclosure(grid, axis).condition);
  return Math.max(
    ...passes.map(({ kind, axis, across, width, depth }) =>
      kind === 'planes'
        ? sheetPitch(grid.shape[axis]) * sheetPitch(modes(across))
        : depth * sheetPitch(modes(axis)) * sheetPitch(width),
    ),
  );
}
