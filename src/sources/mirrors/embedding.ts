import type { GridLayout, HierarchyLayout, Spacing, Vec3 } from '../../geometry/types.js';
import type { Allocate } from '../../numerics/axis-map.js';
import type { BoxValues } from '../../problem/box-values.js';
import type { Samples } from './samples.js';

/** Between the caller's samples and those that are solved, which fill each period once and reach each wall. */
export interface Embedding {
  readonly samples: Samples;
  readonly domain: GridLayout | HierarchyLayout;
  /** Domains with the same key can share a plan, by rescaling it. */
  readonly key: string;
  /** Set if the caller's samples and values are already those of the domain. */
  readonly isIdentity: boolean;
  /** Walls, and periods that are numbers, stay as they are, so the domain may change. */
  rescaled(spacing: Spacing, origin: Vec3 | undefined): Embedding;
  /** The density on the domain. */
  spread(density: BoxValues, allocate: Allocate): BoxValues;
  /** The domain's potential, or a component of its field, on the caller's samples. */
  restrict(values: BoxValues, component: number | undefined, allocate: Allocate): BoxValues;
  /** That of the caller's samples, where it is not the domain's. */
  charge?(density: BoxValues): number;
  warnings?(density: BoxValues): string[];
}
