/** A particles' grid with its margin, as the solver and the transfers see it. */
import { SampleGeometry } from '../../evaluate/lattice.js';
import type { Grid, GridLayout } from '../../geometry/types.js';
import { AXES, positionOf, vec3 } from '../../geometry/vectors.js';
import { type AxisMap, mapAxes } from '../../numerics/axis-map.js';
import { conditionsOn, isBounded } from '../../problem/boundaries.js';
import { MARGIN, type MeshFrame } from '../../solvers/particles/mesh-transfer.js';
import type { ParticleSettings } from './options.js';

/** The nodes that stand for a period, or for the room between two walls, may end half a step short of it. */
const BOUNDED_SLACK: number = 0.5 + 1e-9;

export function withMargin(layout: Required<GridLayout>): Required<GridLayout> {
  const shape = vec3((axis) => layout.shape[axis] + 2 * MARGIN);
  return { shape, spacing: layout.spacing, origin: positionOf(layout, [-MARGIN, -MARGIN, -MARGIN]) };
}

export function withoutMargin({ shape, values }: Grid, layout: Required<GridLayout>): Grid {
  const maps = AXES.map(
    (along): AxisMap => ({ along, length: layout.shape[along], terms: (n) => [[n + MARGIN, 1]] }),
  );
  return { ...layout, values: mapAxes(values, shape, maps) };
}

/** Points count as on the grid up to `slack` steps beyond it. */
export function frameOf(
  layout: Required<GridLayout>,
  { deposit, boundaries }: ParticleSettings,
  slack: number,
): MeshFrame {
  const padded = withMargin(layout);
  const { origin, duals } = new SampleGeometry({ ...padded, values: new Float64Array(0) });
  const conditions = isBounded(boundaries) ? conditionsOn(layout, boundaries) : [];
  return {
    shape: padded.shape,
    order: deposit === 'tsc' ? 3 : 2,
    axes: [origin, ...duals].flat(),
    periods: vec3((axis) => {
      const condition = conditions[axis];
      return condition?.kind === 'periodic' ? condition.period : 0;
    }),
    slack: vec3((axis) => (['periodic', 'closed'].includes(conditions[axis]?.kind) ? BOUNDED_SLACK : slack)),
  };
}
