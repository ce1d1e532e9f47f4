/** The messages between the cells that a rank owns and the copies that others keep of them. */
import { type Box, minus, shapeOf } from '../../geometry/box.js';
import { BoxTree } from '../../geometry/box-tree.js';
import { vec3 } from '../../geometry/vectors.js';
import { type ArrayRef, denseStrides, shifted } from '../../kernels/machine.js';
import {
  addFor,
  type Block,
  type ByRank,
  CopyPlan,
  MessageBuffer,
  packedLength,
  swapRecords,
} from '../../runtime/copy-plan.js';
import type { Ranks } from '../../runtime/ranks.js';
import type { MessageKind, Session } from '../../runtime/session.js';
import type { Team } from '../../runtime/team.js';
import { type CellShare, PURPOSES, type Purpose, STORE_FOR } from './share.js';

const KIND_FOR: Readonly<Record<Purpose, MessageKind>> = {
  density: 'data',
  covered: 'residuals',
  source: 'boundary',
  sampling: 'residuals',
  samples: 'residuals',
  coarseCharge: 'residuals',
  interpolation: 'boundary',
  result: 'data',
  resampling: 'data',
  resampled: 'data',
};

/** These copies are written and then sent to their owners. All others are fetched and then read. */
const WRITTEN: readonly Purpose[] = ['result', 'resampled'];

/** The link's number, and the corners of a box. */
const RECORD_LENGTH: number = 7;

/** Both ends of one exchange on this rank. A block's array is the number of its box in the store. */
class Ends {
  readonly copies: ByRank<Block> = new Map();
  readonly originals: ByRank<Block> = new Map();
  private tree?: BoxTree;

  constructor(
    readonly purpose: Purpose,
    private readonly boxes: readonly Box[],
  ) {}

  add(end: 'copies' | 'originals', rank: number, box: Box): void {
    this.tree ??= new BoxTree(this.boxes);
    const [array] = this.tree.meeting(box);
    const stored = this.boxes[array];
    const view = shifted({ at: 0, strides: denseStrides(shapeOf(stored)) }, minus(box.lo, stored.lo));
    addFor(this[end], rank, { ...view, array, shape: shapeOf(box) });
  }

  /** What is sent, and what is received. */
  get directed(): ByRank<Block>[] {
    return WRITTEN.includes(this.purpose) ? [this.copies, this.originals] : [this.originals, this.copies];
  }
}

const linkNumber = (level: number, purpose: Purpose): number =>
  level * PURPOSES.length + PURPOSES.indexOf(purpose);

export class CellLinks {
  private readonly exchanges: readonly CopyPlan[];

  private constructor(team: Team, ends: readonly Ends[]) {
    // One exchange is over before the next begins, so all share two buffers.
    const buffers = [0, 1].map((side) =>
      team.allocate(Math.max(...ends.map(({ directed }) => packedLength(directed[side])))),
    );
    this.exchanges = ends.map(({ purpose, directed }) => {
      const [outgoing, incoming] = directed.map(
        (blocks, side) => new MessageBuffer(team.machine, blocks, buffers[side]),
      );
      return new CopyPlan(KIND_FOR[purpose], outgoing, incoming);
    });
  }

  static async create(team: Team, ranks: Ranks, shares: readonly CellShare[]): Promise<CellLinks> {
    const ends = shares.flatMap(({ stores }) =>
      PURPOSES.map((purpose) => new Ends(purpose, stores[STORE_FOR[purpose]])),
    );
    const records: ByRank<number[]> = new Map();
    for (const [level, { copies }] of shares.entries()) {
      for (const purpose of PURPOSES) {
        const link = linkNumber(level, purpose);
        for (const { box, rank } of copies[purpose]) {
          ends[link].add('copies', rank, box);
          addFor(records, rank, [link, ...box.lo, ...box.hi]);
        }
      }
    }
    for (const [rank, list] of await swapRecords(ranks, records, RECORD_LENGTH)) {
      for (const record of list) {
        const [lo, hi] = [1, 4].map((first) => vec3((axis) => record[first + axis]));
        ends[record[0]].add('originals', rank, { lo, hi });
      }
    }
    return ranks.agree(() => new CellLinks(team, ends));
  }

  /** Makes the copies for one purpose and their originals agree. `boxes` has an array for each box of the store. */
  async update(session: Session, level: number, purpose: Purpose, boxes: readonly ArrayRef[]): Promise<void> {
    const exchange = this.exchanges[linkNumber(level, purpose)];
    exchange.start(session, boxes);
    await exchange.finish(session, (incoming) => incoming.unpack(boxes, false));
  }
}
