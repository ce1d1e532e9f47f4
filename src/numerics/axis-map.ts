import { allocateValues } from '../base/allocate.js';
import type { Vec3 } from '../geometry/types.js';
import { type Axis, vec3 } from '../geometry/vectors.js';
import type { Terms } from '../kernels/row-matrix.js';

export interface AxisMap {
  readonly along: Axis;
  readonly length: number;
  /** One result, as a weighted sum of inputs. Indices past the input's ends count as zero. */
  terms(index: number): Terms;
}

function applyMap(values: Float64Array, shape: Vec3, { along, length, terms }: AxisMap): Float64Array {
  const count = shape[along];
  const run = along === 2 ? 1 : along === 1 ? shape[2] : shape[1] * shape[2];
  const blocks = values.length / (count * run);
  const result = allocateValues(blocks * length * run, false);
  const flat = Array.from({ length }, (_, to) => terms(to).map(([from, weight]) => ({ to, from, weight })))
    .flat()
    .filter(({ from, weight }) => from >= 0 && from < count && weight !== 0);
  const writes = Uint32Array.from(flat, ({ to }) => to);
  const reads = Uint32Array.from(flat, ({ from }) => from);
  const weights = Float64Array.from(flat, ({ weight }) => weight);
  for (let block = 0; block < blocks; block++) {
    for (let term = 0; term < weights.length; term++) {
      const write = (block * length + writes[term]) * run;
      const read = (block * count + reads[term]) * run;
      const weight = weights[term];
      for (let n = 0; n < run; n++) result[write + n] += weight * values[read + n];
    }
  }
  return result;
}

/** Applies the maps in turn. With none, the result is `values` itself. */
export function mapAxes(values: Float64Array, shape: Vec3, maps: readonly AxisMap[]): Float64Array {
  if (maps.length === 0) return values;
  const [map, ...rest] = maps;
  const next = vec3((axis) => (axis === map.along ? map.length : shape[axis]));
  return mapAxes(applyMap(values, shape, map), next, rest);
}
