import { Memo } from '../../base/memo.js';
import { type Box, grow, meets, minus, overlap, shapeOf, subtract } from '../../geometry/box.js';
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

/** A box of a patch, relative to its corner. */
interface PatchPart {
  readonly box: Box;
  /** Its record in a list, up to the array. */
  readonly record: readonly number[];
  /** The run of the caller's array in which it lies. */
  readonly start: number;
  readonly cells: number;
  readonly strides: Vec3;
}

/** How a patch lies in the caller's data. */
interface PatchPlacement {
  readonly end: number;
  readonly input: readonly PatchPart[];
  readonly zeros: readonly PatchPart[];
  readonly owned: readonly PatchPart[];
}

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

  /** `array` is for boxes that are to be copied. */
  set(parts: readonly PatchPart[], array?: ArrayRef): void {
    const { machine } = this;
    if (parts.length > MOST_BOXES) throw new RangeError(`a patch has ${parts.length} parts`);
    machine.writeInts(this.at, [parts.length]);
    this.unreached = [];
    for (let n = 0; n < parts.length; n++) {
      const { box, record, start, cells, strides } = parts[n];
      const at = this.at + 1 + n * BOX_RECORD.length;
      machine.writeInts(at, record);
      if (!array) continue;
      const place = machine.inPlace(array, start, cells);
      if (place === undefined) this.unreached.push({ box, view: { at: start, strides, array } });
      else machine.use(STREAMS).setArray(at, place);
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
  /** By tile and step. Only the data's arrays change from solve to solve. */
  private readonly placements: Memo<PatchPlacement | undefined> = new Memo();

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
  begin(data: DenseData, tile: Box, owned?: () => readonly Box[]): boolean {
    const placement = this.placements.get([tile.lo, !owned], () => this.place(data, tile, owned?.()));
    if (!placement) return false;
    this.end = placement.end;
    this.input.set(placement.input, data.source);
    this.zeros.set(placement.zeros);
    this.owned.set(placement.owned, owned && data.target);
    this.machine.heap[this.sum] = 0;
    return true;
  }

  private place({ box, strides }: DenseData, tile: Box, owned?: readonly Box[]): PatchPlacement | undefined {
    const needed = grow(tile, 1, 2);
    if (!meets(needed, box)) return undefined;
    const partOf = (part: Box): PatchPart => {
      const [lo, hi] = [minus(part.lo, tile.lo), minus(part.hi, tile.lo)];
      const [planes, rows, columns] = shapeOf(part);
      return {
        box: { lo, hi },
        record: [lo[0], hi[0], lo[1] * this.pitch + lo[2], rows, columns, strides[0], strides[1]],
        start: shifted({ at: 0, strides }, minus(part.lo, box.lo)).at,
        cells: (planes - 1) * strides[0] + (rows - 1) * strides[1] + columns,
        strides,
      };
    };
    const written = owned?.filter((part) => meets(part, box)).map((part) => overlap(part, box));
    return {
      end: Math.min(box.hi[0], needed.hi[0]) - tile.lo[0],
      input: [partOf(overlap(needed, box))],
      zeros: subtract(needed, box).map(partOf),
      owned: (written ?? [tile]).map(partOf),
    };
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
