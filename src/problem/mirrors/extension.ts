import type { Grid, GridLayout, Hierarchy, HierarchyLayout } from '../../grid/types.js';
import type { BoxValues } from '../evaluation/lattice.js';
import type { Outcome } from '../plan.js';
import type { Plane } from './planes.js';

/**
 * The free-space problem that stands in for a mirrored one. Its samples take in the caller's, and those of the
 * images in near planes. Arrays are one for each box, in the order of the levels.
 */
export interface Extension {
  readonly layout: GridLayout | HierarchyLayout;
  /** Extensions with the same key can share a plan, by rescaling it. */
  readonly key: string;
  /** The planes whose images are part of the extended density. */
  readonly unfolded: readonly Plane[];
  /** The planes whose images `restrict` reads from empty samples of the extended potential. */
  readonly padded: readonly Plane[];
  /** The extended density, from the caller's with its samples on planes halved. */
  spread(density: BoxValues): BoxValues;
  /** Makes the extended potential exactly even or odd, which MLC does only to its tolerance. */
  symmetrise(potential: BoxValues): BoxValues;
  /** An extended potential, or a component of its field, on the caller's samples. */
  restrict(values: BoxValues, component?: number): BoxValues;
  /** ∫ over the caller's samples, of values that are halved on planes. */
  integrate(values: BoxValues): number;
  /** The charge and energy of the caller's samples. `potential` is the restricted one. */
  totals(
    extended: Outcome<Grid | Hierarchy>,
    density: BoxValues,
    potential: BoxValues,
  ): { readonly charge: number; readonly energy: number };
}

/** The arrays as a plan takes them: one for a grid, and lists by level for a hierarchy. */
export function nested(
  layout: GridLayout | HierarchyLayout,
  values: BoxValues,
): Float64Array | Float64Array[][] {
  let id = 0;
  return 'levels' in layout ? layout.levels.map((boxes) => boxes.map(() => values[id++])) : values[0];
}

export function withValues(layout: GridLayout | HierarchyLayout, values: BoxValues): Grid | Hierarchy {
  if (!('levels' in layout)) return { ...layout, values: values[0] };
  let id = 0;
  return {
    ...layout,
    levels: layout.levels.map((boxes) => boxes.map((box) => ({ ...box, values: values[id++] }))),
  };
}

export function products(a: BoxValues, b: BoxValues): BoxValues {
  return a.map((values, id) => {
    const [result, other] = [values.slice(), b[id]];
    for (let n = 0; n < result.length; n++) result[n] *= other[n];
    return result;
  });
}

export function sumOf(values: Float64Array): number {
  let sum = 0;
  for (let n = 0; n < values.length; n++) sum += values[n];
  return sum;
}
