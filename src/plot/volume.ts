/** A grid or a hierarchy as pictures need it: boxes in space, whatever their axes. */

import type { Grid, Hierarchy, Vec3 } from '../geometry/types.js';
import {
  AXES,
  type Bounds,
  cross,
  dot,
  positionOf,
  type Steps,
  stepVectors,
  vec3,
} from '../geometry/vectors.js';
import { atomsOf, type DrawnAtom, SMALL_MOLECULE } from './atoms.js';
import { type ColourRange, colourRangeOf } from './colour-range.js';

export interface DrawnBox {
  readonly grid: Grid;
  readonly level: number;
  /** Index `a` of a position is `duals[a] · (position − origin)`. */
  readonly duals: Steps;
  /** How far the box reaches past its outer samples, in steps. */
  readonly rim: number;
  /** Bit `a` of a corner's number is set at the upper end of index `a`. */
  readonly corners: readonly Vec3[];
  readonly bounds: Bounds;
}

/** Of the finite values. */
interface Extremes {
  readonly min: number;
  readonly max: number;
  /** The position of the largest magnitude. Among equals, the one nearest to the middle. */
  readonly peak: Vec3;
  readonly nonFinite: number;
}

export interface DrawnVolume extends Extremes {
  /** Coarsest first. */
  readonly blocks: readonly DrawnBox[];
  readonly bounds: Bounds;
  readonly atoms: readonly DrawnAtom[];
  /** Whether it has atoms, or a length unit of their size. */
  readonly isMolecule: boolean;
  /** The defaults: what the colours span, and where the slices cross. */
  readonly shown: ColourRange;
  readonly focus: Vec3;
}

/** In steps: the rounding that may put a point on a box's face just outside it. */
export const SLACK: number = 1e-6;

function boundsOf(points: readonly Vec3[]): Bounds {
  return {
    lo: vec3((axis) => points.reduce((min, point) => Math.min(min, point[axis]), Infinity)),
    hi: vec3((axis) => points.reduce((max, point) => Math.max(max, point[axis]), -Infinity)),
  };
}

function blockOf(grid: Grid, level: number, rim: number): DrawnBox {
  const steps = stepVectors(grid.spacing);
  const [a, b, c] = AXES.map((axis) => {
    const normal = cross(steps[(axis + 1) % 3], steps[(axis + 2) % 3]);
    return vec3((i) => normal[i] / dot(normal, steps[axis]));
  });
  const corners = Array.from({ length: 8 }, (_, corner) =>
    positionOf(
      grid,
      vec3((axis) => ((corner >> axis) & 1 ? grid.shape[axis] - 1 + rim : -rim)),
    ),
  );
  return { grid, level, duals: [a, b, c], rim, corners, bounds: boundsOf(corners) };
}

function extremesOf(blocks: readonly DrawnBox[], { lo, hi }: Bounds): Extremes {
  let [min, max, nonFinite] = [Infinity, -Infinity, 0];
  for (const { grid } of blocks) {
    const { values } = grid;
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (!Number.isFinite(value)) nonFinite++;
      else {
        if (value < min) min = value;
        if (value > max) max = value;
      }
    }
  }
  const middle = vec3((axis) => (lo[axis] + hi[axis]) / 2);
  const largest = max >= -min ? max : min;
  let [peak, nearest] = [middle, Infinity];
  for (const { grid } of min < max ? blocks : []) {
    const [, ny, nz] = grid.shape;
    const [a, b, c] = stepVectors(grid.spacing);
    const [x0, y0, z0] = vec3((axis) => (grid.origin?.[axis] ?? 0) - middle[axis]);
    for (let at = grid.values.indexOf(largest); at >= 0; at = grid.values.indexOf(largest, at + 1)) {
      const i = Math.floor(at / (ny * nz));
      const j = Math.floor(at / nz) % ny;
      const k = at % nz;
      const distance =
        (x0 + i * a[0] + j * b[0] + k * c[0]) ** 2 +
        (y0 + i * a[1] + j * b[1] + k * c[1]) ** 2 +
        (z0 + i * a[2] + j * b[2] + k * c[2]) ** 2;
      if (distance < nearest) [peak, nearest] = [positionOf(grid, [i, j, k]), distance];
    }
  }
  return min <= max ? { min, max, peak, nonFinite } : { min: 0, max: 0, peak, nonFinite };
}

export function volumeOf(mesh: Grid | Hierarchy): DrawnVolume {
  const levels = 'levels' in mesh ? mesh.levels : [[mesh]];
  const onNodes = 'levels' in mesh && mesh.centering === 'node';
  // A refined box of nodes ends on its outer nodes. Any other sample stands for the cell around it.
  const blocks = levels.flatMap((grids, level) =>
    grids.map((grid) => blockOf(grid, level, onNodes && level > 0 ? 0 : 0.5)),
  );
  const bounds = boundsOf(blocks.flatMap((block) => [block.bounds.lo, block.bounds.hi]));
  const extremes = extremesOf(blocks, bounds);
  const atoms = atomsOf(mesh.metadata);
  const whole = { min: extremes.min, max: extremes.max };
  const shown = 'levels' in mesh ? whole : colourRangeOf(mesh, atoms, whole);
  const middle = vec3((axis) => {
    const mean = atoms.reduce((sum, { position }) => sum + position[axis], 0) / atoms.length;
    return Math.max(bounds.lo[axis], Math.min(bounds.hi[axis], mean));
  });
  return {
    blocks,
    bounds,
    ...extremes,
    atoms,
    isMolecule: atoms.length > 0 || mesh.metadata?.lengthUnit !== undefined,
    shown,
    focus: atoms.length > SMALL_MOLECULE ? middle : extremes.peak,
  };
}

/** The fractional index of a position. */
export function indexIn({ grid, duals }: DrawnBox, position: Vec3): Vec3 {
  const offset = vec3((axis) => position[axis] - (grid.origin?.[axis] ?? 0));
  return vec3((axis) => dot(duals[axis], offset));
}

export interface ShownSample {
  readonly position: Vec3;
  readonly value: number;
  readonly level: number;
}

/** The nearest sample of the finest box that holds a position, if one does. */
export function sampleNear({ blocks }: DrawnVolume, position: Vec3): ShownSample | undefined {
  for (const block of blocks.toReversed()) {
    const { shape, values } = block.grid;
    const index = indexIn(block, position);
    const reach = block.rim + SLACK;
    if (!AXES.every((axis) => index[axis] >= -reach && index[axis] <= shape[axis] - 1 + reach)) continue;
    const [i, j, k] = vec3((axis) => Math.max(0, Math.min(shape[axis] - 1, Math.round(index[axis]))));
    const value = values[(i * shape[1] + j) * shape[2] + k];
    return { position: positionOf(block.grid, [i, j, k]), value, level: block.level };
  }
  return undefined;
}

/** The part of the volume that is `zoom` times smaller, as nearly centred on `at` as the edges allow. */
export function zoomed({ lo, hi }: Bounds, at: Vec3, zoom: number): Bounds {
  const size = vec3((axis) => (hi[axis] - lo[axis]) / zoom);
  const from = vec3((axis) => Math.max(lo[axis], Math.min(hi[axis] - size[axis], at[axis] - size[axis] / 2)));
  return { lo: from, hi: vec3((axis) => from[axis] + size[axis]) };
}
