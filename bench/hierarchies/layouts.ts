/** Boxes as AMR codes make them, at ratio 2 in the unit cube, with the Gaussians that they are there to resolve. */
import type { Vec3 } from 'freepoisson';

/** A cube of cells, by the indices of its level. */
export interface Cube {
  readonly lo: Vec3;
  readonly side: number;
}

export interface Clump {
  readonly mass: number;
  readonly sigma: number;
  readonly at: Vec3;
}

export interface Refinement {
  /** The coarsest level's cells along a side. */
  readonly root: number;
  readonly cubes: readonly (readonly Cube[])[];
  readonly clumps: readonly Clump[];
}

type Random = () => number;

export const triple = (make: (axis: number) => number): Vec3 => [make(0), make(1), make(2)];
const listOf = <T>(length: number, make: (n: number) => T): T[] => Array.from({ length }, (_, n) => make(n));
/** Place n of a cube with `side` places along each axis. */
const digits = (n: number, side: number): Vec3 => triple((axis) => Math.floor(n / side ** axis) % side);
const MIDDLE: Vec3 = [0.5, 0.5, 0.5];
const [ROOT, BLOCK] = [64, 8];

/** Blocks wherever `distance` is small, and their parents with one block of buffer. */
function blocksNear(depth: number, distance: (point: Vec3) => number): Cube[][] {
  const levels = listOf(depth, () => new Map<string, Vec3>());
  const visit = (level: number, block: Vec3): void => {
    const width = BLOCK / (ROOT << level);
    if (level > 0 && distance(triple((axis) => (block[axis] + 0.5) * width)) >= 0.9 * width) return;
    levels[level].set(`${block}`, block);
    if (level + 1 === depth) return;
    for (let child = 0; child < 8; child++)
      visit(
        level + 1,
        triple((axis) => 2 * block[axis] + ((child >> axis) & 1)),
      );
  };
  const across = ROOT / BLOCK;
  for (let n = 0; n < across ** 3; n++) visit(0, digits(n, across));
  const offsets = listOf(27, (n) => digits(n, 3));
  for (let level = depth - 1; level > 1; level--) {
    for (const block of levels[level].values()) {
      for (const offset of offsets) {
        const parent = triple((axis) => (block[axis] + offset[axis] - 1) >> 1);
        if (parent.every((i) => i >= 0 && i < across << (level - 1)))
          levels[level - 1].set(`${parent}`, parent);
      }
    }
  }
  return levels.map((blocks) =>
    [...blocks.values()].map((block) => ({ lo: triple((axis) => block[axis] * BLOCK), side: BLOCK })),
  );
}

/** Blocks around a curve or a surface, with resolved Gaussians at `places` on it. */
function around(depth: number, distance: (point: Vec3) => number, places: readonly Vec3[]): Refinement {
  const step = 2 ** (1 - depth) / ROOT;
  const narrow = places.map((at) => ({ mass: 20 * step, sigma: 2.5 * step, at }));
  return {
    root: ROOT,
    cubes: blocksNear(depth, distance),
    clumps: [{ mass: 1, sigma: 0.07, at: MIDDLE }, ...narrow],
  };
}

/** Collapsing cores: one box of 16³ a level around each, and a Gaussian on each level. */
function cores(count: number, depth: number, next: Random): Refinement {
  const centres = listOf(64, (n) => [next(), n])
    .sort((a, b) => a[0] - b[0])
    .slice(0, count)
    .map(([, n]) => triple((axis) => 12 * digits(n, 4)[axis] + 14));
  const cubes: Cube[][] = [[{ lo: [0, 0, 0], side: ROOT }]];
  const clumps: Clump[] = [];
  for (let level = 1; level < depth; level++) {
    const step = 2 ** -level / ROOT;
    cubes.push(centres.map((centre) => ({ lo: triple((axis) => centre[axis] * 2 ** level - 8), side: 16 })));
    for (const centre of centres)
      clumps.push({
        mass: step,
        sigma: 2.2 * step,
        at: triple((axis) => centre[axis] / ROOT + (next() - 0.5) * step),
      });
  }
  return { root: ROOT, cubes, clumps };
}

function toSegment(point: Vec3, from: Vec3, to: Vec3): number {
  const along = triple((axis) => to[axis] - from[axis]);
  const share =
    along.reduce((sum, x, axis) => sum + x * (point[axis] - from[axis]), 0) / Math.hypot(...along) ** 2;
  return Math.hypot(
    ...triple((axis) => point[axis] - from[axis] - Math.min(1, Math.max(0, share)) * along[axis]),
  );
}

export const WORKLOAD_NAMES = ['dense', 'shell', 'web', 'cores', 'cluster'] as const;
export type WorkloadName = (typeof WORKLOAD_NAMES)[number];

/** `deeper` adds levels, to all but `dense`. */
export const LAYOUTS: Readonly<Record<WorkloadName, (next: Random, deeper: number) => Refinement>> = {
  /** Three nested levels of 128³, in boxes of 32³. */
  dense: () => ({
    root: 128,
    cubes: [0, 64, 192].map((lo) =>
      listOf(64, (n) => ({ lo: triple((axis) => lo + 32 * digits(n, 4)[axis]), side: 32 })),
    ),
    clumps: [{ mass: 1, sigma: 0.03, at: MIDDLE }],
  }),
  /** A blast wave. */
  shell(next, deeper) {
    const radius = 0.27;
    const places = listOf(8, () => {
      const direction = triple(() => next() - 0.5);
      return triple((axis) => 0.5 + (radius * direction[axis]) / Math.hypot(...direction));
    });
    return around(4 + deeper, (point) => Math.abs(Math.hypot(...point.map((x) => x - 0.5)) - radius), places);
  },
  /** Oblique filaments. */
  web(next, deeper) {
    const knots = listOf(7, () => triple(() => 0.15 + 0.7 * next()));
    const distance = (point: Vec3): number =>
      Math.min(...knots.slice(1).map((to, i) => toSegment(point, knots[i], to)));
    return around(6 + deeper, distance, knots);
  },
  cores: (next, deeper) => cores(8, 8 + deeper, next),
  /** The same at the size of a star-formation run. */
  cluster: (next, deeper) => cores(64, 15 + deeper, next),
};
