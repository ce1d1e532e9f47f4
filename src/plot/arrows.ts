/** Arrows along a vector field, drawn over a slice. */
import { vec3 } from '../geometry/vectors.js';
import type { Cut } from './slice.js';
import { short, stroke } from './svg.js';
import { type DrawnVolume, sampleNear } from './volume.js';

/** In pixels. */
const PITCH: number = 22;
const LENGTH: number = 15;

/** All are equally long in space, so one that leaves the plane looks shorter. `components` are x, y and z. */
export function arrows(
  components: readonly DrawnVolume[],
  { across, up, at, bounds: { lo, hi } }: Cut,
  width: number,
  height: number,
): string[] {
  const [columns, rows] = [width, height].map((length) => Math.max(1, Math.round(length / PITCH)));
  let path = '';
  for (let i = 0.5; i < columns; i++) {
    for (let j = 0.5; j < rows; j++) {
      const position = vec3((axis) =>
        axis === across || axis === up
          ? lo[axis] + (axis === up ? j / rows : i / columns) * (hi[axis] - lo[axis])
          : at,
      );
      const vector = components.map((component) => sampleNear(component, position)?.value ?? 0);
      const [x, y] = [vector[across], -vector[up]].map((value) => (LENGTH * value) / Math.hypot(...vector));
      if (!(Math.hypot(x, y) > 2)) continue;
      const tip = `${short((width * i) / columns + x / 2)} ${short(height * (1 - j / rows) + y / 2)}`;
      const barb = (side: number): string =>
        `M${tip}l${short(-0.3 * x + side * 0.2 * y)} ${short(-0.3 * y - side * 0.2 * x)}`;
      path += `M${tip}l${short(-x)} ${short(-y)}${barb(1)}${barb(-1)}`;
    }
  }
  return [
    stroke(path, { stroke: '#000', 'stroke-width': 2.2, 'stroke-opacity': 0.35, 'stroke-linecap': 'round' }),
    stroke(path, { class: 'arrows', stroke: '#fff', 'stroke-width': 0.9, 'stroke-linecap': 'round' }),
  ];
}
