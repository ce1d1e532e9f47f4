/** −∇φ at the samples, a tile at a time. Levels go from coarse to fine, and each overwrites what it covers. */
import type { Placed } from '../amr/level-data.js';
import { viewAt } from '../amr/level-data.js';
import { type Box, grow, minus, overlap, shapeOf, withRange } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, type Steps, vec3 } from '../geometry/vectors.js';
import { GRADIENTS, LONG_TABLE_PITCH } from '../kernels/loops/differences.js';
import { type ArrayRef, denseStrides, shifted, type View } from '../kernels/machine.js';
import { partOf } from './blocks.js';
import { CoarseField } from './coarse-field.js';
import { LevelReader } from './level-reader.js';
import { centredSlopes, SPECTRAL_WIDTHS, STANDARD_WIDTHS, type StencilWidths } from './stencil.js';
import type { Tile } from './tiles.js';

/** The samples that one box has in a tile. They span `cells` of its array. */
interface BoxPiece {
  readonly id: number;
  readonly box: Box;
  readonly shape: Vec3;
  readonly stored: View;
  readonly cells: number;
}

const COMPONENTS: readonly string[] = ['field x', 'field y', 'field z'];

export interface FieldTarget {
  /** By component, an array for each box. */
  readonly arrays: readonly (readonly ArrayRef[])[];
  /** The gradients of the base coordinates. In a hierarchy they lie along the axes. */
  readonly duals: Steps;
}

export class Gradient {
  private readonly components: readonly LevelReader[];

  constructor(
    private readonly potential: LevelReader,
    private readonly widths: StencilWidths,
    private readonly target: FieldTarget,
  ) {
    this.components = target.arrays.map((arrays) => new LevelReader(potential.workspace, arrays, 'points'));
  }

  /** Writes the field on one of `workspace.sweep(depth)`, and on the coarser samples under and beside it. */
  fill(depth: number, index: number): void {
    const { potential } = this;
    const { workspace } = potential;
    const { lattice } = workspace;
    const tile = workspace.sweep(depth)[index];
    if (depth === 0 && lattice.isSolid) {
      const block = this.alignedBlock(tile);
      potential.read(0, block);
      this.differentiate(0, block, tile);
      return;
    }
    const { block, coarse } = potential.buildTile(depth, index);
    this.differentiate(depth, block, tile);
    if (depth < lattice.levels.length - 1) potential.keep(block);
    if (depth === 0) return;
    const factors = vec3((axis) => -this.target.duals[axis][axis]);
    const known = workspace.about(block, 'coarse field', (): { field?: CoarseField } => ({}));
    // A rescale changes the factors.
    if (!known.field?.factors.every((factor, axis) => factor === factors[axis]))
      known.field = new CoarseField(workspace, depth, tile, block, coarse, factors);
    known.field.run();
    for (const { component, stores, view } of known.field.pieces)
      this.components[component].storeBy(stores, view);
  }

  /** Room for a tile of the base level and its ghosts, whose vectors start at the same columns as the field's. */
  private alignedBlock(tile: Tile): Placed {
    const { workspace } = this.potential;
    const reach = this.reachIn(0, tile);
    const box = grow(tile, reach);
    const [first] = this.piecesOf(0, tile);
    const start = workspace.machine.inPlace(this.target.arrays[0][first.id], first.stored.at, 1) ?? 0;
    const spare = (start - reach) & (workspace.machine.lanes - 1);
    return partOf(workspace.block('long tile', withRange(box, 2, box.lo[2] - spare, box.hi[2])), box);
  }

  /** That of the kernel which serves a tile. Only the long one has weights that vary. */
  private reachIn(depth: number, { lo, hi }: Box): number {
    const { widths } = this;
    const { half } = STANDARD_WIDTHS;
    const isEven = (axis: Axis): boolean =>
      widths.halfAt(axis, lo[axis]) === half && widths.halfAt(axis, hi[axis] - 1) === half;
    return depth > 0 || (widths.half === half && AXES.every(isEven)) ? half : SPECTRAL_WIDTHS.half;
  }

  private differentiate(depth: number, block: Placed, tile: Tile): void {
    const { workspace } = this.potential;
    const { machine } = workspace;
    const { lanes } = machine;
    const half = this.reachIn(depth, tile);
    const isShort = half === STANDARD_WIDTHS.half;
    const run = machine.use(GRADIENTS)[isShort ? 'shortGradient' : 'longGradient'];
    const [xs, ys, zs] = this.target.arrays;
    let table: number | undefined;
    for (const { id, box, shape, stored, cells } of this.piecesOf(depth, tile)) {
      if (!isShort || table === undefined) table = this.writeTable(depth, box, half);
      const source = viewAt(block, box);
      const columns = Math.max(shape[2], lanes);
      // A short row would gain less by whole vectors than it lost by one more of them.
      const aligned = columns > 8 * lanes ? -(source.at & (lanes - 1)) : 0;
      const arrays = [xs[id], ys[id], zs[id]];
      const places = arrays.map((array) => machine.inPlace(array, stored.at, cells));
      const isDirect = shape[2] >= lanes && places[0] !== undefined;
      const views = AXES.map((axis) =>
        isDirect
          ? { at: places[axis] ?? 0, strides: stored.strides }
          : workspace.block(COMPONENTS[axis], box).view,
      );
      const [x, y, z] = views;
      // biome-ignore format: one line is easier to scan
      run(x.at, y.at, z.at, x.strides[0], x.strides[1], source.at, source.strides[0], source.strides[1], shape[0], shape[1], columns, table, aligned);
      if (isDirect) continue;
      for (const axis of AXES)
        machine.store({ at: stored.at, strides: stored.strides, array: arrays[axis] }, views[axis], shape);
    }
  }

  private piecesOf(depth: number, tile: Tile): readonly BoxPiece[] {
    const { workspace } = this.potential;
    const { tree, boxes, firstId } = workspace.lattice.levels[depth];
    const pieceOf = (part: Box, index: number): BoxPiece => {
      const box = overlap(part, boxes[index]);
      const whole = { box: boxes[index], view: { at: 0, strides: denseStrides(shapeOf(boxes[index])) } };
      const [stored, shape] = [viewAt(whole, box), shapeOf(box)];
      const cells = shifted(stored, minus(shape, [1, 1, 0])).at - stored.at;
      return { id: firstId + index, box, shape, stored, cells };
    };
    return workspace.about(tile, 'pieces', () =>
      tile.parts.flatMap((part) => tree.meeting(part).map((index) => pieceOf(part, index))),
    );
  }

  /** The table of the gradient kernels. */
  private writeTable(depth: number, tile: Box, half: number): number {
    const { workspace } = this.potential;
    const { machine, lattice } = workspace;
    const table = workspace.scratch('gradient table', 9 + 3 * half * LONG_TABLE_PITCH);
    const { heap } = machine;
    for (const axis of AXES) {
      for (const component of AXES)
        heap[table + 3 * component + axis] =
          0 - lattice.levels[depth].ratio * this.target.duals[axis][component];
    }
    if (half === STANDARD_WIDTHS.half) {
      heap.set(centredSlopes(half), table + 9);
      return table;
    }
    for (const axis of AXES) {
      for (let n = 0; n < shapeOf(tile)[axis]; n++) {
        const slopes = centredSlopes(this.widths.halfAt(axis, tile.lo[axis] + n));
        for (let m = 0; m < half; m++)
          heap[table + 9 + (half * axis + m) * LONG_TABLE_PITCH + n] = slopes[m] ?? 0;
      }
    }
    return table;
  }
}
