/** From a tolerance to the sizes of patches and stencils. */
import { type Box, boundingBox } from '../../geometry/box.js';
import type { Tiling } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, pointCount, vec3 } from '../../geometry/vectors.js';
import { fftCost } from '../../kernels/fourier.js';
import { pitchFor, range } from '../../kernels/loops/strip.js';

/** What sets the error of the local corrections. */
export interface CorrectionAccuracy {
  /** The least size of a patch, in coarse cells, along each axis. The correction radius s is half a patch. */
  readonly coarseCells: Vec3;
  /** Interpolation uses this many coarse nodes on each side: the paper's b + 1. */
  readonly reach: number;
  /** If the tolerance would take patches that are too large, the one that is met instead. */
  readonly missed?: number;
}

/**
 * The tolerance that a patch of so many coarse cells meets, with its interpolation reach. Each is at least twice
 * the worst difference from the single grid over dipoles on corners, noise, and waves in step with the patches.
 * Ratio 2 is the hardest. An odd size is no better than the even one below it.
 */
const CALIBRATION: readonly (readonly [tolerance: number, cells: number, reach: number])[] = [
  [4e-4, 8, 3],
  [4e-5, 10, 4],
  [5e-6, 12, 5],
  [1e-6, 14, 5],
  [2e-7, 16, 5],
  [4e-8, 18, 6],
  [1.2e-8, 20, 6],
  [4e-9, 24, 6],
  [1e-9, 30, 6],
  [3e-10, 36, 6],
  [0, 42, 6],
];

/** A patch's scratch is about 64 bytes a node for each thread, so its least size is held to this many. */
const MOST_PATCH_NODES: number = 2 ** 23;

/** Of the levels that take the density over through a window. */
export interface Windows {
  /** The largest. */
  readonly ratio: number;
  /** The coarse cells at each end in which a window is constant. */
  readonly margin: number;
}

/**
 * Beside the table, each error that falls as a power of the patch size: its size with one cell, and the power.
 * Those of a window are where it would be twice the coarse level's own error on a Gaussian, at the worst width.
 */
function slowErrors(spacing: Vec3, windows: Windows | undefined): [size: number, power: number][] {
  // The scheme's fourth-order term, as a share of that on very unequal cells.
  const unequal = Math.min(1, 1.5 * (1 - (Math.min(...spacing) / Math.max(...spacing)) ** 4));
  const corrections: [number, number] = [0.013 * unequal, 3.5];
  return windows ? [corrections, [6, 6], [0.017 * unequal, 4]] : [corrections];
}

export function accuracyFor(tolerance: number, spacing: Vec3, windows?: Windows): CorrectionAccuracy {
  const [, least, reach] = CALIBRATION.find(([met]) => met <= tolerance) ?? CALIBRATION[0];
  const errors = slowErrors(spacing, windows);
  const needed = Math.max(
    least,
    ...errors.map(([size, power]) => Math.ceil((size / tolerance) ** (1 / power))),
  );
  const stretch = vec3((axis) => Math.max(...spacing) / spacing[axis]);
  const most = Math.floor(Math.cbrt(MOST_PATCH_NODES / pointCount(stretch)) / (windows?.ratio ?? 2));
  const cells = Math.min(needed, most);
  // The calibration has a margin of one cell.
  const margins = windows ? 2 * (windows.margin - 1) : 0;
  const coarseCells = vec3((axis) => Math.ceil(cells * stretch[axis]) + margins);
  if (cells === needed) return { coarseCells, reach };
  const [met] = CALIBRATION.findLast(([, size]) => size <= cells) ?? CALIBRATION[0];
  return {
    coarseCells,
    reach,
    missed: Math.max(met, ...errors.map(([size, power]) => size / cells ** power)),
  };
}

/** What a level's patches must cover. */
export interface Coverage {
  /** Nodes that need a final solve. A patch gives its closure, so a box's last nodes need none of their own. */
  readonly targets: readonly Box[];
  /** Nodes that need an initial solve. */
  readonly sources: readonly Box[];
  /** If set, so do the patches around the targets, as far as they meet these boxes. */
  readonly halo?: readonly Box[];
}

/** The share of a patch's time that its initial solve takes. */
const INITIAL_SHARE: number = 0.6;

/** The time for each point, up to a factor, that a patch's size along one axis is to blame for. */
function axisCost(size: number): number {
  const transforms = (fftCost(size) * pitchFor(size - 1)) / size;
  const cacheMisses = Math.max(0, size - 72) / 2;
  return 1 + (transforms + 1800 / size + cacheMisses) / 250;
}

const patchPrice = (size: number, initial: number, final: number): number =>
  (INITIAL_SHARE * initial + (1 - INITIAL_SHARE) * final) * size * axisCost(size);

/** The distinct ranges that boxes have along an axis. */
function projection(boxes: readonly Box[], axis: Axis): [number, number][] {
  const merged: [number, number][] = [];
  for (const { lo, hi } of [...boxes].sort((a, b) => a.lo[axis] - b.lo[axis])) {
    const last = merged.at(-1);
    if (last && lo[axis] <= last[1]) last[1] = Math.max(last[1], hi[axis]);
    else merged.push([lo[axis], hi[axis]]);
  }
  return merged;
}

/** Treats each axis on its own, as if the boxes were the product of their projections. */
function bestCut(
  coverage: Coverage,
  axis: Axis,
  ratio: number,
  least: number,
  price: (size: number, initial: number, final: number) => number,
): { size: number; origin: number; cost: number } {
  const [targets, sources, halo] = [coverage.targets, coverage.sources, coverage.halo ?? []].map((boxes) =>
    projection(boxes, axis),
  );
  const starts = [coverage.targets, [...coverage.targets, ...coverage.sources]].map(
    (boxes) => boundingBox(boxes).lo[axis],
  );
  const origins = [...new Set([...starts, starts[0] - 1].map((start) => ratio * Math.floor(start / ratio)))];
  const candidates = range(Math.ceil(0.6 * least) + 1).flatMap((extra) =>
    origins.map((origin) => {
      const size = ratio * (least + extra);
      const tilesOf = (ranges: [number, number][]): number[] =>
        ranges.flatMap(([from, to]) => {
          const first = Math.floor((from - origin) / size);
          return range(Math.floor((to - 1 - origin) / size) + 1 - first).map((i) => first + i);
        });
      const final = new Set(tilesOf(targets));
      const meetsHalo = (tile: number): boolean =>
        halo.some(([from, to]) => from < origin + (tile + 1) * size && to > origin + tile * size);
      const around = [...final].flatMap((tile) => [tile - 1, tile, tile + 1]).filter(meetsHalo);
      const initial = new Set([...tilesOf(sources), ...around]);
      return { size, origin, cost: price(size, initial.size, final.size) };
    }),
  );
  return candidates.reduce((a, b) => (b.cost < a.cost ? b : a));
}

/** The cheapest tiling whose corners are coarse nodes, and its cost in units of about one point. */
export function chooseTiling(
  coverage: Coverage,
  ratio: number,
  accuracy: CorrectionAccuracy,
): Tiling & { cost: number } {
  const cuts = AXES.map((axis) => bestCut(coverage, axis, ratio, accuracy.coarseCells[axis], patchPrice));
  // A patch has 8/ratio³ coarse nodes for each point, and they cost about half as much as one.
  const cost = cuts.reduce((product, cut) => product * cut.cost, 1 + 5 / ratio ** 3);
  return { origin: vec3((axis) => cuts[axis].origin), size: vec3((axis) => cuts[axis].size), cost };
}
