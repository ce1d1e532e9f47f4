/** The copies of a list whose stored side is on another rank. They go by way of this rank's mailbox array. */
import { pointCount } from '../geometry/vectors.js';
import { denseStrides, type Machine } from '../kernels/machine.js';
import {
  addFor,
  type Block,
  type ByRank,
  CopyPlan,
  MessageBuffer,
  mapByRank,
  swapRecords,
} from '../runtime/copy-plan.js';
import type { Ranks } from '../runtime/ranks.js';
import type { MessageKind } from '../runtime/session.js';
import { COPY, type CopyList, tripleAt } from './copy-list.js';

export interface RemoteCopies {
  /** Of other ranks, in the order in which they lie in the mailbox. */
  readonly asked: ByRank<Block>;
  /** Of this rank, which others copy. */
  readonly served: ByRank<Block>;
}

const blockOf = (record: Float64Array): Block => ({
  array: record[COPY.array],
  at: record[COPY.at],
  strides: tripleAt(record, COPY.strides),
  shape: tripleAt(record, COPY.shape),
});

/** Points the lists' remote copies to the array `mailbox` from `start` on, and tells their ranks. Every rank calls it. */
export async function redirect(
  ranks: Ranks,
  lists: readonly CopyList[],
  mailbox: number,
  start: number,
): Promise<RemoteCopies> {
  const remote: ByRank<Float64Array> = new Map();
  for (const { records } of lists) {
    for (let at = 0; at < records.length; at += COPY.cells) {
      const rank = records[at + COPY.rank];
      if (rank !== ranks.rank) addFor(remote, rank, records.subarray(at, at + COPY.cells));
    }
  }
  const asked = mapByRank(remote, blockOf);
  const requests = mapByRank(remote, (record) => [...record]);
  let end = start;
  for (const record of [...remote.values()].flat()) {
    const shape = tripleAt(record, COPY.shape);
    record.set([ranks.rank, mailbox, end, ...denseStrides(shape)]);
    end += pointCount(shape);
  }
  return { asked, served: mapByRank(await swapRecords(ranks, requests, COPY.cells), blockOf) };
}

/** The messages before the lists are loaded, or after they are stored. `buffer` takes the served blocks. */
export function planMessages(
  machine: Machine,
  kind: MessageKind,
  { asked, served }: RemoteCopies,
  direction: 'load' | 'store',
  mailbox: Float64Array,
  buffer: Float64Array,
): CopyPlan {
  const [own, theirs] = [
    new MessageBuffer(machine, asked, mailbox),
    new MessageBuffer(machine, served, buffer),
  ];
  return direction === 'load' ? new CopyPlan(kind, theirs, own) : new CopyPlan(kind, own, theirs);
}
