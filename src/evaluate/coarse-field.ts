/** The field on coarse samples under and beside a finer tile, where their own differences need not resolve it. */
import type { CopyList } from '../amr/copy-list.js';
import type { Placed } from '../amr/level-data.js';
import { type Box, isEmpty, meets, overlap, shapeOf } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis } from '../geometry/vectors.js';
import type { View } from '../kernels/machine.js';
import { layersOf, stacked } from './blocks.js';
import { slopesBeside } from './face-stencils.js';
import { type InterfaceFace, OUTER_STEPS } from './interfaces.js';
import { storesOf } from './level-copies.js';
import type { Tile } from './tiles.js';
import type { Workspace } from './workspace.js';

/** Values of one component in the heap, and the way to their arrays. */
interface FieldPiece {
  readonly component: Axis;
  readonly view: View;
  readonly stores: CopyList;
}

export class CoarseField {
  /** In the order in which they are to be stored. */
  readonly pieces: FieldPiece[] = [];
  /** Works out the pieces from the two blocks. */
  readonly run: () => void;

  /** `fine` and `coarse` are those of `LevelReader.buildTile`. `factors` turn slopes by base coordinates into the field. */
  constructor(
    private readonly workspace: Workspace,
    private readonly depth: number,
    private readonly tile: Tile,
    fine: Placed,
    coarse: Placed | undefined,
    readonly factors: Vec3,
  ) {
    this.run = workspace.record(() => {
      for (let below = depth - 1; below >= 0; below--) this.under(fine, below);
      if (coarse)
        for (const face of workspace.interface(depth).meeting(tile)) this.beside(face, fine, coarse);
    });
  }

  /** Covered samples take the fine field. */
  private under(block: Placed, below: number): void {
    const { workspace, depth, tile } = this;
    const { lattice } = workspace;
    const [fine, coarse] = [lattice.levels[depth], lattice.levels[below]];
    const box = lattice.within(tile, fine, coarse);
    if (isEmpty(box)) return;
    const parts = tile.parts
      .map((part) => lattice.within(part, fine, coarse))
      .filter((part) => !isEmpty(part));
    if (parts.length === 0) return;
    const stores = storesOf(lattice, below, box, parts);
    for (const axis of AXES) {
      const kinds = AXES.map((own) => (own === axis ? 'slope' : 'value'));
      const slopes = workspace.resample(kinds, block, depth, box, below);
      this.pieces.push({ component: axis, view: this.scaled(axis, slopes.view, shapeOf(box)), stores });
    }
  }

  /** Takes the component along a face's normal again on its coarse side, where centred differences reach under it. */
  private beside(face: InterfaceFace, fine: Placed, coarse: Placed): void {
    const { workspace, depth } = this;
    const { lattice } = workspace;
    const { axis, outward, nearest } = face;
    const section = lattice.within(
      overlap(face.layer, this.tile),
      lattice.levels[depth],
      lattice.levels[depth - 1],
    );
    const outer = layersOf(section, axis, nearest, outward, OUTER_STEPS);
    const parts: Box[] = isEmpty(outer) ? [] : face.coarseSide.filter((part) => meets(part, outer));
    if (parts.length === 0) return;
    const [rows, columns] = shapeOf(outer).filter((_, own) => own !== axis);
    const planes = this.scaled(axis, slopesBeside(workspace, face, outer, fine, coarse), [
      OUTER_STEPS,
      rows,
      columns,
    ]);
    this.pieces.push({
      component: axis,
      view: stacked(planes, outer, axis, outward).view,
      stores: storesOf(
        lattice,
        depth - 1,
        outer,
        parts.map((part) => overlap(part, outer)),
      ),
    });
  }

  /** The field from slopes by the fine index, in the scratch of the next piece. */
  private scaled(axis: Axis, slopes: View, shape: Vec3): View {
    const { workspace } = this;
    const { view } = workspace.block(`piece ${this.pieces.length}`, { lo: [0, 0, 0], hi: shape });
    workspace.machine.copy(
      view,
      slopes,
      shape,
      workspace.lattice.levels[this.depth].ratio * this.factors[axis],
    );
    return view;
  }
}
