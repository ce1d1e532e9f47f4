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
  // A caller may keep thousands of boxes in one buffer, so only the nearest input on either side is compared.
  const reaching = new Map(
    [...byBuffer].flatMap(([buffer, all]) => (all.length > 1 ? [[buffer, outermost(all)]] : [])),
  );
  const nearest = (entry: unknown): readonly Float64Array[] => {
    if (!(entry instanceof Float64Array)) return [];
    const sorted = reaching.get(entry.buffer);
    if (!sorted) return byBuffer.get(entry.buffer) ?? [];
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (sorted[middle].byteOffset <= entry.byteOffset) low = middle + 1;
      else high = middle;
    }
    return sorted.slice(Math.max(0, low - 1), low + 1);
  };
  return eachBox(out, layouts, what, (entry, shape, name) => checkOutput(entry, shape, nearest(entry), name));
}

/** Arrays of one buffer by their start, without those that end inside an earlier one. */
function outermost(arrays: readonly Float64Array[]): Float64Array[] {
  let end = 0;
  return arrays
    .toSorted((a, b) => a.byteOffset - b.byteOffset)
    .filter(({ byteOffset, byteLength }) => {
      const reaches = byteOffset + byteLength > end;
      end = Math.max(end, byteOffset + byteLength);
      return reaches;
    });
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
