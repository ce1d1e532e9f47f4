// The geometry of a grid in an .npz that has arrays of coordinates in place of `origin` and `spacing`.
import type { Spacing, Vec3 } from '../geometry/types.js';
import { AXES, stepVectors, vec3 } from '../geometry/vectors.js';
import { invalid, quote } from './core/errors.js';
import type { ReadContext } from './core/format.js';
import { checkedSpacing, describeShape, evenAxis } from './core/layout.js';
import { isNumeric } from './npy-header.js';
import type { StoredArray } from './particles/numpy.js';

export interface Placement {
  readonly origin: Vec3;
  readonly spacing: Spacing;
}

/** The arrays named like `x`, `Y`, `z_edges` or `xx`, if there is one for each axis. */
export function coordinateArrays<Stored extends StoredArray>(
  arrays: readonly Stored[],
): Stored[] | undefined {
  const found = ['x', 'y', 'z'].map((axis) => {
    const name = new RegExp(
      `^((grid|edges|axis|coords?)_?)?${axis}_?(${axis}|[scgv]|grid|edges|axis|coords?|cent(er|re)s|vals|values)?$`,
      'i',
    );
    const named = arrays.filter((array) => name.test(array.name) && isNumeric(array.header));
    return (
      named.find(({ header }) => header.shape.length === 1) ??
      named.find(({ header }) => header.shape.length === 3)
    );
  });
  return found.every((array) => array !== undefined) ? found : undefined;
}

/** A list of coordinates gives the samples, or, with one more, the edges of their cells. */
function alongAxis(values: Float64Array, axis: number, shape: Vec3): { first: number; steps: Vec3 } | string {
  const extra = values.length - shape[axis];
  if (extra !== 0 && extra !== 1)
    return `has ${values.length} values, but the grid is ${describeShape(shape)}, indexed [x, y, z]`;
  const even = evenAxis(values);
  if (!even) return 'is not evenly spaced';
  return {
    first: even.first + (extra * even.step) / 2,
    steps: vec3((index) => (index === axis ? even.step : 0)),
  };
}

/** From `np.meshgrid`, in either indexing: how one coordinate grows with each index. */
function overGrid(values: Float64Array, shape: Vec3): { first: number; steps: Vec3 } | string {
  const strides = [shape[1] * shape[2], shape[2], 1];
  const [first] = values;
  const steps = vec3(
    (index) => (values[(shape[index] - 1) * strides[index]] - first) / Math.max(1, shape[index] - 1),
  );
  const slack = 0.01 * Math.hypot(...steps);
  const isOff = (x: number, at: number): boolean =>
    !(
      Math.abs(
        x -
          first -
          Math.floor(at / strides[0]) * steps[0] -
          (Math.floor(at / strides[1]) % shape[1]) * steps[1] -
          (at % shape[2]) * steps[2],
      ) <= slack
    );
  return values.some(isOff) ? 'is not evenly spaced' : { first, steps };
}

/** `read` gives an array's values in C order. Coordinates that make no grid are an error, unless overridden. */
export async function placementFrom<Stored extends StoredArray>(
  axes: readonly Stored[],
  shape: Vec3,
  read: (array: Stored) => Promise<Float64Array>,
  { options, warn }: ReadContext,
): Promise<Placement | undefined> {
  const found: { first: number; steps: Vec3 }[] = [];
  for (const [axis, array] of axes.entries()) {
    const own = array.header.shape;
    const isFull = own.join() === shape.join();
    // A sparse `np.meshgrid` has x along the second index, unless its indexing is 'ij'.
    const longest = own.length === 3 && own[axis] === 1 ? own.findIndex((count) => count > 1) : axis;
    const along = longest < 0 ? axis : longest;
    const isList = own.length === 1 || own.every((count, index) => index === along || count === 1);
    const result = isFull
      ? overGrid(await read(array), shape)
      : isList
        ? alongAxis(await read(array), along, shape)
        : 'has another shape';
    if (typeof result !== 'string') found.push(result);
    else if (options.spacing === undefined)
      throw invalid(`the array ${quote(array.name)} ${result}: to ignore it, give --spacing and --origin`);
    else {
      warn(`the array ${quote(array.name)} ${result}, so the coordinates are not used`);
      return undefined;
    }
  }
  const vectors = AXES.map((index) => vec3((axis) => found[axis].steps[index] + 0));
  const spacing = checkedSpacing(
    vectors.map((step, index) => (shape[index] === 1 && !step.some(Boolean) ? stepVectors(1)[index] : step)),
  );
  const given = options.spacing === undefined ? undefined : stepVectors(options.spacing).flat();
  if (
    given &&
    stepVectors(spacing)
      .flat()
      .some((x, i) => Math.abs(x - given[i]) > 1e-3 * Math.abs(x))
  )
    warn(`--spacing replaces the steps of the file's coordinates, which are ${[spacing].flat(2).join(', ')}`);
  return { origin: vec3((axis) => found[axis].first), spacing };
}
