import type { Metadata } from '../../geometry/metadata.js';
import { AXES, type Steps, vec3 } from '../../geometry/vectors.js';
import { numbersIn } from '../core/decimal.js';
import type { ReadContext } from '../core/format.js';
import { crystalEdges, toVec3 } from '../core/layout.js';

/** The metadata of particles in a box with these edges, which repeats along some of them. */
export function cellMetadata(edges: Steps, isPeriodic: readonly boolean[], { warn }: ReadContext): Metadata {
  const boxSize = vec3((axis) => Math.hypot(...edges[axis]));
  const axes = AXES.filter((axis) => isPeriodic[axis] && boxSize[axis] > 0);
  if (axes.some((axis) => Math.abs(edges[axis][axis]) < (1 - 1e-12) * boxSize[axis]))
    warn('the periodic cell is skewed or rotated, and --periodic repeats particles along x, y and z only');
  const periodic = Object.fromEntries(axes.map((axis) => ['xyz'[axis], boxSize[axis]]));
  return { ...(boxSize.some((edge) => edge > 0) && { boxSize }), ...(axes.length > 0 && { periodic }) };
}

/** The same from a record that starts with a, b, c, α, β and γ. Edges of 1 stand for no cell. */
export function crystalMetadata(record: string, context: ReadContext): Metadata {
  const numbers = numbersIn(record.trim().split(/\s+/, 6).join(' '));
  if (numbers?.length !== 6 || !numbers.every((x) => x > 1)) return {};
  const edges = crystalEdges(toVec3(numbers), toVec3(numbers, 3));
  return edges.flat().every(Number.isFinite) ? cellMetadata(edges, [true, true, true], context) : {};
}
