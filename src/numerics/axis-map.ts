/** Operators along an axis in plain JavaScript, for whole arrays. `AxisOperator` is for blocks in a machine's heap. */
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

/** Gives a zeroed array. */
export type Allocate = (count: number) => Float64Array;

/** Terms in the order of their results. */
interface FlatTerms {
  readonly writes: Int32Array;
  readonly reads: Int32Array;
  readonly weights: Float64Array;
}

// A result's first term is stored and not added, since reading a fresh page first would make it fault twice.
function mapCells(
  result: Float64Array,
  values: Float64Array,
  { writes, reads, weights }: FlatTerms,
  count: number,
  length: number,
): void {
  for (let from = 0, to = 0; from < values.length; from += count, to += length) {
    for (let term = 0, last = -1, sum = 0; term < weights.length; term++) {
      const write = writes[term];
      sum = (write === last ? sum : 0) + weights[term] * values[from + reads[term]];
      result[to + write] = sum;
      last = write;
    }
  }
}

function mapRuns(
  result: Float64Array,
  values: Float64Array,
  { writes, reads, weights }: FlatTerms,
  count: number,
  length: number,
  run: number,
): void {
  for (let block = 0; block * count * run < values.length; block++) {
    for (let term = 0; term < weights.length; term++) {
      const write = (block * length + writes[term]) * run;
      const read = (block * count + reads[term]) * run;
      const weight = weights[term];
      if (term > 0 && writes[term - 1] === writes[term])
        for (let n = 0; n < run; n++) result[write + n] += weight * values[read + n];
      else for (let n = 0; n < run; n++) result[write + n] = 0 + weight * values[read + n];
    }
  }
}

function applyMap(
  values: Float64Array,
  shape: Vec3,
  { along, length, terms }: AxisMap,
  allocate: Allocate,
): Float64Array {
  const count = shape[along];
  const run = along === 2 ? 1 : along === 1 ? shape[2] : shape[1] * shape[2];
  const result = allocate((values.length / count) * length);
  const list = Array.from({ length }, (_, to) => terms(to).map(([from, weight]) => ({ to, from, weight })))
    .flat()
    .filter(({ from, weight }) => from >= 0 && from < count && weight !== 0);
  const flat: FlatTerms = {
    writes: Int32Array.from(list, ({ to }) => to),
    reads: Int32Array.from(list, ({ from }) => from),
    weights: Float64Array.from(list, ({ weight }) => weight),
  };
  if (run === 1) mapCells(result, values, flat, count, length);
  else mapRuns(result, values, flat, count, length, run);
  return result;
}

/** Applies the maps in turn. With none, the result is `values` itself. */
export function mapAxes(
  values: Float64Array,
  shape: Vec3,
  maps: readonly AxisMap[],
  allocate: Allocate = (count) => allocateValues(count, false),
): Float64Array {
  if (maps.length === 0) return values;
  const [map, ...rest] = maps;
  const next = vec3((axis) => (axis === map.along ? map.length : shape[axis]));
  return mapAxes(applyMap(values, shape, map, allocate), next, rest, allocate);
}
