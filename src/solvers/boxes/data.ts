/** Levels of boxes of nodes, as the MLC pipeline's threads read and write them. */

import { FillPatch, type PieceSource } from '../../amr/fill-patch.js';
import type { LevelRegions } from '../../amr/regions.js';
import { grow, minus, shapeOf, volumeOf } from '../../geometry/box.js';
import { tileBox } from '../../geometry/tiling.js';
import { vec3 } from '../../geometry/vectors.js';
import { type ArrayRef, type ArrayView, denseStrides, type Machine, shifted } from '../../kernels/machine.js';
import { allocatePadded } from '../../kernels/sheets.js';
import { DEFAULT_PARTS } from '../mlc/default-parts.js';
import type { PatchData, Visit } from '../mlc/parts.js';
import { type MlcSpec, mlcProgram } from '../mlc/stages.js';
import { PatchFills } from './patch-fills.js';
import { ownProduct } from './quadrature.js';
import { Window } from './window.js';

type Direction = 'sources' | 'targets';

/** Pieces of other ranks' boxes, in a message buffer. */
export interface Staged {
  readonly buffer: Float64Array;
  /** For each tile that has such pieces, where they start, in the order in which they are used. */
  readonly starts: Readonly<Record<string, readonly number[]>>;
}

/** The whole boxes that this rank has, by lattice and box. */
interface StoredBoxes extends Readonly<Record<Direction, readonly Readonly<Record<number, ArrayRef>>[]>> {
  /** By level of the plan, if other ranks have boxes too. */
  readonly staged?: readonly Readonly<Record<Direction, Staged>>[];
}

/** A ring of buffers. Each holds one task's pieces, one after another: first its input, then its output. */
export interface StreamBuffers {
  readonly ring: Float64Array;
  readonly slots: number;
}

export type BoxesArgs = StoredBoxes | StreamBuffers;

/** Lays the pieces that it is shown end to end, in a task's buffer. */
export function slotCursor({ ring, slots }: StreamBuffers, task: number): PieceSource {
  let next = (task % slots) * (ring.length / slots);
  return ({ nodes }) => {
    const at = next;
    next += volumeOf(nodes);
    return { array: ring, at, strides: denseStrides(shapeOf(nodes)) };
  };
}

export function boxesData(
  machine: Machine,
  { plan, data: regions }: MlcSpec<readonly LevelRegions[]>,
): PatchData<BoxesArgs> {
  const fills = PatchFills.of(plan, regions);
  const largest = vec3((axis) => Math.max(...plan.levels.map(({ tiling }) => tiling.size[axis] + 3)));
  const fillPatch = new FillPatch(
    machine,
    regions.map(({ ratio }) => ratio),
    largest,
  );
  // The paper's scheme takes the whole density, and shares it out itself.
  const windows = plan.levels.map((level) =>
    level.demand && !plan.sharesFaces ? new Window(machine, level) : undefined,
  );
  /** The density before the finer level has taken its share, for the energy. */
  const wholes = plan.levels.map(({ tiling: { size } }, level) =>
    windows[level + 1]
      ? machine.once(`whole ${size}`, () =>
          allocatePadded(
            machine,
            vec3((axis) => size[axis] + 1),
          ),
        )
      : undefined,
  );

  function locator({ args, task, level, tile }: Visit<BoxesArgs>, side: Direction): PieceSource {
    if ('ring' in args) return slotCursor(args, task.index);
    const staged = args.staged?.[level][side];
    let next = 0;
    return ({ lattice, box, start, step, nodes }): ArrayView => {
      if (staged && !args[side][lattice][box])
        return {
          array: staged.buffer,
          at: staged.starts[`${tile}`][next++],
          strides: denseStrides(shapeOf(nodes)),
        };
      const strides = denseStrides(shapeOf(regions[lattice].boxes[box]));
      const { array, at } = shifted({ array: args[side][lattice][box], at: 0, strides }, start);
      return { array, at, strides: vec3((axis) => strides[axis] * step) };
    };
  }

  return {
    read(visit, density) {
      const { level, tile } = visit;
      const fill = fills.input(level, tile);
      const block = shifted(density, [-1, -1, -1]);
      if (!fill || !fillPatch.assemble(fill, block, locator(visit, 'sources'))) return false;
      const whole = wholes[level];
      if (whole && visit.step === 'final') machine.copy(whole, density, shapeOf(grow(fill.box, -1)));
      windows[level]?.takeFineShare(tile, block);
      windows[level + 1]?.takeCoarseShare(fill.box, block);
      return true;
    },
    write(visit, owned, potential, density) {
      const { level, tile } = visit;
      const corner = tileBox(plan.levels[level].tiling, tile).lo;
      const locate = locator(visit, 'targets');
      for (const piece of fills.output(level, owned)) {
        machine.store(locate(piece), shifted(potential, minus(piece.nodes.lo, corner)), shapeOf(piece.nodes));
      }
      if (!density) return 0;
      return ownProduct(
        machine,
        owned,
        corner,
        wholes[level] ?? density,
        potential,
        fills.fineSums[level + 1],
      );
    },
  };
}

export const BOXES_MLC = mlcProgram('boxes mlc', DEFAULT_PARTS, boxesData);
