import type { Vec3 } from '../../geometry/types.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import type { PlaneStream } from './parts.js';

/** Where plane x of a density lies. In a ring, the block's first three planes take turns. */
export function densityPlane(block: View, x: number, isRing: boolean): View {
  return shifted(block, [isRing ? (x + 3) % 3 : x, 0, 0]);
}

/** A patch's density block, filled and summed a plane at a time, so that each is used while it is in the cache. */
export class PatchDensity {
  /** Over the nodes that the patch owns, of the planes that have been fetched. */
  sum: number = 0;
  /** The initial step needs each plane once, so a stream need not fill the block. */
  readonly isRing: boolean;
  private next: number = -1;

  /** `owned` is the shape of the nodes to sum, in the initial step. Without `read` the block is already full. */
  constructor(
    private readonly machine: Machine,
    private readonly block: View,
    private readonly cells: Vec3,
    private readonly owned: Vec3 | undefined,
    private readonly read: PlaneStream['read'],
  ) {
    this.isRing = owned !== undefined && read !== undefined;
  }

  private fetch(x: number): View {
    const plane = densityPlane(this.block, x, this.isRing);
    this.read?.(x, plane);
    return plane;
  }

  /** Makes the planes up to `last` ready. */
  fetchThrough(last: number): void {
    const { owned } = this;
    for (; this.next <= last; this.next++) {
      const plane = this.fetch(this.next);
      if (owned && this.next >= 0 && this.next < owned[0])
        this.sum += this.machine.measure(plane, [1, owned[1], owned[2]]).sum;
    }
  }

  /** Whether the patch has any charge. The filter brings in that of the ghost nodes. */
  findCharge(): boolean {
    const [nx, ny, nz] = this.cells;
    // From the middle on, where there is the most likely to be some.
    for (let turn = 0; turn < nx + 2; turn++) {
      const plane = this.fetch(((turn + (nx >> 1)) % (nx + 2)) - 1);
      if (this.machine.measure(shifted(plane, [0, -1, -1]), [1, ny + 2, nz + 2]).magnitude !== 0) return true;
    }
    return false;
  }
}
