/** Fits a grid to particles that have a period, or two walls, along some axis. */
import type { GridLayout, Vec3 } from '../../geometry/types.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import type { AxisBoundary } from '../../problem/boundaries.js';
import type { Cloud } from './cloud.js';
import type { ParticleSettings } from './options.js';

/** A plan is kept until its cells are this much longer than a new one's, or it has this many times the nodes on an axis. */
const [MOST_COARSENING, MOST_EXCESS] = [1.5, 2];
/** A cloud that has outgrown a plan gets this much more room on each side of an open axis. */
const HEADROOM: number = 0.1;

/** What the nodes must fill: a period, or the room between two walls. Zero for an open axis. */
const roomOf = ({ period, planes }: AxisBoundary): number =>
  planes.length > 1 ? planes[1].at - planes[0].at : Number(period);

/** The cloud as if it filled its periods and reached its walls. */
export function filling(cloud: Cloud, { boundaries }: ParticleSettings): Cloud {
  const lo = vec3((axis) =>
    roomOf(boundaries[axis]) > 0 ? (boundaries[axis].planes[0]?.at ?? 0) : cloud.lo[axis],
  );
  return {
    ...cloud,
    lo,
    hi: vec3((axis) => (roomOf(boundaries[axis]) > 0 ? lo[axis] + roomOf(boundaries[axis]) : cloud.hi[axis])),
  };
}

/** The nearest count from here up that has only the factors 2, 3 and 5, which transforms like. */
function smoothCount(least: number): number {
  const isSmooth = (count: number): boolean =>
    count === 1 || [2, 3, 5].some((factor) => count % factor === 0 && isSmooth(count / factor));
  return isSmooth(least) ? least : smoothCount(least + 1);
}

/**
 * `cloud` is from `filling`, and `cell` is what open space would give it. A period starts on a node at zero, and
 * two walls lie half a step beyond the outermost nodes. `before` is given back if it still serves.
 */
export function boundedLayout(
  { lo, hi }: Cloud,
  cell: Vec3,
  { boundaries, request }: ParticleSettings,
  before: Required<GridLayout> | undefined,
): Required<GridLayout> {
  const rooms = vec3((axis) => roomOf(boundaries[axis]));
  const counts = vec3((axis) => {
    if (request.kind === 'shape') return request.shape[axis];
    const wanted = Math.max(1, Math.round(rooms[axis] / cell[axis]));
    return request.kind === 'spacing' ? wanted : smoothCount(wanted);
  });
  // Cubes stay cubes if the periods allow it.
  const longest = rooms.indexOf(Math.max(...rooms));
  const isCubic = cell.every((step) => step === cell[0]) && request.kind === 'automatic';
  const steps = vec3((axis) =>
    rooms[axis] > 0 ? rooms[axis] / counts[axis] : isCubic ? rooms[longest] / counts[longest] : cell[axis],
  );
  const axes = AXES.map((axis) => {
    const [step, { planes }] = [steps[axis], boundaries[axis]];
    if (rooms[axis] > 0)
      return { count: counts[axis], origin: lo[axis] + (planes.length > 1 ? step / 2 : 0) };
    const anchor = planes[0]?.at ?? 0;
    const spare = before && request.kind !== 'shape' ? HEADROOM * (hi[axis] - lo[axis]) : 0;
    const [first, last] = [
      Math.floor((lo[axis] - spare - anchor) / step),
      Math.ceil((hi[axis] + spare - anchor) / step),
    ];
    const count = Math.max(last - first + 1, request.kind === 'shape' ? counts[axis] : 3);
    return { count, origin: anchor + step * (first - Math.floor((count - (last - first + 1)) / 2)) };
  });
  const serves = ({ shape, spacing, origin }: Required<GridLayout>): boolean =>
    AXES.every((axis) => {
      const step = typeof spacing === 'number' ? spacing : (spacing[axis] as number);
      const holds =
        rooms[axis] > 0 || (origin[axis] <= lo[axis] && hi[axis] <= origin[axis] + (shape[axis] - 1) * step);
      return holds && step <= MOST_COARSENING * steps[axis] && shape[axis] <= MOST_EXCESS * axes[axis].count;
    });
  if (before && serves(before)) return before;
  return {
    shape: vec3((axis) => axes[axis].count),
    spacing: steps.every((step) => Math.abs(step / steps[0] - 1) < 1e-14) ? steps[0] : steps,
    origin: vec3((axis) => axes[axis].origin),
  };
}
