/** The data that outlive a patch: coarse charge and potential by tile, and boundary values by face. */
import {
  type Box,
  boxAt,
  eachNode,
  grow,
  minus,
  overlap,
  plus,
  shapeOf,
  withRange,
  ZERO,
} from '../../grid/box.js';
import { AXES, type Axis, pointCount, vec3 } from '../../grid/geometry.js';
import { TileSet, type Tiling, tileBox, tileRange } from '../../grid/tiling.js';
import type { Vec3 } from '../../grid/types.js';
import { type ArrayView, denseStrides, type Machine, shifted, type View } from '../../kernels/machine.js';
import type { LevelPlan, MlcPlan } from './plan.js';

/** A block in the heap, with the nodes that it stands for. The view starts at `box.lo`. */
export interface Placed {
  readonly box: Box;
  readonly view: View;
}

/** The arrays of one level, which all threads share. */
export interface LevelArrays {
  readonly nodes: Float64Array;
  /** For each kept tile, 1 if any coarse charge has reached it. */
  readonly reached: Float64Array;
  /** The same two for a level with overlap, in the layout of `ownChargeTiling`. Otherwise they are empty. */
  readonly ownCharge: Float64Array;
  readonly ownReached: Float64Array;
  readonly faces: Float64Array;
  /** Σρ for each source, and Σρφ for each target. */
  readonly sums: Float64Array;
  readonly products: Float64Array;
}

function keptTiles(plan: MlcPlan, level: number): { tiling: Tiling; tiles: readonly Vec3[] } {
  const { tiling, kept } = plan.levels[level];
  return level === 0
    ? { tiling: { origin: plan.base.lo, size: shapeOf(plan.base) }, tiles: [ZERO] }
    : { tiling, tiles: kept };
}

/** Overlapping patches, pulled apart: each tile here is a patch's closure grown by the overlap. */
export function ownChargeTiling({ tiling, overlap = 0 }: LevelPlan): Tiling {
  return { origin: ZERO, size: vec3((axis) => tiling.size[axis] + 1 + 2 * overlap) };
}

/** Where `box`, the coarse charge of the finer patch with its corner at `corner`, lies in `ownChargeTiling`. */
export function inOwnCharge(level: LevelPlan, corner: Vec3, box: Box): Box {
  const parent = tileRange(level.tiling, boxAt(corner, [1, 1, 1])).lo;
  const from = grow(tileBox(level.tiling, parent), level.overlap ?? 0).lo;
  return boxAt(plus(tileBox(ownChargeTiling(level), parent).lo, minus(box.lo, from)), shapeOf(box));
}

const unit = (axis: Axis): Vec3 => vec3((other) => +(other === axis));
const faceShape = ({ size }: Tiling, axis: Axis): Vec3 =>
  vec3((other) => (other === axis ? 1 : size[other] + 1));

/** For each axis, the tiles whose low face is a face of a target. */
function faceTiles({ targets }: LevelPlan): TileSet[] {
  return AXES.map((axis) => new TileSet(targets.flatMap((tile) => [tile, plus(tile, unit(axis))])));
}

export function arrayLengths(plan: MlcPlan, level: number): Record<keyof LevelArrays, number> {
  const { tiling, sources, targets } = plan.levels[level];
  const kept = keptTiles(plan, level);
  const faces = level === 0 ? [] : faceTiles(plan.levels[level]);
  const overlapping = plan.levels[level].overlap === undefined ? 0 : kept.tiles.length;
  return {
    ownCharge: overlapping * pointCount(ownChargeTiling(plan.levels[level]).size),
    ownReached: overlapping,
    nodes: kept.tiles.length * pointCount(kept.tiling.size),
    reached: kept.tiles.length,
    faces: faces.reduce(
      (sum, set, axis) => sum + set.tiles.length * pointCount(faceShape(tiling, AXES[axis])),
      0,
    ),
    sums: sources.length,
    products: targets.length,
  };
}

/** One value for each node of a level's kept tiles: first the coarse charge R, and later the potential. */
export class NodeStore {
  private readonly tiling: Tiling;
  private readonly tiles: TileSet;

