/** The quantities that the page can show, as volumes with their units. */
import type { Grid, Hierarchy } from 'freepoisson';
import { type DrawnVolume, volumeOf } from '../dist/plot/volume.js';

export type Mesh = Grid | Hierarchy;
export type Shown = 'density' | 'potential' | 'field';

export interface View {
  readonly volume: DrawnVolume;
  readonly name: string;
  readonly unit?: string;
  /** For a field: its x, y and z components. `volume` then has its magnitude. */
  readonly vectors?: readonly DrawnVolume[];
}

const boxesOf = (mesh: Mesh): Grid[] => ('levels' in mesh ? mesh.levels.flat() : [mesh]);

/** The same boxes with other values. */
export function withValues(mesh: Mesh, valuesOf: (values: Float64Array, box: number) => Float64Array): Mesh {
  let count = 0;
  const changed = (grid: Grid): Grid => ({ ...grid, values: valuesOf(grid.values, count++) });
  return 'levels' in mesh
    ? { ...mesh, levels: mesh.levels.map((boxes) => boxes.map(changed)) }
    : changed(mesh);
}

/** `potential` lends its atoms. */
export function fieldView(components: readonly Mesh[], potential: Mesh, unit: string | undefined): View {
  const [y, z] = components.slice(1).map(boxesOf);
  const magnitude = withValues(components[0], (x, box) =>
    x.map((value, n) => Math.hypot(value, y[box].values[n], z[box].values[n])),
  );
  return {
    volume: volumeOf({ ...magnitude, metadata: potential.metadata }),
    name: 'field strength',
    unit,
    vectors: components.map(volumeOf),
  };
}
