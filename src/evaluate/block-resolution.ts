import { type Box, shapeOf } from '../geometry/box.js';
import { type AxisCondition, wallsOf } from '../geometry/conditions.js';
import type { GridLayout } from '../geometry/types.js';
import { AXES, type Axis, positionOf } from '../geometry/vectors.js';
import { conditionsOn } from '../problem/boundaries.js';
import type { Settings } from '../problem/settings.js';
import type { Method } from '../problem/types.js';
import { type Measured, measureRoughness, Resolution } from './resolution.js';
import { measureFaces } from './resolution-edge.js';
import { Solved } from './solved.js';

/** Some samples of a grid. */
export interface GridPortion {
  readonly box: Box;
  readonly values: Float64Array;
}

/** Whether the samples resolve the charge is judged at sixth order at least, as in one process. */
const orderOf = (method: Method): number => (method === 'spectral' ? Infinity : 6);

/** Whether the samples on one side of a grid have their own images next to them. */
function continuesByImage(condition: AxisCondition, count: number, side: number): boolean {
  if (condition.kind === 'periodic') return condition.period <= count;
  return wallsOf(condition).some(({ index }) => Math.abs(index - (side < 0 ? 0 : count - 1)) <= 0.5);
}

function measure(
  layout: GridLayout,
  { box, values }: GridPortion,
  potential: Float64Array,
  settings: Settings,
  order: number,
): Measured {
  const conditions = conditionsOn({ origin: [0, 0, 0], ...layout }, settings.boundaries);
  const grid = { shape: shapeOf(box), spacing: layout.spacing, origin: positionOf(layout, box.lo), values };
  // Differences go on into the images along the axes that the block spans.
  const [x, y, z] = settings.boundaries.map((own, axis) =>
    grid.shape[axis] === layout.shape[axis] &&
    [-1, 1].every((side) => continuesByImage(conditions[axis], layout.shape[axis], side))
      ? own
      : { period: false, planes: [] },
  );
  const solved = new Solved(grid, { ...grid, values: potential }, settings, undefined, {
    boundaries: [x, y, z],
  });
  const isOuter = (axis: Axis, side: number): boolean =>
    (side < 0 ? box.lo[axis] === 0 : box.hi[axis] === layout.shape[axis]) &&
    !continuesByImage(conditions[axis], layout.shape[axis], side);
  const faces = measureFaces(solved.lattice, [values]).filter(({ axis, side }) => isOuter(axis, side));
  return { faces, ...measureRoughness(solved, order, isOuter) };
}

function combine(parts: readonly Measured[]): Measured {
  const all = parts.flatMap(({ faces }) => faces);
  const faces = AXES.flatMap((axis) =>
    ([-1, 1] as const).map((side) => {
      const pieces = all.filter((face) => face.axis === axis && face.side === side);
      const layerCharge = pieces.reduce((sum, piece) => sum + piece.layerCharge, 0);
      return { axis, side, layerCharge, peak: pieces.reduce((most, { peak }) => Math.max(most, peak), 0) };
    }),
  );
  const { roughness } = parts.reduce((a, b) => (b.roughness.error > a.roughness.error ? b : a));
  return { faces, roughness, peak: parts.reduce((most, { peak }) => Math.max(most, peak), 0) };
}

/** The warnings of one process for the whole grid, except that no difference is taken across the edge of a block. */
export async function resolutionWarnings(
  layout: GridLayout,
  density: readonly GridPortion[],
  potential: readonly GridPortion[],
  settings: Settings,
  method: Method,
): Promise<readonly string[]> {
  const { ranks, tolerance, boundaries } = settings;
  const order = orderOf(method);
  const own = await ranks.agree(() =>
    density.map((block, i) => measure(layout, block, potential[i].values, settings, order)),
  );
  const measured = combine((await ranks.pool(own.length > 0 ? [combine(own)] : [])).flat());
  const outline = { ...layout, values: new Float64Array(1) };
  const solved = new Solved(outline, outline, settings, { order, tolerance }, { boundaries });
  return new Resolution(solved, measured).warnings;
}
