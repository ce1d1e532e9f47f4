import { type Box, grow, meets, minus, overlap, shapeOf, subtract, ZERO } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import type { KernelsOf } from '../../kernels/group.js';
import { BOX_RECORD, STREAMS } from '../../kernels/loops/streams.js';
import { UPCOMING } from '../../kernels/loops/strip.js';
import { type ArrayRef, type ArrayView, type Machine, shifted, type View } from '../../kernels/machine.js';
import { upcomingRows } from '../../kernels/two-pass-sine.js';

/** The caller's density and potential, where each is one dense array. */
export interface DenseData {
  readonly box: Box;
  readonly strides: Vec3;
  readonly source: ArrayRef;
  readonly target: ArrayRef;
}

/** A patch owns its tile and some of the seven faces, edges and corner beyond, each in a few pieces at most. */
const MOST_BOXES: number = 32;

/** Some boxes of the patch at hand, as the kernels of `loops/streams.ts` take them. */
class BoxList {
  readonly at: number;
  /** The boxes in an array that kernels cannot reach, each with its first node. */
  private unreached: { readonly box: Box; readonly view: ArrayView }[] = [];

  constructor(
    private readonly machine: Machine,
    private readonly pitch: number,
  ) {
    this.at = machine.allocate(1 + MOST_BOXES * BOX_RECORD.length);
  }

  /** Planes count from the patch's `corner`. `viewOf` says where a box starts in the caller's array, if it is to be copied. */
  set(corner: Vec3, boxes: readonly Box[], viewOf?: (box: Box) => ArrayView): void {
    const { machine } = this;
    if (boxes.length > MOST_BOXES) throw new RangeError(`a patch has ${boxes.length} parts`);
    machine.writeInts(this.at, [boxes.length]);
    this.unreached = [];
    for (let n = 0; n < boxes.length; n++) {
      const box = boxes[n];
      const [lo, hi] = [minus(box.lo, corner), minus(box.hi, corner)];
      const record = this.at + 1 + n * BOX_RECORD.length;
      const [planes, rows, columns] = shapeOf(box);
      const view = viewOf?.(box);
      const [planeStride, rowStride] = view?.strides ?? ZERO;
      machine.writeInts(record, [
        lo[0],
        hi[0],
        lo[1] * this.pitch + lo[2],
        rows,
        columns,
        planeStride,
        rowStride,
      ]);
      if (!view) continue;
      const cells = (planes - 1) * planeStride + (rows - 1) * rowStride + columns;
      const place = machine.inPlace(view.array, view.at, cells);
      if (place === undefined) this.unreached.push({ box: { lo, hi }, view });
      else machine.use(STREAMS).setArray(record, place);
    }
  }

  /** Copies the plane x of the boxes to or from `plane`. */
  copy(x: number, plane: View, stores: boolean): void {
    const { machine } = this;
    if (machine.backend === 'native') {
      machine.use(STREAMS)[stores ? 'storeSlices' : 'loadSlices'](this.at, x, plane.at, this.pitch);
      return;
    }
    machine.inJavaScript(() => {
      for (const { box, view } of this.unreached) {
        const { lo, hi } = box;
        if (x < lo[0] || x >= hi[0]) continue;
        const near = { at: plane.at + lo[1] * this.pitch + lo[2], strides: plane.strides };
        const far = { at: view.at + (x - lo[0]) * view.strides[0], strides: view.strides, array: view.array };
        const shape: Vec3 = [1, hi[1] - lo[1], hi[2] - lo[2]];
        if (stores) machine.store(far, near, shape);
        else machine.load(near, far, shape);
      }
    });
  }
}

/**
 * Moves a patch's density in and its potential out, one plane of constant x at a time, so that each is used while it
 * is in the cache. `begin` and `total` apart, a script can record its methods, and then serves every patch.
 */
export class PatchStream {
  /** From this plane on, the density is zero and the potential is not wanted. */
  end: number = 0;
  private readonly kernels: KernelsOf<typeof STREAMS>;
  private readonly input: BoxList;
  private readonly zeros: BoxList;
  /** The tile in the initial step, and in the final step what the patch writes. */
  private readonly owned: BoxList;
  private readonly sum: number;
  private readonly upcoming: number;

  /** Planes of the heap have the row `pitch`. */
  constructor(
    private readonly machine: Machine,
    private readonly pitch: number,
  ) {
    this.kernels = machine.use(STREAMS);
    [this.input, this.zeros, this.owned] = [0, 1, 2].map(() => new BoxList(machine, pitch));
    this.sum = machine.allocate(1);
    this.upcoming = upcomingRows(machine);
  }

  /** Turns to a tile, with the boxes that it owns if the step is the final one. False if it lies off the data. */
  begin({ box, strides, source, target }: DenseData, tile: Box, owned?: readonly Box[]): boolean {
    const needed = grow(tile, 1, 2);
    if (!meets(needed, box)) return false;
    const inArray = (array: ArrayRef) => (part: Box) =>
      shifted({ array, at: 0, strides }, minus(part.lo, box.lo));
    this.end = Math.min(box.hi[0], needed.hi[0]) - tile.lo[0];
    this.input.set(tile.lo, [overlap(needed, box)], inArray(source));
    this.zeros.set(tile.lo, subtract(needed, box));
    const written = owned?.filter((part) => meets(part, box)).map((part) => overlap(part, box));
    this.owned.set(tile.lo, written ?? [tile], written && inArray(target));
    this.machine.heap[this.sum] = 0;
    return true;
  }

  /** Σρ after the initial step, and Σρφ after the final one. */
  get total(): number {
    return this.machine.heap[this.sum];
  }

  /** Fills `plane` with the density, ghosts included. */
  read(x: number, plane: View): void {
    this.kernels.clearSlices(this.zeros.at, x, plane.at, this.pitch);
    this.input.copy(x, plane, false);
  }

  addUp(x: number, density: View): void {
    this.kernels.addUpSlices(this.owned.at, x, density.at, density.at, this.pitch, this.sum);
  }

  write(x: number, potential: View, density: View): void {
    this.owned.copy(x, potential, true);
    this.kernels.addProductsOfSlices(this.owned.at, x, potential.at, density.at, this.pitch, this.sum);
  }

  /** Has the next transforms fetch the memory that `read` or `write` will need for the plane x. */
  expect(use: 'read' | 'write', x: number): void {
    if (this.machine.backend !== 'native') return;
    this.kernels.announceSlice(this[use === 'read' ? 'input' : 'owned'].at, x, this.upcoming);
  }

  expectNothing(): void {
    this.machine.clear(this.upcoming, UPCOMING.cells);
  }
}
