/** The methods for a node hierarchy whose values are made and taken piece by piece. */
import type { Piece } from '../amr/fill-plan.js';
import { minus, totalVolume, volumeOf } from '../geometry/box.js';
import { chopped } from '../geometry/box-sets.js';
import type { Vec3 } from '../geometry/types.js';
import { countPoints, type Problem } from '../problem/problem.js';
import type { Monitor } from '../runtime/monitor.js';
import type { RunTotals } from '../runtime/session.js';
import { type StreamEnds, streamThrough } from '../solvers/boxes/stream.js';
import { defaultBoxesMlc, designPatches, toleranceWarnings } from './boxes.js';
import { designHierarchy } from './hierarchies.js';
import type { Design } from './method.js';
import { MOST_HALO_NODES } from './nodes.js';
import { paperBoxesMlc } from './paper.js';

/** A method that is planned for a stream. */
export interface StreamEngine {
  solve(scale: number, monitor: Monitor): Promise<RunTotals & { readonly warnings: readonly string[] }>;
}

const LARGEST_PIECE: Vec3 = [64, 64, 64];

/** Collects the pieces, solves them as a hierarchy in memory, and hands them back. */
function designBuffered(problem: Problem, ends: StreamEnds): Design<StreamEngine> {
  const { nesting, settings } = problem;
  const { ranks } = settings;
  const pieces = nesting.lattices.map(({ boxes }, lattice) =>
    boxes.flatMap((whole, box) =>
      chopped(whole, LARGEST_PIECE).map(
        (nodes): Piece => ({ lattice, box, start: minus(nodes.lo, whole.lo), step: 1, nodes }),
      ),
    ),
  );
  const boxRanks = pieces.map((list) => list.map((_, i) => Math.floor((i * ranks.size) / list.length)));
  const own = pieces.flatMap((list, lattice) => list.filter((_, i) => boxRanks[lattice][i] === ranks.rank));
  const lattices = nesting.lattices.map((lattice, i) => ({
    ...lattice,
    boxes: pieces[i].map(({ nodes }) => nodes),
  }));
  const design = designHierarchy({ ...problem, nesting: { ...nesting, lattices }, boxRanks });
  const allocate = (): Float64Array[] => own.map(({ nodes }) => new Float64Array(volumeOf(nodes)));
  return {
    bytes: (threads) => design.bytes(threads) + 16 * totalVolume(own.map(({ nodes }) => nodes)),
    async start(team, planning) {
      const engine = await design.start(team, planning);
      return {
        async solve(scale, monitor) {
          const each = (arrays: Float64Array[], handle: StreamEnds['fill']): Promise<void> =>
            ranks.agree(async () => {
              for (const [i, piece] of own.entries()) {
                monitor.throwIfAborted();
                await handle(piece, arrays[i]);
              }
            });
          const [density, potential] = await ranks.agree(() => [allocate(), allocate()]);
          await each(density, ends.fill);
          const totals = await engine.solve(density, potential, scale, monitor);
          if (Number.isFinite(totals.sum + totals.product)) await each(potential, ends.receive);
          else await each(density, ends.inspect);
          return { ...totals, warnings: engine.warnings() };
        },
      };
    },
  };
}

/** Keeps only the faces of the finest patches, and asks for their density twice. */
function designInPatches(problem: Problem, ends: StreamEnds): Design<StreamEngine> {
  const { settings } = problem;
  const mlc = (settings.scheme === 'paper' ? paperBoxesMlc : defaultBoxesMlc)(problem);
  const design = designPatches(problem, mlc);
  return {
    bytes: design.bytes,
    async start(team, planning) {
      const solver = await design.start(team, planning);
      const stream = await settings.ranks.agree(() => streamThrough(team, solver, mlc.regions, ends));
      return {
        solve: async (scale, monitor) => ({
          ...(await solver.solve({ ...stream, scale, monitor })),
          warnings: toleranceWarnings(solver.plan, settings),
        }),
      };
    },
  };
}

export function designStream(problem: Problem, ends: StreamEnds): Design<StreamEngine> {
  const isBuffered = problem.settings.scheme !== 'paper' && countPoints(problem) <= MOST_HALO_NODES;
  return (isBuffered ? designBuffered : designInPatches)(problem, ends);
}
