/**
 * A sum over the particles of all ranks, however they were dealt out. Targets go to the owner of their box, and
 * sources to every rank that pairs with them. Each rank spreads the sources that it owns, and sends its share of
 * each patch to the ranks whose grids need it. The sums then go back the way that the targets came.
 *
 *     a message of points    | box | count | records … | box | count | records … |
 *     a message of patches   | branch | nodes … | branch | nodes … |
 */

import { SUM_CELLS } from '../../kernels/loops/records.js';
import { range } from '../../kernels/loops/strip.js';
import { addFor, type ByRank } from '../../runtime/copy-plan.js';
import { patchSide } from './accuracy.js';
import { Ownership } from './ownership.js';
import type { SumSteps } from './steps.js';
import { ascend, deliver, evaluate, type Sorted, type SumRequest } from './sums.js';
import { type PatchStore, patchStore, plainSweep, type Sweep } from './sweep.js';
import { BOX, BRANCH, boxOf, branchOf, countIn, END, OWN_END, type Role, START, type Tree } from './tree.js';
import type { Records } from './types.js';
import type { SumWorkspace } from './workspace.js';

type Parcels = Map<number, Float64Array>;

/** A run of the records of one box. */
interface RecordRun {
  readonly box: number;
  readonly start: number;
  readonly count: number;
}

/** A message for each rank: each item's head, and then its body. A `CopyPlan` would not pay, as every tree is new. */
function pack<T>(
  lists: ByRank<T>,
  partsOf: (item: T) => readonly [head: readonly number[], body: Float64Array],
): Parcels {
  const messages: Parcels = new Map();
  for (const [rank, items] of lists) {
    const parts = items.flatMap<ArrayLike<number>>(partsOf);
    const message = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
    let end = 0;
    for (const part of parts) {
      message.set(part, end);
      end += part.length;
    }
    messages.set(rank, message);
  }
  return messages;
}

/** What came, in the order of the ranks, with this rank's message to itself. */
function* swap(outgoing: Parcels, rank: number): SumSteps<Parcels> {
  const own = outgoing.get(rank);
  outgoing.delete(rank);
  let incoming: Parcels = new Map();
  yield async (ranks) => {
    incoming = await ranks.swap(outgoing);
  };
  if (own) incoming.set(rank, own);
  return new Map([...incoming].sort(([a], [b]) => a - b));
}

function ownRun(tree: Tree, box: number, role: Role): RecordRun {
  return { box, start: tree.boxes[BOX.size * box + role], count: countIn(tree, box, role, OWN_END) };
}

const cellsOf = (values: Float64Array, stride: number, { start, count }: RecordRun): Float64Array =>
  values.subarray(stride * start, stride * (start + count));

/** Lays the points that came out in the tree's order, and rewrites the boxes' ranges. Gives where each sender's went. */
function settle(
  tree: Tree,
  ownership: Ownership,
  role: Role,
  messages: Parcels,
  stride: number,
  workspace: SumWorkspace,
): { records: Records; runs: ByRank<RecordRun> } {
  const { boxes } = tree;
  const eachRun = (visit: (rank: number, box: number, body: Float64Array) => void): void => {
    for (const [rank, message] of messages) {
      for (let at = 0; at < message.length; at += 2 + stride * message[at + 1])
        visit(rank, message[at], message.subarray(at + 2, at + 2 + stride * message[at + 1]));
    }
  };
  const counts = new Int32Array(ownership.order.length);
  eachRun((_, box, body) => {
    counts[box] += body.length / stride;
  });
  let total = 0;
  for (const box of ownership.order) {
    boxes[BOX.size * box + role + START] = boxes[BOX.size * box + role + OWN_END] = total;
    total += counts[box];
    boxes[BOX.size * box + role + END] = total;
  }
  for (let box = counts.length - 1; box >= 0 && ownership.parentOf(box) >= 0; box--) {
    const end = BOX.size * ownership.parentOf(box) + role + END;
    boxes[end] = Math.max(boxes[end], boxes[BOX.size * box + role + END]);
  }
  const values = workspace.doubles(`records ${role === BOX.sources ? 0 : 1}`, stride * total);
  const runs: ByRank<RecordRun> = new Map();
  eachRun((rank, box, body) => {
    const run = { box, start: boxes[BOX.size * box + role + OWN_END], count: body.length / stride };
    values.set(body, stride * run.start);
    boxes[BOX.size * box + role + OWN_END] += run.count;
    addFor(runs, rank, run);
  });
  return { records: { values, stride }, runs };
}

