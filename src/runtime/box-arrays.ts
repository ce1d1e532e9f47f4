/** Thousands of small arrays as one argument of a stage. Posting each by itself would cost more than the stage. */
import type { ArrayRef } from '../kernels/machine.js';
import { StandIns } from './stand-ins.js';

/** The arrays themselves, or a shared table with two numbers for each: its start and its length. */
export type BoxArrays =
  | { readonly arrays: readonly Float64Array[] }
  /** The start is an address, or an index into `whole`. */
  | { readonly table: Float64Array; readonly whole?: Float64Array };

export function boxArraysOf(posted: BoxArrays): (number: number) => ArrayRef {
  if ('arrays' in posted) return (number) => posted.arrays[number];
  const { table, whole } = posted;
  return (number) => {
    const [start, length] = [table[2 * number], table[2 * number + 1]];
    return whole ? whole.subarray(start, start + length) : { address: start, length };
  };
}

/** Stand-ins for arrays that are posted as `BoxArrays`. */
export class BoxStandIns extends StandIns {
  private readonly tables: Partial<Record<'source' | 'target', Float64Array>> = {};

  /** `arrays` are those that the tasks use: the given ones, or stand-ins, which are not filled here. */
  post(
    given: readonly Float64Array[],
    role: 'source' | 'target',
  ): { posted: BoxArrays; arrays: readonly Float64Array[] } {
    const { team, tables } = this;
    if (team.threads === 1 || given.length === 0) return { posted: { arrays: given }, arrays: given };
    tables[role] ??= team.allocate(2 * given.length);
    const table = tables[role];
    const tabulate = (arrays: readonly Float64Array[], startOf: (array: Float64Array) => number): void => {
      for (let i = 0; i < arrays.length; i++) {
        table[2 * i] = startOf(arrays[i]);
        table[2 * i + 1] = arrays[i].length;
      }
    };
    if (team.machine.backend === 'native') {
      tabulate(given, (array) => (team.lend(array) as { address: number }).address);
      return { posted: { table }, arrays: given };
    }
    const isInOneBuffer = given.every(({ buffer }) => buffer === given[0].buffer);
    const arrays = isInOneBuffer ? this.for(given, role) : this.endToEnd(given, role);
    tabulate(arrays, ({ byteOffset }) => byteOffset / 8);
    const [{ buffer }] = arrays;
    return {
      posted: { table, whole: new Float64Array(buffer, 0, Math.floor(buffer.byteLength / 8)) },
      arrays,
    };
  }
}
