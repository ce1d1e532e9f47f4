// Between a grid and a hierarchy of one level, so that either can go into the other's formats.
import { allocateValues } from '../base/allocate.js';
import type { Grid, Hierarchy } from '../geometry/types.js';
import { pointCount } from '../geometry/vectors.js';
import { unsupported } from './core/errors.js';
import { fills, latticeOf } from './core/lattice.js';

/** A grid's samples become the centres of cells. */
export function asHierarchy(mesh: Grid | Hierarchy): Hierarchy {
  return 'levels' in mesh ? mesh : { centering: 'cell', samples: 'point', levels: [[mesh]] };
}

export function asSingleGrid(mesh: Grid | Hierarchy, format: string): Grid {
  if (!('levels' in mesh)) return mesh;
  const levels = mesh.levels.filter((level) => level.length > 0);
  const refuse = (why: string): Error =>
    unsupported(`${format} holds one grid, and ${why}: write a .vthb, or a plotfile (no extension)`);
  if (levels.length > 1) throw refuse(`the data have ${levels.length} levels`);
  if (levels[0].length === 1) return { ...levels[0][0], metadata: mesh.metadata };

  const {
    first,
    shape,
    levels: [{ steps, boxes }],
  } = latticeOf({ ...mesh, levels });
  if (!fills(shape, boxes)) throw refuse('the boxes do not fill one');
  const values = allocateValues(pointCount(shape));
  for (const { grid, lo } of boxes) {
    const [nx, ny, nz] = grid.shape;
    for (let row = 0; row < nx * ny; row++) {
      const [i, j] = [lo[0] + Math.floor(row / ny), lo[1] + (row % ny)];
      values.set(grid.values.subarray(row * nz, (row + 1) * nz), (i * shape[1] + j) * shape[2] + lo[2]);
    }
  }
  return { shape, spacing: steps, origin: first, values, metadata: mesh.metadata };
}
