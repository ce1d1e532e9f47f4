/** Moves a grid from one division among the ranks to another, and back. */
import { type Box, isEmpty, meets, overlap, shapeOf } from '../../geometry/box.js';
import type { ArrayRef, Machine, View } from '../../kernels/machine.js';
import { shifted } from '../../kernels/machine.js';
import {
  addFor,
  type Block,
  type ByRank,
  CopyPlan,
  MessageBuffer,
  packedLength,
} from '../../runtime/copy-plan.js';
import type { Session } from '../../runtime/session.js';

/** A box of the grid, and who has it. On that rank, the `at` of its `view` is where index (0, 0, 0) would be. */
export interface RankBlock {
  readonly box: Box;
  readonly rank: number;
  readonly view?: View & { readonly array: number };
}

/** By the other rank, this rank's blocks of each side. */
export interface Overlaps {
  readonly sides: readonly [ByRank<Block>, ByRank<Block>];
  /** What stays on this rank, on each side. */
  readonly kept: readonly (readonly [Block, Block])[];
}

export function overlapsOf(first: readonly RankBlock[], second: readonly RankBlock[]): Overlaps {
  const sides: Overlaps['sides'] = [new Map(), new Map()];
  const kept: [Block, Block][] = [];
  const own = second.filter(({ view }) => view);
  for (const a of first) {
    for (const b of a.view ? second : own) {
      if (isEmpty(a.box) || isEmpty(b.box) || !meets(a.box, b.box)) continue;
      const common = overlap(a.box, b.box);
      const [here, there] = [a.view, b.view].map(
        (view) =>
          view && {
            at: shifted({ at: view.at, strides: view.strides }, common.lo).at,
            strides: view.strides,
            array: view.array,
            shape: shapeOf(common),
          },
      );
      if (here && there) kept.push([here, there]);
      else if (here) addFor(sides[0], b.rank, here);
      else if (there) addFor(sides[1], a.rank, there);
    }
  }
  return { sides, kept };
}

export const bufferLength = ({ sides }: Overlaps, side: 0 | 1): number => packedLength(sides[side]);

export class Redistribution {
  /** From the first side to the second, and back. */
  private readonly plans: readonly CopyPlan[];

  /** `buffers` have room for each side's blocks, and may serve others too. */
  constructor(
    private readonly machine: Machine,
    private readonly overlaps: Overlaps,
    buffers: readonly Float64Array[],
  ) {
    const [first, second] = overlaps.sides.map(
      (blocks, side) => new MessageBuffer(machine, blocks, buffers[side]),
    );
    this.plans = [new CopyPlan('data', first, second), new CopyPlan('data', second, first)];
  }

  /** Copies to the other side from the arrays of `side`. */
  async run(
    session: Session,
    side: 0 | 1,
    from: readonly ArrayRef[],
    to: readonly ArrayRef[],
  ): Promise<void> {
    this.plans[side].start(session, from);
    for (const pair of session.isHalted ? [] : this.overlaps.kept) {
      const [source, target] = [pair[side], pair[1 - side]];
      this.machine.move(
        { ...target, array: to[target.array] },
        { ...source, array: from[source.array] },
        source.shape,
        false,
      );
    }
    await this.plans[side].finish(session, (incoming) => incoming.unpack(to, false));
  }
}
