import type { Particles } from '../../geometry/types.js';
import type { ReadContext } from '../core/format.js';

const BATCH = 2 ** 14;

/** Collects particles from a file that does not say how many it has. */
export class ParticleList {
  count = 0;
  private readonly batches: [positions: Float64Array, charges: Float64Array][] = [];
  private readonly context: ReadContext;

  constructor(context: ReadContext) {
    this.context = context;
  }

  /** `row` starts with x, y and z. */
  add(row: ArrayLike<number>, charge: number): void {
    const at = this.count++ % BATCH;
    if (at === 0) {
      this.context.checkRoom(8 * this.count);
      this.batches.push([new Float64Array(3 * BATCH), new Float64Array(BATCH)]);
    }
    const batch = this.batches[this.batches.length - 1];
    for (let axis = 0; axis < 3; axis++) batch[0][3 * at + axis] = row[axis];
    batch[1][at] = charge;
  }

  /** Programs write a column of zeros where no charges were assigned. */
  doubtZeros(): void {
    if (this.batches.every(([, charges]) => charges.every((charge) => charge === 0)))
      this.context.warn('every charge is zero: the file has no partial charges');
  }

  finish(): Particles {
    const positions = this.context.allocate(3 * this.count);
    const charges = this.context.allocate(this.count);
    for (const [i, batch] of this.batches.entries()) {
      const size = Math.min(BATCH, this.count - i * BATCH);
      positions.set(batch[0].subarray(0, 3 * size), 3 * i * BATCH);
      charges.set(batch[1].subarray(0, size), i * BATCH);
    }
    return { positions, charges };
  }
}
