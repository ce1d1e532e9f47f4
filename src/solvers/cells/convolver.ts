import type { Vec3 } from '../../grid/types.js';
import { TAPS_EXCESS } from '../../kernels/loops/taps.js';
import type { Machine, View } from '../../kernels/machine.js';
import type { Placed } from '../mlc/stores.js';
import { SeparableMap } from '../separable.js';
import type { Filter } from './filters.js';

/**
 * Applies a filter of one phase along each axis, a plane at a time so that the work stays in the cache. A plane
 * is one long row, and the filter a sum of its shifts: so z needs no transposes.
 */
export class Convolver {
  private readonly planes: readonly number[];

  /** `largest` bounds the shape of every source. */
  constructor(
    private readonly machine: Machine,
    largest: Vec3,
  ) {
    this.planes = [0, 1].map(() => machine.allocate(SeparableMap.strides(largest)[0] + 2 * TAPS_EXCESS));
  }

  /** `source` is the footprint of a block of `shape`, with the strides of a separable map. */
  apply({ view }: Placed, { name, step, phases: [weights] }: Filter, target: View, shape: Vec3): void {
    const { machine } = this;
    const taps = machine.once(`taps ${name}`, () => machine.table(weights));
    const [planeStride, pitch] = view.strides;
    const [a, b] = this.planes;
    const run = (to: number, from: number, stride: number, count: number): void =>
      machine.kernels.applyTaps(to, from, stride, taps, weights.length, count);
    // A coarsening filter is applied at every row and column, and then every `step`-th is taken.
    const cells = (step * (shape[1] - 1) + 1) * pitch;
    const result: View = { at: a, strides: [0, step * pitch, step] };
    for (let x = 0; x < shape[0]; x++) {
      run(a, view.at + step * x * planeStride, planeStride, planeStride);
      run(b, a, pitch, cells);
      run(a, b, 1, cells);
      machine.copy({ at: target.at + x * target.strides[0], strides: target.strides }, result, [
        1,
        shape[1],
        shape[2],
      ]);
    }
  }
}
