/** The messages that keep one level's stores whole across the ranks. */
import { minus, shapeOf } from '../../geometry/box.js';
import { vec3 } from '../../geometry/vectors.js';
import { shifted } from '../../kernels/machine.js';
import {
  type Block,
  type ByRank,
  CopyPlan,
  MessageBuffer,
  mapByRank,
  packedLength,
  swapRecords,
} from '../../runtime/copy-plan.js';
import type { Ranks } from '../../runtime/ranks.js';
import type { Session } from '../../runtime/session.js';
import type { Team } from '../../runtime/team.js';
import type { LevelGhosts, LocalLevel, StoredNodes } from './slots.js';
import { type LevelArrays, SlotTable } from './stores.js';

/** Tells each rank which of its places this one uses, and learns the same from the others. */
async function announce(ranks: Ranks, places: ByRank<StoredNodes>): Promise<ByRank<StoredNodes>> {
  const heard = await swapRecords(
    ranks,
    mapByRank(places, ({ store, tile, box }) => [store, ...tile, ...box.lo, ...box.hi]),
    10,
  );
  return mapByRank(heard, (record) => {
    const [tile, lo, hi] = [1, 4, 7].map((first) => vec3((axis) => record[first + axis]));
    return { store: record[0], tile, box: { lo, hi } };
  });
}

/** The places that other ranks have of this one's. */
export async function ghostsOfOthers(ranks: Ranks, ghosts: LevelGhosts): Promise<LevelGhosts> {
  return {
    charge: await announce(ranks, ghosts.charge),
    potential: await announce(ranks, ghosts.potential),
    faces: await announce(ranks, ghosts.faces),
  };
}

export class LevelCopyPlans {
  private readonly charge: CopyPlan;
  private readonly potential: CopyPlan;
  private readonly faces: CopyPlan;
  private readonly slotNumbers: Map<Block, number> = new Map();

  constructor(
    level: number,
    local: LocalLevel,
    private readonly arrays: LevelArrays,
    own: LevelGhosts,
    others: LevelGhosts,
    team: Team,
  ) {
    const tables = local.slots.map((_, store) => new SlotTable(local, arrays, store));
    /** One rank's end of the exchanges in `lists`, which never overlap in time and so share a buffer. */
    const ends = (ghosts: LevelGhosts, ...lists: (keyof LevelGhosts)[]): MessageBuffer[] => {
      const blockAt = ({ store, tile, box }: StoredNodes): Block => {
        const slot = tables[store].find(tile);
        if (!slot) throw new Error(`no slot for tile ${tile} of level ${level}`);
        const { at, strides } = shifted(slot.view, minus(box.lo, slot.box.lo));
        const block = { array: store, at, strides, shape: shapeOf(box) };
        this.slotNumbers.set(block, slot.number);
        return block;
      };
      const blocks = lists.map((list) => mapByRank(ghosts[list], blockAt));
      // Touched now, so that no rank has to wait for another's page faults.
      const buffer = team.allocate(Math.max(...blocks.map(packedLength))).fill(0);
      return blocks.map((list) => new MessageBuffer(team.machine, list, buffer));
    };
    const [chargeOut, potentialIn] = ends(own, 'charge', 'potential');
    const [chargeIn, potentialOut] = ends(others, 'charge', 'potential');
    this.charge = new CopyPlan(level === 0 ? 'coarse' : 'residuals', chargeOut, chargeIn);
    this.potential = new CopyPlan(level === 0 ? 'coarse' : 'boundary', potentialOut, potentialIn);
    this.faces = new CopyPlan('boundary', ends(own, 'faces')[0], ends(others, 'faces')[0]);
  }

  /** The coarse charge that the finer level left in other ranks' tiles. */
  sendCharge(session: Session): void {
    this.charge.start(session, this.arrays.values);
  }

  receiveCharge(session: Session): Promise<void> {
    const { values, reached } = this.arrays;
    return this.charge.finish(session, (incoming) => {
      incoming.unpack(values, true);
      for (const block of incoming.charged()) reached[block.array][this.slotNumbers.get(block) as number] = 1;
    });
  }

  /** To the ranks whose finer patches interpolate it. */
  sendPotential(session: Session): void {
    this.potential.start(session, this.arrays.values);
  }

  receivePotential(session: Session): Promise<void> {
    return this.potential.finish(session, (incoming) => incoming.unpack(this.arrays.values, false));
  }

  /** The corrections are not needed before the level's final solves, so they travel while coarser levels work. */
  sendCorrections(session: Session): void {
    this.faces.start(session, this.arrays.values);
  }

  receiveCorrections(session: Session): Promise<void> {
    return this.faces.finish(session, (incoming) => incoming.unpack(this.arrays.values, true));
  }
}
