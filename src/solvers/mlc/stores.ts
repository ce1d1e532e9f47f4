/** The data that outlive a patch: coarse charge and potential by tile, and boundary values by face. */
import type { Placed } from '../../amr/level-data.js';
import {
  type Box,
  eachNode,
  isEmpty,
  meets,
  minus,
  overlap,
  plus,
  shapeOf,
  volumeOf,
} from '../../geometry/box.js';
import { TileSet, type Tiling, tileRange } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis } from '../../geometry/vectors.js';
import {
  type ArrayView,
  denseStrides,
  type Machine,
  rowsAt,
  runIn,
  shifted,
  type View,
} from '../../kernels/machine.js';
import { facesMeeting, type LocalLevel, type Slot, unit } from './slots.js';

/** One rank's arrays for one level, which all its threads share. */
export interface LevelArrays {
  /** By store. */
  readonly values: readonly Float64Array[];
  /** By store: for each slot, 1 if any coarse charge has reached it. */
  readonly reached: readonly Float64Array[];
  /** Σρ for each source, and Σρφ for each target. */
  readonly sums: Float64Array;
  readonly products: Float64Array;
}

export const storeLength = (slots: readonly Slot[]): number =>
  slots.reduce((sum, { box }) => sum + volumeOf(box), 0);

export function allocateLevel(
  { slots, sources, targets }: LocalLevel,
  allocate: (count: number) => Float64Array,
): LevelArrays {
  return {
    values: slots.map((list) => allocate(storeLength(list))),
    reached: slots.map(({ length }) => allocate(length)),
    sums: allocate(sources.length),
    products: allocate(targets.length),
  };
}

/** A slot's nodes and values. The view starts at `box.lo`. */
interface Stored {
  readonly number: number;
  readonly box: Box;
  readonly view: ArrayView;
}

/** Slots, end to end in an array. */
export class SlotTable {
  private readonly tiles: TileSet;
  private readonly stored: readonly Stored[];

  constructor({ slots: all, slab }: LocalLevel, { values }: LevelArrays, store: number) {
    const [slots, array] = [all[store], values[store]];
    this.tiles = new TileSet(slots.map(({ tile }) => tile));
    let end = 0;
    this.stored = slots.map(({ box }, number) => {
      const view =
        slab && !isEmpty(slab) && meets(box, slab)
          ? shifted({ array, at: 0, strides: denseStrides(shapeOf(slab)) }, minus(box.lo, slab.lo))
          : { array, at: end, strides: denseStrides(shapeOf(box)) };
      end += volumeOf(box);
      return { number, box, view };
    });
  }

  find(tile: Vec3): Stored | undefined {
    const number = this.tiles.numberOf(tile);
    return number === undefined ? undefined : this.stored[number];
  }

  /** What the tiles of `range` have of `box`. */
  within(range: Box, box: Box): Stored[] {
    const found: Stored[] = [];
    eachNode(range, (tile) => {
      const slot = this.find(tile);
      if (!slot || !meets(slot.box, box)) return;
      const part = overlap(slot.box, box);
      found.push({ number: slot.number, box: part, view: shifted(slot.view, minus(part.lo, slot.box.lo)) });
    });
    return found;
  }
}

/** One value for each node of a level's kept tiles: first the coarse charge R, and later the potential. */
export class NodeStore {
  private readonly table: SlotTable;
  private readonly reached: Float64Array;
  /** A cell that holds 1, so that a script can mark a slot as reached. */
  private readonly one: View;

  constructor(
    private readonly machine: Machine,
    private readonly tiling: Tiling,
    local: LocalLevel,
    arrays: LevelArrays,
    store: number,
  ) {
    this.table = new SlotTable(local, arrays, store);
    this.reached = arrays.reached[store];
    this.one = rowsAt(machine.table([1]), 0);
  }

  /** The values of one of the rank's own tiles, unless it is not kept or is known to be zero. */
  coarseCharge(tile: Vec3): ArrayView | undefined {
    const slot = this.table.find(tile);
    return slot && this.reached[slot.number] ? slot.view : undefined;
  }

  private eachPiece(
    { box, view }: Placed,
    visit: (stored: ArrayView, local: View, shape: Vec3, slot: number) => void,
  ): void {
    for (const part of this.table.within(tileRange(this.tiling, box), box))
      visit(part.view, shifted(view, minus(part.box.lo, box.lo)), shapeOf(part.box), part.number);
  }

  add(block: Placed): void {
    this.eachPiece(block, (stored, local, shape, slot) => {
      this.machine.accumulate(stored, local, shape);
      this.machine.store(runIn(this.reached, slot), this.one, [1, 1, 1]);
    });
  }

  read(block: Placed): void {
    this.eachPiece(block, (stored, local, shape) => this.machine.load(local, stored, shape));
  }

  /** Tiles that are not kept are passed over. */
  write(block: Placed): void {
    this.eachPiece(block, (stored, local, shape) => this.machine.store(stored, local, shape));
  }
}

/** The sum of the local corrections on each closed face of a level's targets. */
export class FaceStore {
  private readonly tables: readonly SlotTable[];

  constructor(
    private readonly tiling: Tiling,
    local: LocalLevel,
    arrays: LevelArrays,
  ) {
    this.tables = AXES.map((axis) => new SlotTable(local, arrays, axis));
  }

  /** The low or high face of one of the rank's targets, as a block one node thick along `axis`. */
  face(tile: Vec3, axis: Axis, side: number): ArrayView {
    return (this.tables[axis].find(side ? plus(tile, unit(axis)) : tile) as Stored).view;
  }

  /** The parts of the faces that lie in `plane`, a box one node thick along `axis` on a plane of tile corners. */
  within(plane: Box, axis: Axis): { box: Box; view: ArrayView }[] {
    return this.tables[axis].within(facesMeeting(this.tiling, plane, axis), plane);
  }
}
