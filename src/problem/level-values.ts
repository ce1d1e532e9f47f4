/** The caller's arrays for a hierarchy, by level and box. */
import { coarsen } from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import { boxName, type Nesting } from '../geometry/nesting.js';
import type { Vec3 } from '../geometry/types.js';
import { checkFinite, checkOutput, checkValues, invalid } from '../geometry/validate.js';
import { pointCount } from '../geometry/vectors.js';

export type LevelValues = readonly (readonly Float64Array[])[];
type Layouts = readonly (readonly { readonly shape: Vec3 }[])[];

function eachBox(
  given: unknown,
  layouts: Layouts,
  what: string,
  check: (entry: unknown, shape: Vec3, name: string) => Float64Array,
): LevelValues {
  const fits = (boxes: unknown, level: number): boolean =>
    Array.isArray(boxes) && boxes.length === layouts[level].length;
  if (!Array.isArray(given) || given.length !== layouts.length || !given.every(fits)) {
    const counts = layouts.map(({ length }) => length).join(', ');
    throw invalid(
      `${what} must be a list of ${layouts.length} levels, with ${counts} arrays: one for each box`,
    );
  }
  return layouts.map((boxes, level) =>
    boxes.map(({ shape }, i) => check(given[level][i], shape, `${what} of ${boxName(level, i)}`)),
  );
}

export function checkBoxValues(values: unknown, layouts: Layouts): LevelValues {
  return eachBox(values, layouts, 'values', checkValues);
}

export function checkBoxOutputs(
  out: unknown,
  layouts: Layouts,
  inputs: LevelValues,
  what = 'out',
): LevelValues {
  const byBuffer = new Map<ArrayBufferLike, Float64Array[]>();
  for (const input of inputs.flat()) {
    if (!byBuffer.get(input.buffer)?.push(input)) byBuffer.set(input.buffer, [input]);
  }
  return eachBox(out, layouts, what, (entry, shape, name) =>
    checkOutput(entry, shape, byBuffer.get((entry as Float64Array)?.buffer) ?? [], name),
  );
}

export function checkBoxesFinite(values: LevelValues, layouts: Layouts): void {
  for (const [level, boxes] of layouts.entries()) {
    for (const [i, { shape }] of boxes.entries())
      checkFinite(values[level][i], shape, `the value of ${boxName(level, i)}`);
  }
}

type BoxFilter = (level: number, box: number) => boolean;

/** The boxes with values that a solve may never read, and so cannot notice: those that finer data replace. */
export function partlyUnread({ centering, lattices }: Nesting): BoxFilter {
  const unread = new Map<number, boolean[]>();
  for (const [index, { level, boxes }] of lattices.slice(0, -1).entries()) {
    const { ratio, boxes: finer } = lattices[index + 1];
    const covers = new BoxTree(finer.map((box) => coarsen(box, ratio)));
    // Finer patches take over nodes far around their boxes.
    unread.set(
      level,
      boxes.map((box) => centering === 'node' || covers.meeting(box).length > 0),
    );
  }
  return (level, box) => unread.get(level)?.[box] === true;
}

/** Arrays for all boxes, cut from one allocation. */
export function allocateBoxes(layouts: Layouts, allocate: (count: number) => Float64Array): LevelValues {
  const whole = allocate(layouts.flat().reduce((sum, { shape }) => sum + pointCount(shape), 0));
  let end = 0;
  return layouts.map((boxes) =>
    boxes.map(({ shape }) => {
      end += pointCount(shape);
      return whole.subarray(end - pointCount(shape), end);
    }),
  );
}
