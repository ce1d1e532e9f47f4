/** −∇φ at the samples, a tile at a time. Levels go from coarse to fine, and each overwrites what it covers. */
import type { Placed } from '../amr/level-data.js';
import { type Box, grow, isEmpty, meets, minus, overlap, shapeOf } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, type Steps } from '../geometry/vectors.js';
import { GRADIENTS, LONG_TABLE_PITCH } from '../kernels/loops/differences.js';
import { range } from '../kernels/loops/strip.js';
import { type ArrayRef, denseStrides, shifted, type View } from '../kernels/machine.js';
import type { Terms } from '../kernels/row-matrix.js';
import { copyCommon, layersOf, partOf, stacked, viewAt } from './blocks.js';
import { FOR_COARSE_SIDE, type InterfaceFace, OUTER_STEPS } from './interfaces.js';
import { LevelReader } from './level-reader.js';
import { holds } from './levels.js';
import { centredSlopes, SPECTRAL_WIDTHS, STANDARD_WIDTHS, type StencilWidths } from './stencil.js';
import type { Tile } from './tiles.js';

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
      const block = workspace.block('long tile', grow(tile, this.reachIn(0, tile)));
      potential.read(0, block);
      this.differentiate(0, block, tile);
      return;
    }
    const { block, coarse } = potential.buildTile(depth, index, depth < lattice.levels.length - 1);
    this.differentiate(depth, block, tile);
    for (let below = depth - 1; below >= 0; below--) this.restrict(depth, block, tile, below);
    if (!coarse) return;
    for (const face of workspace.interface(depth).meeting(tile)) this.besideFace(face, block, coarse, tile);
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
    const { shortGradient, longGradient } = machine.use(GRADIENTS);
    const half = this.reachIn(depth, tile);
    const run = half === STANDARD_WIDTHS.half ? shortGradient : longGradient;
    const table = this.writeTable(depth, tile, half);
    const direct = this.inPlace(depth, tile);
    const views = direct ?? AXES.map((axis) => workspace.block(`component ${axis}`, tile).view);
    const [x, y, z] = views;
    const source = viewAt(block, tile);
    const [planes, rows, columns] = shapeOf(tile);
    // biome-ignore format: one line is easier to scan
    run(x.at, y.at, z.at, x.strides[0], x.strides[1], source.at, source.strides[0], source.strides[1], planes, rows, Math.max(columns, machine.lanes), table);
    if (direct) return;
    for (const [axis, component] of this.components.entries())
      for (const part of tile.parts) component.store(depth, partOf({ box: tile, view: views[axis] }, part));
  }

  /** The tile in the three arrays, if one box has it and the kernels can write there. */
  private inPlace(depth: number, tile: Tile): View[] | undefined {
    const { machine, lattice } = this.potential.workspace;
    const { tree, boxes, firstId } = lattice.levels[depth];
    if (tile.parts.length > 1 || shapeOf(tile)[2] < machine.lanes) return undefined;
    const [index, other] = tree.meeting(tile);
    if (other !== undefined || !holds(boxes[index], tile)) return undefined;
    const { at, strides } = shifted(
      { at: 0, strides: denseStrides(shapeOf(boxes[index])) },
      minus(tile.lo, boxes[index].lo),
    );
    const cells = shifted({ at: 1, strides }, minus(shapeOf(tile), [1, 1, 1])).at;
    const places = this.target.arrays.map((arrays) => machine.inPlace(arrays[firstId + index], at, cells));
    return places.includes(undefined) ? undefined : places.map((place = 0) => ({ at: place, strides }));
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

  /** Under finer boxes the coarse spacing need not resolve the potential, so samples there take the fine field. */
  private restrict(depth: number, block: Placed, tile: Tile, below: number): void {
    const { workspace } = this.potential;
    const { machine, lattice } = workspace;
    const [fine, coarse] = [lattice.levels[depth], lattice.levels[below]];
    const box = lattice.within(tile, fine, coarse);
    if (isEmpty(box)) return;
    const parts = tile.parts
      .map((part) => lattice.within(part, fine, coarse))
      .filter((part) => !isEmpty(part));
    for (const axis of parts.length > 0 ? AXES : []) {
      const kinds = AXES.map((own) => (own === axis ? 'slope' : 'value'));
      const slopes = workspace.resample(kinds, block, depth, box, below);
      machine.copy(slopes.view, slopes.view, shapeOf(box), -fine.ratio * this.target.duals[axis][axis]);
      for (const part of parts) this.components[axis].store(below, partOf(slopes, part));
    }
  }

  /** Takes the component along a face's normal again on its coarse side, where centred differences reach under it. */
  private besideFace(face: InterfaceFace, fine: Placed, coarse: Placed, tile: Tile): void {
    const { workspace } = this.potential;
    const { machine, lattice } = workspace;
    const { axis, outward, depth, nearest, ratio, gap } = face;
    const section = lattice.within(
      overlap(face.layer, tile),
      lattice.levels[depth],
      lattice.levels[depth - 1],
    );
    const outer = layersOf(section, axis, nearest, outward, OUTER_STEPS);
    const parts = isEmpty(outer) ? [] : face.coarseSide.filter((part) => meets(part, outer));
    if (parts.length === 0) return;
    const counts = FOR_COARSE_SIDE;
    // The fine layers come first in the stack.
    const plane = (n: number): number => (n + counts.fine) % (counts.fine + counts.coarse);
    const normal = workspace.matrix(`beside ${ratio} ${gap} ${outward}`, () =>
      range(OUTER_STEPS).map(
        (m): Terms => Array.from(face.weightsAt(counts, gap + m * ratio)[1], (slope, n) => [plane(n), slope]),
      ),
    );
    const layers = { other: counts.fine, own: counts.coarse };
    const planes = this.potential.across(face, fine, depth - 1, outer, layers, normal, (own) =>
      copyCommon(machine, coarse, own),
    );
    const shape: Vec3 = [1, 1, OUTER_STEPS * planes.strides[0]];
    machine.copy(planes, planes, shape, -lattice.levels[depth].ratio * this.target.duals[axis][axis]);
    for (const part of parts)
      this.components[axis].store(
        depth - 1,
        partOf(stacked(planes, outer, axis, outward), overlap(part, outer)),
      );
  }
}
