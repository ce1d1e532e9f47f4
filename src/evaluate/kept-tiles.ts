import type { Placed } from '../amr/level-data.js';
import { type Box, shapeOf } from '../geometry/box.js';
import { pitchFor } from '../kernels/loops/strip.js';
import { AxisOperator } from '../numerics/axis-operator.js';
import type { Workspace } from './workspace.js';

/** The most heap cells that hold finished tiles: 128 MiB. */
const MOST_KEPT: number = 2 ** 24;

/** Tiles with their ghosts, in a ring in which new ones overwrite the oldest. Each is known by its padded box. */
export class KeptTiles {
  private readonly blocks: Map<Box, Placed & { readonly written: number }> = new Map();
  /** Shared with the machine's other workspaces, whose rings may lie in the same cells. */
  private readonly last: { owner?: object };
  private written: number = 0;
  private readonly at: number;
  private readonly cells: number;

  /** The workspace's ring, which is emptied if another owner had it last. */
  static of(workspace: Workspace, owner: object): KeptTiles {
    const kept = KeptTiles.reserve(workspace);
    if (kept.last.owner !== owner) {
      kept.blocks.clear();
      kept.written = 0;
      kept.last.owner = owner;
    }
    return kept;
  }

  /** Makes the ring now. A heap that grows for it later has to copy all that it holds by then. */
  static reserve(workspace: Workspace): KeptTiles {
    return workspace.once('kept tiles', () => new KeptTiles(workspace));
  }

  private constructor(workspace: Workspace) {
    const boxes = workspace.lattice.levels.flatMap((_, depth) => workspace.paddedTiles(depth).boxes);
    this.cells = Math.min(
      MOST_KEPT,
      boxes.reduce((sum, box) => sum + cellsFor(box), 0),
    );
    this.at = workspace.scratch('kept tiles', this.cells);
    this.last = workspace.machine.once('owner of kept tiles', () => ({}));
  }

  find(box: Box): Placed | undefined {
    const block = this.blocks.get(box);
    return block && this.written - block.written <= this.cells ? block : undefined;
  }

  add(box: Box): Placed {
    const left = this.cells - (this.written % this.cells);
    if (cellsFor(box) > left) this.written += left;
    const { written } = this;
    const view = { at: this.at + (written % this.cells), strides: AxisOperator.strides(shapeOf(box)) };
    this.written += cellsFor(box);
    this.blocks.set(box, { box, view, written });
    return { box, view };
  }
}

function cellsFor(box: Box): number {
  const [planes, rows, columns] = shapeOf(box);
  return (planes * rows + 8) * pitchFor(columns);
}
