/** The caller's arrays for a hierarchy, by level and box. */
import { coarsen, minus, overlap, shapeOf } from '../grid/box.js';
import { BoxTree } from '../grid/box-tree.js';
import { pointCount } from '../grid/geometry.js';
import { boxName, type Lattice, type Nesting } from '../grid/lattices.js';
import type { Vec3 } from '../grid/types.js';
import { checkFinite, checkOutput, checkValues, invalid } from '../grid/validate.js';
import { denseStrides, type Lent, shifted } from '../kernels/machine.js';
import { seemFinite } from '../parallel/chores.js';
import type { Monitor } from '../parallel/monitor.js';
import type { Team } from '../parallel/team.js';

export type BoxValues = readonly (readonly Float64Array[])[];
type Layouts = Nesting['layouts'];

function eachBox(
  given: unknown,
  layouts: Layouts,
  what: string,
  check: (entry: unknown, shape: Vec3, name: string) => Float64Array,
): BoxValues {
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

export function checkBoxValues(values: unknown, layouts: Layouts): BoxValues {
  return eachBox(values, layouts, 'values', checkValues);
}

export function checkBoxOutputs(out: unknown, layouts: Layouts, inputs: BoxValues): BoxValues {
  const byBuffer = new Map<ArrayBufferLike, Float64Array[]>();
  for (const input of inputs.flat()) {
    if (!byBuffer.get(input.buffer)?.push(input)) byBuffer.set(input.buffer, [input]);
  }
  return eachBox(out, layouts, 'out', (entry, shape, name) =>
    checkOutput(entry, shape, byBuffer.get((entry as Float64Array)?.buffer) ?? [], name),
  );
}

export function checkBoxesFinite(values: BoxValues, layouts: Layouts): void {
  for (const [level, boxes] of layouts.entries()) {
    for (const [i, { shape }] of boxes.entries())
      checkFinite(values[level][i], shape, `the value of ${boxName(level, i)}`);
  }
}

type BoxFilter = (level: number, box: number) => boolean;

/** Checks the boxes that `includes` picks, on all threads. The values must be within their reach. */
export async function checkSomeFinite(
  team: Team,
  values: BoxValues,
  layouts: Layouts,
  includes: BoxFilter,
  monitor: Monitor,
): Promise<void> {
  const picked = values.flatMap((boxes, level) => boxes.filter((_, i) => includes(level, i)));
  if (!(await seemFinite(team, picked, monitor))) checkBoxesFinite(values, layouts);
}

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
export function allocateBoxes(layouts: Layouts, allocate: (count: number) => Float64Array): BoxValues {
  const whole = allocate(layouts.flat().reduce((sum, { shape }) => sum + pointCount(shape), 0));
  let end = 0;
  return layouts.map((boxes) =>
    boxes.map(({ shape }) => {
      end += pointCount(shape);
      return whole.subarray(end - pointCount(shape), end);
    }),
  );
}

export function copyBoxes(from: BoxValues, to: BoxValues): void {
  for (const [level, boxes] of from.entries())
    for (const [i, values] of boxes.entries()) to[level][i].set(values);
}

/** The arrays by lattice, if the workers can reach them all. */
export function lendBoxes(team: Team, lattices: readonly Lattice[], values: BoxValues): Lent[][] | undefined {
  const lent = lattices.map(({ level }) => values[level].map((array) => team.lend(array)));
  return lent.every((boxes) => boxes.every(Boolean)) ? (lent as Lent[][]) : undefined;
}

/** Returns a check that boxes of nodes which share a face agree on it, which gives a warning if they do not. */
export function sharedNodeCheck({ level, boxes }: Lattice): (values: BoxValues) => string[] {
  const tree = new BoxTree(boxes);
  const pairs = boxes.flatMap((box, i) =>
    tree.meeting(box).flatMap((j) => {
      const shared = overlap(box, boxes[j]);
      const shape = shapeOf(shared);
      if (j >= i || shape.filter((n) => n === 1).length > 1) return [];
      const [first, second] = [boxes[j], box].map((own) =>
        shifted({ at: 0, strides: denseStrides(shapeOf(own)) }, minus(shared.lo, own.lo)),
      );
      return { i, j, shape, first, second };
    }),
  );
  return (values) => {
    let worst = { gap: 0, i: 0, j: 0 };
    for (const { i, j, shape, first, second } of pairs) {
      const [a, b] = [values[level][j], values[level][i]];
      for (let x = 0; x < shape[0]; x++) {
        for (let y = 0; y < shape[1]; y++) {
          const p = first.at + x * first.strides[0] + y * first.strides[1];
          const q = second.at + x * second.strides[0] + y * second.strides[1];
          for (let z = 0; z < shape[2]; z++) {
            const gap = Math.abs(a[p + z] - b[q + z]);
            if (gap > worst.gap) worst = { gap, i, j };
          }
        }
      }
    }
    const dwarfs = (array: Float64Array): boolean =>
      array.some((value) => Math.abs(value) * 1e-6 >= worst.gap);
    if (worst.gap === 0 || [values[level][worst.i], ...values[level]].some(dwarfs)) return [];
    const names = `${boxName(level, worst.j)} and ${boxName(level, worst.i)}`;
    return [
      `${names} differ by ${worst.gap.toPrecision(2)} at nodes that they share; the later box's values were used`,
    ];
  };
}
