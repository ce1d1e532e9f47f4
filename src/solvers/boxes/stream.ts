/** Passes the pieces of a hierarchy between the calling thread and the patches, through a ring of buffers. */

import { type Piece, piecesOf } from '../../amr/fill-plan.js';
import type { LevelRegions } from '../../amr/regions.js';
import { volumeOf } from '../../geometry/box.js';
import type { Hooks, Team } from '../../runtime/team.js';
import type { MlcSolver } from '../mlc/solver.js';
import { type BoxesArgs, type StreamBuffers, slotCursor } from './data.js';
import { PatchFills } from './patch-fills.js';

type PieceHandler = (piece: Piece, values: Float64Array) => void | Promise<void>;

export interface StreamEnds {
  /** Writes a piece's density. The array starts as zeros. */
  readonly fill: PieceHandler;
  readonly receive: PieceHandler;
  /** Is shown the pieces of a patch whose sum is not finite. */
  readonly inspect: PieceHandler;
}

/** Enough that the workers have patches to go on with while the calling thread solves one itself. */
const SLOTS_PER_THREAD: number = 3;

export function streamThrough(
  team: Team,
  solver: MlcSolver<BoxesArgs>,
  regions: readonly LevelRegions[],
  ends: StreamEnds,
): { args: StreamBuffers; hooks: (step: 'initial' | 'final', level: number) => Hooks } {
  const levels = solver.localLevels;
  const fills = PatchFills.of(solver.plan, regions);
  const input = (level: number, tiles: 'sources' | 'targets', task: number): Piece[] => {
    const fill = fills.input(level, levels[level][tiles][task]);
    return fill ? piecesOf(fill) : [];
  };
  const output = (level: number, task: number): Piece[] =>
    fills.output(level, fills.owned(level, levels[level].targets[task]));

  let slotLength = 1;
  const makeRoom = (pieces: Piece[]): void => {
    slotLength = Math.max(
      slotLength,
      pieces.reduce((sum, { nodes }) => sum + volumeOf(nodes), 0),
    );
  };
  for (const [level, { sources, targets }] of levels.entries()) {
    if (solver.plan.levels[level].demand === undefined) continue;
    // Every target with a share of the density is a source too.
    for (const task of sources.keys()) makeRoom(input(level, 'sources', task));
    for (const task of targets.keys()) makeRoom(output(level, task));
  }
  const slots = team.threads === 1 ? 1 : SLOTS_PER_THREAD * team.threads;
  const args = { ring: team.allocate(slots * slotLength), slots };

  async function visit(pieces: Piece[], task: number, handle: PieceHandler): Promise<void> {
    const locate = slotCursor(args, task);
    for (const piece of pieces) {
      const { at } = locate(piece);
      const pending = handle(piece, args.ring.subarray(at, at + volumeOf(piece.nodes)));
      if (pending) await pending;
    }
  }

  return {
    args,
    hooks: (step, level) => ({
      window: slots,
      before: (task) =>
        visit(input(level, step === 'initial' ? 'sources' : 'targets', task), task, (piece, values) =>
          ends.fill(piece, values.fill(0)),
        ),
      after(task) {
        if (step === 'final') return visit(output(level, task), task, ends.receive);
        if (!Number.isFinite(solver.arrays[level].sums[task]))
          return visit(input(level, 'sources', task), task, ends.inspect);
      },
    }),
  };
}
