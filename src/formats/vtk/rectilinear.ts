import type { GridLayout } from '../../geometry/types.js';
import { AXES, stepVectors, vec3 } from '../../geometry/vectors.js';
import { unsupported } from '../core/errors.js';
import { checkedSpacing, evenAxis } from '../core/layout.js';

/** The position of the first point, and the steps, of a rectilinear grid whose steps are even. */
export function evenPoints(coordinates: readonly Float64Array[]): Required<Omit<GridLayout, 'shape'>> {
  const axes = AXES.map((axis) => {
    const even = evenAxis(coordinates[axis]);
    if (even) return even;
    throw unsupported(
      `the steps along ${'xyz'[axis]} are not even: resample the grid, as ParaView's Resample To Image does`,
    );
  });
  return {
    origin: vec3((axis) => axes[axis].first),
    spacing: checkedSpacing(stepVectors(vec3((axis) => axes[axis].step))),
  };
}
