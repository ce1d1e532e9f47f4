import type { Vec3 } from '../../geometry/types.js';
import { INDEX_BIAS } from '../../kernels/loops/pairs.js';
import { PARTICLE_CELLS, WINDOW_PITCH, WINDOWS } from '../../kernels/loops/windows.js';
import type { Machine, View } from '../../kernels/machine.js';
import type { Polynomial } from './splines.js';

/** The particles that pass through the heap at once. */
export const WINDOW_BATCH: number = 256;

/** Spreads and gathers batches of particles with the given weights for each node, for values and for slopes. */
export class ParticleWindow {
  /** The batch, laid out as `kernels/loops/windows.ts` shows. */
  readonly batch: number;
  readonly width: number;
  private readonly terms: number;
  private readonly tables: readonly number[];
  private readonly scratch: number;
  private readonly patch: Int32Array = new Int32Array(5);

  constructor(
    private readonly machine: Machine,
    weights: readonly Polynomial[],
    slopes: readonly Polynomial[],
  ) {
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
  }

  /** The patch for the particles that are placed next, and the last of its cells. */
  aim({ strides }: View, last: Vec3): void {
    this.patch.set([...last, strides[0], strides[1]]);
  }

  /** Puts a particle in the batch. Its coordinates are in cells of the patch, and may have rounded to just outside. */
  place(slot: number, x: number, y: number, z: number, charge: number): void {
    const { patch } = this;
    const { heap } = this.machine;
    const at = this.batch + PARTICLE_CELLS * slot;
    const i = Math.min(patch[0], x | 0);
    const j = Math.min(patch[1], y | 0);
    const k = Math.min(patch[2], z | 0);
    heap[at] = x - i - 0.5;
    heap[at + 1] = y - j - 0.5;
    heap[at + 2] = z - k - 0.5;
    heap[at + 3] = INDEX_BIAS + (i * patch[3] + j * patch[4] + k);
    heap[at + 4] = charge;
  }

  spread({ at, strides }: View, count: number): void {
    const { batch, tables, terms, width, scratch } = this;
    this.machine
      .use(WINDOWS)
      .spread(at, strides[0], strides[1], batch, count, tables[0], terms, width, scratch);
  }

  gather({ at, strides }: View, count: number): void {
    const { batch, tables, terms, width, scratch } = this;
    const { gather } = this.machine.use(WINDOWS);
    gather(at, strides[0], strides[1], batch, count, tables[0], tables[1], terms, width, scratch);
  }
}
