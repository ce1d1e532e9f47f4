import type { Grid, Hierarchy } from '../geometry/types.js';
import { goldenFraction } from '../numerics/golden.js';
import { type BoxValues, valuesOf } from '../problem/box-values.js';

const PROBES = 256;

/** The caller's arrays, not copied, and a few of their values, to tell later whether they were overwritten. */
export class Snapshot {
  readonly values: BoxValues;
  private readonly arrays: Float64Array[] = [];
  private readonly indices: number[] = [];
  private readonly seen: number[] = [];

  constructor(data: Grid | Hierarchy) {
    this.values = valuesOf(data);
    for (let n = 0; n < PROBES && this.values.length > 0; n++) {
      const array = this.values[Math.floor((n * this.values.length) / PROBES)];
      const index = Math.floor(((0.5 + goldenFraction(n)) % 1) * array.length);
      this.arrays.push(array);
      this.indices.push(index);
      this.seen.push(array[index]);
    }
  }

  /** The largest of the values seen. */
  get largest(): number {
    return this.seen.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  }

  get isIntact(): boolean {
    const { arrays, indices, seen } = this;
    for (let n = 0; n < seen.length; n++) {
      const value = arrays[n][indices[n]];
      if (value !== seen[n] && !Object.is(value, seen[n])) return false;
    }
    return true;
  }
}
