/** Thousands of small arrays as one argument of a stage. Posting each by itself would cost more than the stage. */
import { copierBetween } from '../base/copy.js';
import type { ArrayRef } from '../kernels/machine.js';
import type { Team } from './team.js';

/** The arrays themselves, or a shared table with two numbers for each: its start and its length. */
export type BoxArrays =
  | { readonly arrays: readonly Float64Array[] }
  /** The start is an address, or an index into `whole`. */
  | { readonly table: Float64Array; readonly whole?: Float64Array };

export function boxArraysOf(lent: BoxArrays): (number: number) => ArrayRef {
  if ('arrays' in lent) return (number) => lent.arrays[number];
  const { table, whole } = lent;
  return (number) => {
    const [start, length] = [table[2 * number], table[2 * number + 1]];
    return whole ? whole.subarray(start, start + length) : { address: start, length };
  };
}

/** Lends a team arrays of the same lengths at every solve. */
export class BoxLender {
  private table?: Float64Array;
  private standIn?: Float64Array;

  constructor(private readonly team: Team) {}

  /** `arrays` are those that the tasks use: stand-ins, which are not filled here, if the workers need them. */
  lend(arrays: readonly Float64Array[]): { lent: BoxArrays; arrays: readonly Float64Array[] } {
    const { team } = this;
    if (team.threads === 1) return { lent: { arrays }, arrays };
    this.table ??= team.allocate(2 * arrays.length);
    const { table } = this;
    if (team.machine.backend === 'native') {
      for (const [i, array] of arrays.entries()) {
        table[2 * i] = (team.lend(array) as { address: number }).address;
        table[2 * i + 1] = array.length;
      }
      return { lent: { table }, arrays };
    }
    this.standIn ??= team.allocate(arrays.reduce((sum, { length }) => sum + length, 0));
    let end = 0;
    for (const [i, { length }] of arrays.entries()) {
      table.set([end, length], 2 * i);
      end += length;
    }
    const lent = { table, whole: this.standIn };
    return { lent, arrays: arrays.map((_, i) => boxArraysOf(lent)(i) as Float64Array) };
  }
}

export function copyBoxes(from: readonly Float64Array[], to: readonly Float64Array[]): void {
  if (from !== to) for (const [i, array] of from.entries()) copierBetween(to[i], array)(0, 0, array.length);
}