  constructor(
    private readonly machine: Machine,
    plan: MlcPlan,
    level: number,
    private readonly arrays: Pick<LevelArrays, 'nodes' | 'reached'>,
    layout?: Tiling,
  ) {
    const { tiling, tiles } = keptTiles(plan, level);
    this.tiling = layout ?? tiling;
    this.tiles = new TileSet(tiles);
  }

  /** The second store of a level with overlap. It has the same tiles, and holds coarse charge only. */
  static ofOwnCharge(
    machine: Machine,
    plan: MlcPlan,
    level: number,
    arrays: LevelArrays,
  ): NodeStore | undefined {
    if (plan.levels[level].overlap === undefined) return undefined;
    const own = { nodes: arrays.ownCharge, reached: arrays.ownReached };
    return new NodeStore(machine, plan, level, own, ownChargeTiling(plan.levels[level]));
  }

  /** The values of a tile, if it is kept. */
  tile(tile: Vec3): ArrayView | undefined {
    const slot = this.tiles.numberOf(tile);
    const { size } = this.tiling;
    return slot === undefined
      ? undefined
      : { array: this.arrays.nodes, at: slot * pointCount(size), strides: denseStrides(size) };
  }

  /** The same, but nothing if it is known to be zero. */
  coarseCharge(tile: Vec3): ArrayView | undefined {
    const slot = this.tiles.numberOf(tile);
    return slot !== undefined && this.arrays.reached[slot] ? this.tile(tile) : undefined;
  }

  private eachPiece(
    { box, view }: Placed,
    visit: (stored: ArrayView, local: View, shape: Vec3, slot: number) => void,
  ): void {
    eachNode(tileRange(this.tiling, box), (tile) => {
      const stored = this.tile(tile);
      if (!stored) return;
      const whole = tileBox(this.tiling, tile);
      const part = overlap(box, whole);
      visit(
        shifted(stored, minus(part.lo, whole.lo)),
        shifted(view, minus(part.lo, box.lo)),
        shapeOf(part),
        this.tiles.numberOf(tile) as number,
      );
    });
  }

  add(block: Placed): void {
    this.eachPiece(block, (stored, local, shape, slot) => {
      this.machine.accumulate(stored, local, shape);
      this.arrays.reached[slot] = 1;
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
  private readonly tiling: Tiling;
  private readonly tiles: readonly TileSet[];
  private readonly starts: number[] = [0];

  constructor(
    level: LevelPlan,
    private readonly array: Float64Array,
  ) {
    this.tiling = level.tiling;
    this.tiles = faceTiles(level);
    for (const axis of AXES) {
      this.starts.push(
        this.starts[axis] + this.tiles[axis].tiles.length * pointCount(faceShape(this.tiling, axis)),
      );
    }
  }

  /** The low or high face of a tile, if it is a face of a target, as a block one node thick along `axis`. */
  face(tile: Vec3, axis: Axis, side: number): { box: Box; view: ArrayView } | undefined {
    const owner = side ? plus(tile, unit(axis)) : tile;
    const slot = this.tiles[axis].numberOf(owner);
    if (slot === undefined) return undefined;
    const shape = faceShape(this.tiling, axis);
    const view = {
      array: this.array,
      at: this.starts[axis] + slot * pointCount(shape),
      strides: denseStrides(shape),
    };
    return { box: boxAt(tileBox(this.tiling, owner).lo, shape), view };
  }

  /** The parts of the faces that lie in `plane`, a box one node thick along `axis` on a plane of tile corners. */
  within(plane: Box, axis: Axis): { box: Box; view: ArrayView }[] {
    const found: { box: Box; view: ArrayView }[] = [];
    // A closed face also has the first nodes of the next tile.
    const reaching = withRange(grow(plane, 1, 0), axis, plane.lo[axis], plane.hi[axis]);
    eachNode(tileRange(this.tiling, reaching), (tile) => {
      const face = this.face(tile, axis, 0);
      if (!face) return;
      const box = overlap(face.box, plane);
      found.push({ box, view: shifted(face.view, minus(box.lo, face.box.lo)) });
    });
    return found;
  }
}
