/** The arrays that `field()` fills: the caller's `out`, checked, or new ones. */
import { allocateValues } from '../base/allocate.js';
import type { Grid, Hierarchy } from '../geometry/types.js';
import { checkOutput, invalid, show } from '../geometry/validate.js';
import { AXES } from '../geometry/vectors.js';
import { type BoxValues, boxesOf, valuesOf, withValues } from '../problem/box-values.js';
import { allocateBoxes, checkBoxOutputs } from '../problem/level-values.js';
import { checkOptions } from '../problem/settings.js';

type Data = Grid | Hierarchy;

/** By component. `inputs` are the arrays beside the potential's that the field is worked out from. */
export function fieldArrays(
  options: unknown,
  potential: Data,
  inputs: BoxValues = [],
  allocate: (count: number) => Float64Array = (count) => allocateValues(count, false),
): BoxValues[] {
  if (options !== undefined) checkOptions(options, { out: [() => true, ''] });
  const { out } = (options ?? {}) as { out?: unknown };
  if (out === undefined) return AXES.map(() => allocateBoxes([boxesOf(potential)], allocate)[0]);
  if (!Array.isArray(out) || out.length !== 3)
    throw invalid(`out must be a list of three, for the x, y and z components, not ${show(out)}`);
  const arrays = AXES.map((axis) =>
    'levels' in potential
      ? checkBoxOutputs(out[axis], potential.levels, [], `out[${axis}]`).flat()
      : [checkOutput(out[axis], potential.shape, [], `out[${axis}]`)],
  );
  requireApart(arrays.flat(), [...valuesOf(potential), ...inputs]);
  return arrays;
}

function requireApart(outputs: BoxValues, inputs: BoxValues): void {
  const byBuffer = new Map<ArrayBufferLike, { array: Float64Array; isOutput: boolean }[]>();
  for (const array of outputs) {
    const entry = { array, isOutput: true };
    if (!byBuffer.get(array.buffer)?.push(entry)) byBuffer.set(array.buffer, [entry]);
  }
  for (const array of inputs) byBuffer.get(array.buffer)?.push({ array, isOutput: false });
  for (const entries of byBuffer.values()) {
    let [outputsEnd, inputsEnd] = [0, 0];
    for (const { array, isOutput } of entries.sort((a, b) => a.array.byteOffset - b.array.byteOffset)) {
      const [start, end] = [array.byteOffset, array.byteOffset + array.byteLength];
      if (isOutput && start < outputsEnd) throw invalid('two of the arrays in out overlap');
      if (start < (isOutput ? inputsEnd : outputsEnd))
        throw invalid('out overlaps the potential or the density, from which the field is worked out');
      if (isOutput) outputsEnd = end;
      else inputsEnd = Math.max(inputsEnd, end);
    }
  }
}

/** The components laid out as the potential, and named. */
export function asField<D extends Data>(potential: D, arrays: readonly BoxValues[]): readonly [D, D, D] {
  const [x, y, z] = AXES.map((axis) => ({
    ...(withValues(potential, arrays[axis]) as D),
    metadata: { ...potential.metadata, name: `field_${'xyz'[axis]}` },
  }));
  return [x, y, z];
}
