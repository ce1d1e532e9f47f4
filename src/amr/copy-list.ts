/**
 * The copies between patches' scratch blocks and stored blocks. Unlike those of `LevelData`, they are worked out once,
 * reach images and other ranks, and are kept as plain numbers that can be posted to a thread.
 */
import { type Box, shapeOf } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import type { ArrayRef, ArrayView, Machine, View } from '../kernels/machine.js';
import type { Found } from './images.js';

/** Values on a box, in C order from `at` on, in the array with the number `array` on one rank. */
export interface StoredBlock {
  readonly box: Box;
  readonly rank: number;
  readonly array: number;
  readonly at: number;
}

/**
 * The numbers of one copy:
 *
 *     0     1      2   3 4 5    6 7 8                   9 10 11  12
 *     rank  array  at  strides  offset in the scratch   shape    sign
 *           `- the stored side -'
 */
export const COPY = {
  rank: 0,
  array: 1,
  at: 2,
  strides: 3,
  offset: 6,
  shape: 9,
  sign: 12,
  cells: 13,
} as const;

/** Patch n has the copies from cell `starts[n]` of `records` up to `starts[n + 1]`. */
export interface CopyList {
  readonly starts: readonly number[];
  readonly records: Float64Array;
}

/** A part of an image of a stored block, and where it lies in the scratch block. */
export interface Copy {
  readonly stored: StoredBlock;
  readonly found: Pick<Found, 'box' | 'image'>;
  /** The index of the scratch block's first cell. */
  readonly corner: Vec3;
}

export function packCopies(
  byPatch: readonly (readonly Copy[])[],
  allocate = (count: number): Float64Array => new Float64Array(count),
): CopyList {
  const starts = [0];
  for (const [n, { length }] of byPatch.entries()) starts.push(starts[n] + COPY.cells * length);
  const records = allocate(starts[byPatch.length]);
  let record = 0;
  for (const copies of byPatch) {
    for (const { stored, found, corner } of copies) {
      const { lo, hi } = found.box;
      const { flip, shift, sign } = found.image;
      const whole = stored.box;
      let at = stored.at;
      for (let axis = 2, stride = 1; axis >= 0; axis--) {
        at += stride * (flip[axis] * (lo[axis] - shift[axis]) - whole.lo[axis]);
        records[record + COPY.strides + axis] = stride * flip[axis];
        records[record + COPY.offset + axis] = lo[axis] - corner[axis];
        records[record + COPY.shape + axis] = hi[axis] - lo[axis];
        stride *= whole.hi[axis] - whole.lo[axis];
      }
      records[record + COPY.rank] = stored.rank;
      records[record + COPY.array] = stored.array;
      records[record + COPY.at] = at;
      records[record + COPY.sign] = sign;
      record += COPY.cells;
    }
  }
  return { starts, records };
}

export const hasCopies = ({ starts }: CopyList, patch: number): boolean => starts[patch + 1] > starts[patch];

export const tripleAt = (records: Float64Array, at: number): Vec3 => [
  records[at],
  records[at + 1],
  records[at + 2],
];

/** Runs copy lists in one thread. */
export class Copier {
  private readonly spare: number;

  /** `arrayOf` finds an array by its number. No copy that adds has more than `mostCells`. */
  constructor(
    private readonly machine: Machine,
    private readonly arrayOf: (array: number) => ArrayRef,
    mostCells: number,
  ) {
    this.spare = mostCells > 0 ? machine.allocate(mostCells) : 0;
  }

  /** The part of a stored block from the index `from` on. */
  viewOf({ box, array, at }: StoredBlock, from: Vec3 = box.lo): ArrayView {
    const [, rows, columns] = shapeOf(box);
    const start = ((from[0] - box.lo[0]) * rows + from[1] - box.lo[1]) * columns + from[2] - box.lo[2];
    return { at: at + start, strides: [rows * columns, columns, 1], array: this.arrayOf(array) };
  }

  load(list: CopyList, patch: number, block: View): void {
    this.each(list, patch, block, (scratch, stored, shape, sign) => {
      this.machine.load(scratch, stored, shape);
      if (sign < 0) this.machine.copy(scratch, scratch, shape, sign);
    });
  }

  add(list: CopyList, patch: number, block: View): void {
    this.each(list, patch, block, (scratch, stored, shape, sign) => {
      const spare: View = { at: this.spare, strides: [shape[1] * shape[2], shape[2], 1] };
      this.machine.load(spare, stored, shape);
      this.machine.add(scratch, spare, shape, sign);
    });
  }

  /** Only images of sign 1 can be stored. */
  store(list: CopyList, patch: number, block: View): void {
    this.each(list, patch, block, (scratch, stored, shape) => this.machine.store(stored, scratch, shape));
  }

  each(
    { starts, records }: CopyList,
    patch: number,
    { at, strides }: View,
    visit: (scratch: View, stored: ArrayView, shape: Vec3, sign: number, offset: Vec3) => void,
  ): void {
    for (let record = starts[patch]; record < starts[patch + 1]; record += COPY.cells) {
      const offset = tripleAt(records, record + COPY.offset);
      visit(
        { at: at + offset[0] * strides[0] + offset[1] * strides[1] + offset[2] * strides[2], strides },
        {
          at: records[record + COPY.at],
          strides: tripleAt(records, record + COPY.strides),
          array: this.arrayOf(records[record + COPY.array]),
        },
        tripleAt(records, record + COPY.shape),
        records[record + COPY.sign],
        offset,
      );
    }
  }
}
