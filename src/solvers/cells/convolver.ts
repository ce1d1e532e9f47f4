import type { Placed, PlaneSink } from '../../amr/level-data.js';
import { type Box, minus, shapeOf, withRange } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { rowsAtOnce, TAPS_EXCESS } from '../../kernels/loops/rows.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import { AxisOperator } from '../../numerics/axis-operator.js';
import { type Filter, footprint, matrixOf } from './filters.js';

/**
 * Applies a filter of one phase along each axis, a few planes at a time so that the work stays in the cache. Along
 * z a plane is one long row, and the filter a sum of its shifts: so it needs no transposes.
 */
export class Convolver {
  private readonly group: number;
  private readonly afterX: number;
  private readonly afterY: number;
  private readonly afterZ: number;

  /** `largest` bounds the shape of every source. */
  constructor(
    private readonly machine: Machine,
    largest: Vec3,
  ) {
    const plane = AxisOperator.strides(largest)[0];
    this.group = rowsAtOnce(machine.lanes);
    this.afterX = machine.allocate(this.group * plane);
    [this.afterY, this.afterZ] = [0, 1].map(() => machine.allocate(plane + 2 * TAPS_EXCESS));
  }

  /** `source` is the footprint of `targets`. It is read up to whole strips. */
  apply(source: Placed, filter: Filter, targets: Box, sink: PlaneSink): void {
    const { machine, group, afterX, afterY, afterZ } = this;
    const {
      name,
      step,
      phases: [weights],
    } = filter;
    const taps = machine.once(`taps ${name}`, () => machine.table(weights));
    const [, lines, columns] = shapeOf(source.box);
    const strides = AxisOperator.strides([group, lines, columns]);
    const [planeStride, pitch] = strides;
    const [planes, rows] = shapeOf(targets);
    const alongY = matrixOf(machine, filter, source.box, targets, 1);
    // A coarsening filter is applied at every column, and then every `step`-th is taken.
    const result: View = { at: afterZ, strides: [0, pitch, step] };
    for (let first = 0; first < planes; first += group) {
      const count = Math.min(group, planes - first);
      const part = withRange(targets, 0, targets.lo[0] + first, targets.lo[0] + first + count);
      const needed = footprint(filter, part);
      const from = shifted(source.view, minus(needed.lo, source.box.lo));
      matrixOf(machine, filter, needed, part, 0).applyAlong(0, from, { at: afterX, strides }, lines, columns);
      for (let i = 0; i < count; i++) {
        alongY.apply({ at: afterX + i * planeStride, pitch }, { at: afterY, pitch }, pitch);
        machine.kernels.applyTaps(afterZ, afterY, taps, weights.length, rows * pitch);
        sink(first + i, result);
      }
    }
  }
}
