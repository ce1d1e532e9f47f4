/** Brings a patch the pieces of boxes that other ranks hold, and takes their potential back. */

import { type Piece, piecesOf } from '../../amr/fill-plan.js';
import type { LevelRegions } from '../../amr/regions.js';
import { overlap, shapeOf, volumeOf } from '../../geometry/box.js';
import { BoxTree } from '../../geometry/box-tree.js';
import type { BoxRanks } from '../../geometry/nesting.js';
import type { Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import { denseStrides, shifted } from '../../kernels/machine.js';
import {
  addFor,
  type Block,
  type ByRank,
  CopyPlan,
  MessageBuffer,
  mapByRank,
  packedLength,
  swapRecords,
} from '../../runtime/copy-plan.js';
import type { Team } from '../../runtime/team.js';
import type { Residency } from '../mlc/owners.js';
import type { CallerCopies } from '../mlc/run.js';
import type { MlcSolver } from '../mlc/solver.js';
import type { BoxesArgs, Staged } from './data.js';
import { PatchFills } from './patch-fills.js';

export function residencyOf(regions: readonly Pick<LevelRegions, 'boxes'>[], boxRanks: BoxRanks): Residency {
  const trees = regions.map(({ boxes }) => new BoxTree(boxes));
  return (lattice, box) => {
    const held = new Map<number, number>();
    for (const index of trees[lattice].meeting(box)) {
      const rank = boxRanks[lattice][index];
      held.set(rank, (held.get(rank) ?? 0) + volumeOf(overlap(box, regions[lattice].boxes[index])));
    }
    return held;
  };
}

const toRecord = ({ lattice, box, step, start, nodes }: Piece): number[] => [
  lattice,
  box,
  step,
  ...start,
  ...shapeOf(nodes),
];
const RECORD_LENGTH: number = 9;

/** One direction on one level, before the buffer at the boxes' end exists. */
interface BoxRoute {
  /** At the patches. They read and write the message buffer itself. */
  readonly packed: MessageBuffer;
  readonly staged: Staged;
  /** At this rank's boxes, for the patches of others. */
  readonly held: ByRank<Block>;
}

export class RemoteBoxes {
  /** By level of the plan. */
  readonly staged: readonly Record<'sources' | 'targets', Staged>[];
  private readonly exchanges: readonly Record<'density' | 'potential', CopyPlan>[];

  private constructor(team: Team, routes: readonly (readonly BoxRoute[])[]) {
    this.staged = routes.map(([input, output]) => ({ sources: input.staged, targets: output.staged }));
    this.exchanges = routes.map(([input, output]) => {
      // The density has left this buffer before the potential comes.
      const buffer = team.allocate(Math.max(packedLength(input.held), packedLength(output.held)));
      return {
        density: new CopyPlan('data', new MessageBuffer(team.machine, input.held, buffer), input.packed),
        potential: new CopyPlan('data', output.packed, new MessageBuffer(team.machine, output.held, buffer)),
      };
    });
  }

  static async create(
    team: Team,
    { plan, ranks, localLevels }: MlcSolver<BoxesArgs>,
    regions: readonly LevelRegions[],
    boxRanks: BoxRanks,
  ): Promise<RemoteBoxes> {
    const fills = PatchFills.of(plan, regions);
    let count = 0;
    const ownNumbers = boxRanks.map((list) => list.map((rank) => (rank === ranks.rank ? count++ : -1)));
    const heldBlock = (record: Float64Array): Block => {
      const [lattice, box, step] = record;
      const [start, shape] = [3, 6].map((first) => vec3((axis) => record[first + axis]));
      const { at, strides } = shifted(
        { at: 0, strides: denseStrides(shapeOf(regions[lattice].boxes[box])) },
        start,
      );
      return { array: ownNumbers[lattice][box], at, strides: vec3((axis) => step * strides[axis]), shape };
    };

    async function route(tiles: readonly Vec3[], piecesOfTile: (tile: Vec3) => Piece[]): Promise<BoxRoute> {
      const { wanted, ...rest } = await ranks.agree(() => {
        const wanted: ByRank<Piece> = new Map();
        const lists = tiles.map((tile) =>
          piecesOfTile(tile).filter(({ lattice, box }) => ownNumbers[lattice][box] < 0),
        );
        for (const piece of lists.flat()) addFor(wanted, boxRanks[piece.lattice][piece.box], piece);
        const blocks = mapByRank(wanted, ({ nodes }) => {
          const shape = shapeOf(nodes);
          return { array: 0, at: 0, strides: denseStrides(shape), shape };
        });
        const buffer = team.allocate(packedLength(blocks));
        const packed = new MessageBuffer(team.machine, blocks, buffer);
        const places = new Map(
          [...wanted.values()].flat().map((piece, i) => [piece, packed.places[i].packed.at]),
        );
        const starts = tiles.flatMap((tile, i) =>
          lists[i].length > 0 ? [[`${tile}`, lists[i].map((piece) => places.get(piece))]] : [],
        );
        return { wanted, packed, staged: { buffer, starts: Object.fromEntries(starts) } };
      });
      const asked = await swapRecords(ranks, mapByRank(wanted, toRecord), RECORD_LENGTH);
      return { ...rest, held: mapByRank(asked, heldBlock) };
    }

    const routes: BoxRoute[][] = [];
    for (const [level, { sources, targets }] of localLevels.entries()) {
      const hasBoxes = plan.levels[level].demand !== undefined;
      // Every target with a share of the density is a source too, and its pieces serve both steps.
      const input = await route(sources, (tile) => {
        const fill = fills.input(level, tile);
        return fill ? piecesOf(fill) : [];
      });
      const output = await route(hasBoxes ? targets : [], (tile) =>
        fills.output(level, fills.owned(level, tile)),
      );
      routes.push([input, output]);
    }
    return ranks.agree(() => new RemoteBoxes(team, routes));
  }

  /** For one solve. The arrays are those of this rank's boxes, coarsest first. */
  carrying(density: readonly Float64Array[], potential: readonly Float64Array[]): CallerCopies {
    const { exchanges } = this;
    return {
      sendDensity(session) {
        // The finest level is needed first, and the others travel while it is solved.
        for (const level of exchanges.toReversed()) level.density.start(session, density);
      },
      receiveDensity: (session, level) => exchanges[level].density.finish(session),
      sendPotential: (session, level) => exchanges[level].potential.start(session),
      async receivePotential(session) {
        for (const level of exchanges)
          await level.potential.finish(session, (come) => come.unpack(potential, false));
      },
    };
  }
}
