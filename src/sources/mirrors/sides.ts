/** Where the samples lie with respect to a plane. */

import type { GridLayout } from '../../geometry/types.js';
import { AXES, cellVolume, stepVectors } from '../../geometry/vectors.js';
import type { BoxValues } from '../../problem/box-values.js';
import { bothSidesWarning, FILE_SLACK, type Plane, STRAY_SHARE } from './planes.js';

interface Heights {
  readonly first: number;
  /** For a step along each index. */
  readonly rises: readonly number[];
  readonly lowest: number;
  readonly highest: number;
}

/** The heights over the plane of a box's samples, in units of its longest step across the plane. */
function heightsOf({ shape, spacing, origin }: Required<GridLayout>, { axis, at }: Plane): Heights {
  const across = stepVectors(spacing).map((step) => step[axis]);
  const unit = Math.max(...across.map(Math.abs));
  const rises = across.map((rise) => rise / unit);
  const first = (origin[axis] - at) / unit;
  const [lowest, highest] = [Math.min, Math.max].map((pick) =>
    AXES.reduce((sum: number, index) => sum + pick(0, rises[index] * (shape[index] - 1)), first),
  );
  return { first, rises, lowest, highest };
}

/** Whether a plane passes through samples, or between them. */
export function cutsSamples(boxes: readonly Required<GridLayout>[], plane: Plane): boolean {
  const heights = boxes.map((box) => heightsOf(box, plane));
  return !(
    heights.every(({ lowest }) => lowest > FILE_SLACK) ||
    heights.every(({ highest }) => highest < -FILE_SLACK)
  );
}

/**
 * Halves, in place, the samples on a plane: with their images they then count once. Gives a warning if there
 * is charge on both sides.
 */
export function shareWithImages(
  boxes: readonly Required<GridLayout>[],
  density: BoxValues,
  plane: Plane,
): string[] {
  const heights = boxes.map((box) => heightsOf(box, plane));
  let [below, above] = [0, 0];
  for (const [id, { shape, spacing }] of boxes.entries()) {
    const { first, rises } = heights[id];
    const [values, volume, rise] = [density[id], cellVolume(spacing), rises[2]];
    for (let i = 0, n = 0; i < shape[0]; i++) {
      for (let j = 0; j < shape[1]; j++) {
        const start = first + i * rises[0] + j * rises[1];
        for (let k = 0; k < shape[2]; k++, n++) {
          const height = start + k * rise;
          if (height > FILE_SLACK) above += volume * Math.abs(values[n]);
          else if (height < -FILE_SLACK) below += volume * Math.abs(values[n]);
          else values[n] /= 2;
        }
      }
    }
  }
  return Math.min(below, above) > STRAY_SHARE * (below + above) ? [bothSidesWarning(plane)] : [];
}
