// A hierarchy's boxes as whole-number indices, which is how the AMR formats see them.
import { FreePoissonError } from '../../base/errors.js';
import type { Grid, Hierarchy, Vec3 } from '../../geometry/types.js';
import { pointCount, vec3 } from '../../geometry/vectors.js';
import { originOf, requireAligned } from './layout.js';

export interface IndexBox {
  /** The index of the first sample. */
  readonly lo: Vec3;
  readonly shape: Vec3;
}

export interface LatticeLevel {
  readonly steps: Vec3;
  readonly boxes: readonly (IndexBox & { readonly grid: Grid })[];
}

export interface LevelLattices {
  /** The low corner of the coarsest level, where every level has index zero. */
  readonly corner: Vec3;
  /** The position of the coarsest level's sample of index zero. */
  readonly first: Vec3;
  /** The size of the box around the coarsest level. */
  readonly shape: Vec3;
  /** The levels that have boxes. */
  readonly levels: readonly LatticeLevel[];
}

/** Files round their coordinates: this much of a cell is forgiven. */
const SLACK = 1e-2;

function nearestIndex(value: number, what: string): number {
  if (Math.abs(value - Math.round(value)) <= SLACK) return Math.round(value) + 0;
  throw new FreePoissonError('INVALID_INPUT', `${what} is not aligned with the coarsest level`);
}

/** Each level's steps come out as an exact fraction of the coarsest. */
export function latticeOf(hierarchy: Hierarchy): LevelLattices {
  const filled = hierarchy.levels.filter((level) => level.length > 0);
  const inset = hierarchy.centering === 'cell' ? 0.5 : 0;
  const stepsOf = (grid: Grid): Vec3 => requireAligned(grid.spacing, 'a hierarchy');
  const coarse = stepsOf(filled[0][0]);
  const first = vec3((axis) =>
    filled[0].reduce((min, grid) => Math.min(min, originOf(grid)[axis]), Infinity),
  );
  const corner = vec3((axis) => first[axis] - inset * coarse[axis]);

  let steps = coarse;
  const levels = filled.map((grids, level): LatticeLevel => {
    const [above, stated] = [steps, stepsOf(grids[0])];
    steps = vec3((axis) => above[axis] / nearestIndex(above[axis] / stated[axis], `level ${level}`));
    const boxes = grids.map((grid, index) => {
      const what = `box ${index} of level ${level}`;
      const own = stepsOf(grid);
      if (!own.every((step, axis) => Math.abs(step / steps[axis] - 1) < 1e-4)) {
        throw new FreePoissonError('INVALID_INPUT', `${what} has spacing ${own}, not ${steps}`);
      }
      const lo = vec3((axis) =>
        nearestIndex((originOf(grid)[axis] - corner[axis]) / steps[axis] - inset, what),
      );
      return { grid, lo, shape: grid.shape };
    });
    return { steps, boxes };
  });
  const shape = vec3((axis) =>
    levels[0].boxes.reduce((max, box) => Math.max(max, box.lo[axis] + box.shape[axis]), 0),
  );
  return { corner, first, shape, levels };
}

/** Whether boxes, which may overlap, leave no gap in the box from zero to `shape` that holds them. */
export function fills(shape: Vec3, boxes: readonly IndexBox[]): boolean {
  if (boxes.reduce((sum, box) => sum + pointCount(box.shape), 0) < pointCount(shape)) return false;
  if (boxes.length === 1) return true;
  const covered = new Uint8Array(pointCount(shape));
  for (const {
    lo,
    shape: [nx, ny, nz],
  } of boxes) {
    for (let i = lo[0]; i < lo[0] + nx; i++) {
      for (let j = lo[1]; j < lo[1] + ny; j++) {
        const start = (i * shape[1] + j) * shape[2] + lo[2];
        covered.fill(1, start, start + nz);
      }
    }
  }
  return !covered.includes(0);
}

/** For each box of a level, counted as in `Lattice`, its grid in each of several like hierarchies. */
export function boxesAt(hierarchies: readonly Hierarchy[], level: number): Grid[][] {
  const grids = hierarchies.map(({ levels }) => levels.filter((boxes) => boxes.length > 0)[level]);
  return grids[0].map((_, box) => grids.map((boxes) => boxes[box]));
}
