import type { Vec3 } from '../../geometry/types.js';
import type { KernelsOf } from '../../kernels/group.js';
import { RECORD, SUM_CELLS } from '../../kernels/loops/records.js';
import { FRAME, PARTICLE_CELLS, WINDOW_PITCH, WINDOWS } from '../../kernels/loops/windows.js';
import type { Machine, View } from '../../kernels/machine.js';
import type { PowerSeries } from './splines.js';

/** The particles that pass through the heap at once. */
export const WINDOW_BATCH: number = 512;

/** Spreads and gathers batches of particles with the given weights for each node, for values and for slopes. */
export class ParticleWindow {
  /** The batch, laid out as `kernels/loops/windows.ts` shows. */
  readonly batch: number;
  readonly width: number;
  private readonly kernels: KernelsOf<typeof WINDOWS>;
  private readonly terms: number;
  private readonly tables: readonly number[];
  private readonly scratch: number;
  private readonly frame: number;
  /** For records and sums that kernels cannot reach in place. */
  private readonly copies: number;

  constructor(
    private readonly machine: Machine,
    weights: readonly PowerSeries[],
    slopes: readonly PowerSeries[],
  ) {
    this.kernels = machine.use(WINDOWS);
    this.width = weights.length;
    this.terms = Math.max(...weights.map(({ length }) => length));
    this.tables = [weights, slopes].map((polynomials) =>
      machine.table(
        Array.from(
          { length: this.terms * WINDOW_PITCH },
          (_, n) => polynomials[n % WINDOW_PITCH]?.[this.terms - 1 - Math.floor(n / WINDOW_PITCH)] ?? 0,
        ),
      ),
    );
    this.batch = machine.allocate(WINDOW_BATCH * PARTICLE_CELLS);
    this.scratch = machine.allocate(6 * WINDOW_PITCH);
    this.frame = machine.allocate(FRAME.size);
    this.copies = machine.allocate(WINDOW_BATCH * RECORD.softened);
  }

  /**
   * For the particles that are placed next: the patch and the last of its cells, where its first cell starts, the
   * steps in a unit of length, and a factor on the charges.
   */
  aim({ strides }: View, last: Vec3, corner: Vec3, perStep: Vec3, factor: number): void {
    const { frame } = this;
    const { heap } = this.machine;
    for (let axis = 0; axis < 3; axis++) {
      heap[frame + FRAME.corner + axis] = corner[axis];
      heap[frame + FRAME.perStep + axis] = perStep[axis];
      heap[frame + FRAME.last + axis] = last[axis];
      heap[frame + FRAME.pitch + axis] = strides[axis];
    }
    heap[frame + FRAME.factor] = factor;
  }

  /** Fills the batch with `count` records, from `first` on. */
  place(records: Float64Array, stride: number, first: number, count: number): void {
    const from = this.machine.readable(records, stride * first, stride * count, this.copies);
    this.kernels.place(this.batch, from, stride, count, this.frame);
  }

  spread({ at, strides }: View, count: number): void {
    const { batch, tables, terms, width, scratch } = this;
    this.kernels.spread(at, strides[0], strides[1], batch, count, tables[0], terms, width, scratch);
  }

  gather({ at, strides }: View, count: number): void {
    const { batch, tables, terms, width, scratch } = this;
    this.kernels.gather(
      at,
      strides[0],
      strides[1],
      batch,
      count,
      tables[0],
      tables[1],
      terms,
      width,
      scratch,
    );
  }

  /** Adds the φ and −∇φ that the batch gathered to the sums from `first` on, and `constant` to each φ. */
  collect(sums: Float64Array, first: number, count: number, constant: number): void {
    const { machine, copies } = this;
    const before = machine.readable(sums, SUM_CELLS * first, SUM_CELLS * count, copies);
    machine.writeRun(sums, SUM_CELLS * first, SUM_CELLS * count, copies, (at) =>
      this.kernels.collect(at, before, this.batch, count, this.frame, constant),
    );
  }
}