/** The whole charge on the patches that this rank's grids need. */
function* sharedCharges(
  tree: Tree,
  ownership: Ownership,
  sweep: Sweep,
  sources: Records,
  totals: Float64Array,
  rank: number,
  workspace: SumWorkspace,
): SumSteps<PatchStore> {
  // A tree in which the boxes of other ranks have no own sources, so that each is spread once.
  const boxes = workspace.copyOf('owned boxes', tree.boxes);
  const branches = range(tree.branches.length / BRANCH.size);
  const isSpread = new Uint8Array(branches.length);
  for (let box = boxes.length / BOX.size - 1; box >= 0 && ownership.parentOf(box) >= 0; box--) {
    const at = BOX.size * box + BOX.sources;
    if (ownership.owners[box] !== rank) boxes[at + OWN_END] = boxes[at + START];
    if (boxes[at + OWN_END] > boxes[at + START] || isSpread[branchOf(tree, box)])
      isSpread[branchOf(tree, ownership.parentOf(box))] = 1;
  }
  const isKept = (branch: number): boolean =>
    isSpread[branch] === 1 ||
    (totals[2 * boxOf(tree, branch)] > 0 && ownership.patchReaders(branch).has(rank));
  const { slots, values } = patchStore(tree, 'charges', isKept, workspace);
  const cells = patchSide(tree.domain.accuracy) ** 3;
  const patchOf = (branch: number): Float64Array =>
    values.subarray(cells * slots[branch], cells * (slots[branch] + 1));
  const spread = workspace.copyOf(
    'spread slots',
    slots.map((slot, branch) => (isSpread[branch] ? slot : -1)),
  );
  yield ascend({ tree: { ...tree, boxes }, sweep, sources, charges: { slots: spread, values } });
  const outgoing: ByRank<number> = new Map();
  for (const branch of branches) {
    if (isSpread[branch]) {
      for (const reader of ownership.patchReaders(branch))
        if (reader !== rank) addFor(outgoing, reader, branch);
    } else if (slots[branch] >= 0) patchOf(branch).fill(0);
  }
  for (const message of (yield* swap(
    pack(outgoing, (branch) => [[branch], patchOf(branch)]),
    rank,
  )).values()) {
    for (let at = 0; at < message.length; at += 1 + cells) {
      const patch = patchOf(message[at]);
      for (let n = 0; n < cells; n++) patch[n] += message[at + 1 + n];
    }
  }
  return { slots, values };
}

export function* sumOnRanks(request: SumRequest, sorted: Sorted, workspace: SumWorkspace): SumSteps<number> {
  const { rank, ranks } = request.census;
  const { tree, totals, records, order } = sorted;
  const { stride } = records[0];
  const ownership = new Ownership(tree, totals, ranks);
  const sent: ByRank<RecordRun>[] = [new Map(), new Map()];
  ownership.forSourceReaders(
    (box) => countIn(tree, box, BOX.sources, OWN_END) > 0,
    (box, readers) => {
      for (const reader of readers) addFor(sent[0], reader, ownRun(tree, box, BOX.sources));
    },
  );
  for (const box of ownership.order)
    if (countIn(tree, box, BOX.targets, OWN_END) > 0)
      addFor(sent[1], ownership.owners[box], ownRun(tree, box, BOX.targets));
  // The targets first, as they may share their records with the sources, which the sources that come replace.
  const exchange = function* (index: number, role: Role): SumSteps<ReturnType<typeof settle>> {
    const outgoing = pack(sent[index], (run) => [
      [run.box, run.count],
      cellsOf(records[index].values, stride, run),
    ]);
    return settle(tree, ownership, role, yield* swap(outgoing, rank), stride, workspace);
  };
  const targets = yield* exchange(1, BOX.targets);
  const { records: sources } = yield* exchange(0, BOX.sources);

  const sweep = plainSweep(tree, workspace);
  const charges = yield* sharedCharges(tree, ownership, sweep, sources, totals, rank, workspace);
  const owned = workspace.doubles('sums', (SUM_CELLS * targets.records.values.length) / stride);
  const contacts = yield* evaluate({ tree, charges, sweep, sources }, targets.records, owned, workspace);

  const replies = yield* swap(
    pack(targets.runs, (run) => [[], cellsOf(owned, SUM_CELLS, run)]),
    rank,
  );
  const sums = workspace.doubles('sums', SUM_CELLS * order.length);
  for (const [owner, reply] of replies) {
    let start = 0;
    for (const run of sent[1].get(owner) ?? []) {
      sums.set(cellsOf(reply, SUM_CELLS, { ...run, start }), SUM_CELLS * run.start);
      start += run.count;
    }
  }
  yield deliver(request, sums, order);
  return contacts;
}
