/** Points in Morton order, so that each box holds one range of them. A range that runs out of key is keyed afresh. */
import type { Vec3 } from '../../geometry/types.js';
import { SUM_CELLS } from '../../kernels/loops/records.js';
import { CELLS, countsToStarts, type Keyed, SORTED_AT_ONCE } from './key-sort.js';
import type { SumSteps } from './steps.js';
import { countOf, type Points } from './types.js';
import type { SumWorkspace } from './workspace.js';

export function countUp(order: Int32Array): Int32Array {
  for (let n = 0; n < order.length; n++) order[n] = n;
  return order;
}

export class MortonOrder {
  /** The points' indices. */
  readonly order: Int32Array;
  private readonly positions: Float64Array;
  private readonly reach: Points['reach'];
  private readonly keys: Int32Array;
  private readonly spare: Keyed;

  constructor(
    points: Points,
    private readonly workspace: SumWorkspace,
    name: string,
  ) {
    const count = countOf(points);
    this.positions = points.positions;
    this.reach = points.reach;
    this.order = workspace.ints(`${name} order`, count);
    this.keys = workspace.ints(`${name} keys`, count);
    // The sums are not yet in use while points are sorted.
    const spare = workspace.ints('sums', 2 * SUM_CELLS * count);
    this.spare = { keys: spare.subarray(0, count), order: spare.subarray(count, 2 * count) };
    countUp(this.order);
  }

  /** Sorts a range that lies in the box with this corner and these sides, within the first `cells` of its finest. */
  *sort(start: number, end: number, corner: Vec3, sides: Vec3, cells: readonly number[]): SumSteps<void> {
    if (start === end) return;
    const { positions, order, keys, spare } = this;
    const count = Math.ceil((end - start) / SORTED_AT_ONCE);
    const starts = this.workspace.ints('digit starts', count * CELLS);
    yield {
      stage: 'makeKeys',
      count,
      args: { start, end, positions, order, to: spare, corner, sides, cells },
    };
    let [from, to] = [spare, { keys, order }];
    for (let digit = 0; digit < 3; digit++, [from, to] = [to, from]) {
      const args = { start, end, from, to, digit, starts };
      yield { stage: 'countDigits', count, args };
      countsToStarts(starts, start);
      yield { stage: 'distribute', count, args };
    }
  }

  /** The first point of a range whose key, in its last `levels` levels, is at least `key`. */
  search(start: number, end: number, levels: number, key: number): number {
    const { keys } = this;
    const mask = (1 << (3 * levels)) - 1;
    while (start < end) {
      const middle = (start + end) >>> 1;
      if ((keys[middle] & mask) < key) start = middle + 1;
      else end = middle;
    }
    return start;
  }

  /** Moves the points that are softened beyond `cutoff` to the front of a range, and gives the end of those. */
  holdBack(start: number, end: number, cutoff: number): number {
    const { reach } = this;
    if (typeof reach === 'number') return reach > cutoff ? end : start;
    const { order, keys } = this;
    const { order: spareOrder, keys: spareKeys } = this.spare;
    let [held, passed] = [start, start];
    for (let n = start; n < end; n++) {
      if (reach[order[n]] > cutoff) {
        keys[held] = keys[n];
        order[held++] = order[n];
      } else {
        spareKeys[passed] = keys[n];
        spareOrder[passed++] = order[n];
      }
    }
    keys.set(spareKeys.subarray(start, passed), held);
    order.set(spareOrder.subarray(start, passed), held);
    return held;
  }
}
