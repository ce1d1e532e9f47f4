import type { Metadata } from './metadata.js';

export type Vec3 = readonly [number, number, number];

/** One step for all axes, a step for each axis, or three step vectors (rotated or skewed axes). */
export type Spacing = number | Vec3 | readonly [Vec3, Vec3, Vec3];

/** Where a grid's samples lie. Sample (i, j, k) has index `(i*ny + j)*nz + k`, as in NumPy. */
export interface GridLayout {
  readonly shape: Vec3;
  readonly spacing: Spacing;
  /** The position of the first sample. Default zero. */
  readonly origin?: Vec3;
}

export interface Grid extends GridLayout {
  readonly values: Float64Array;
  readonly metadata?: Metadata;
}

/** Where a hierarchy's samples lie: levels of boxes in physical coordinates, coarsest first. */
export interface HierarchyLayout<Box extends GridLayout = GridLayout> {
  /** With `'cell'`, a box's `origin` is the centre of its first cell. */
  readonly centering: 'node' | 'cell';
  /** What cell values are. Default `'point'`. */
  readonly samples?: 'point' | 'average';
  readonly levels: readonly (readonly Box[])[];
}

/** Nested boxes with values. Finer data replace what they cover. */
export interface Hierarchy extends HierarchyLayout<Grid> {
  readonly metadata?: Metadata;
}

/** Values on samples, as against particles. */
export type GridData = Grid | Hierarchy;

export interface Particles {
  /** xyz triples. */
  readonly positions: Float64Array;
  readonly charges: Float64Array;
  readonly metadata?: Metadata;
}
