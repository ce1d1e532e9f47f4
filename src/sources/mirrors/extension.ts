import type { Grid, GridLayout, Hierarchy, HierarchyLayout } from '../../geometry/types.js';
import type { BoxValues } from '../../problem/box-values.js';
import type { Outcome } from '../../problem/plan.js';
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
  /** Makes the extended potential exactly even or odd, which MLC does only to its tolerance. It may work in place. */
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
