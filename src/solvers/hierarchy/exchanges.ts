/** The messages between ranks that go with each task on a level's patches. */
import type { CopyList } from '../../amr/copy-list.js';
import { planMessages, type RemoteCopies, redirect } from '../../amr/remote-copies.js';
import { type CopyPlan, packedLength } from '../../runtime/copy-plan.js';
import type { Ranks } from '../../runtime/ranks.js';
import type { MessageKind } from '../../runtime/session.js';
import type { Team } from '../../runtime/team.js';
import type { TaskName } from './program.js';
import { ARRAYS, type CopyPurpose, type RankLevel } from './spec.js';

/** What a task reads of other patches and of the caller's boxes, and how its messages are counted. */
const READS: readonly (readonly [TaskName, MessageKind, ...CopyPurpose[]])[] = [
  ['restrict', 'data', 'givenInCore', 'coveredInCore'],
  ['fill', 'data', 'given', 'covered', 'coarseDensity'],
  ['handOver', 'residuals', 'finerChargeInCore'],
  ['collect', 'coarse', 'finerChargeInCore'],
  ['fromRoot', 'coarse', 'fromRoot'],
  ['solve', 'boundary', 'finerCharge', 'coarsePotential'],
  ['compare', 'boundary', 'boundary'],
  ['finish', 'data', 'coarseProducts'],
];

const NONE: RemoteCopies = { asked: new Map(), served: new Map() };

/** The messages before a task, and those after it. */
export type Exchanges = Partial<Record<TaskName, { before: CopyPlan; after: CopyPlan }>>;

/** Sends the copies of other ranks' blocks by way of a mailbox. Returns that, and each level's messages. */
export async function planExchanges(
  team: Team,
  ranks: Ranks,
  levels: readonly RankLevel[],
): Promise<{ mailbox: Float64Array; exchanges: Exchanges[] }> {
  if (ranks.size === 1) return { mailbox: new Float64Array(0), exchanges: levels.map(() => ({})) };
  const all: {
    level: number;
    name: TaskName;
    kind: MessageKind;
    loads: RemoteCopies;
    stores: RemoteCopies;
  }[] = [];
  for (const [level, { copies, outputs }] of levels.entries()) {
    const written: Partial<Record<TaskName, CopyList[]>> = {
      finish: outputs.map((output) => output.copies),
      collect: [copies.toRoot],
    };
    for (const [name, kind, ...reads] of READS) {
      if (name === (level > 0 ? 'collect' : 'handOver')) continue;
      const read = reads.map((purpose) => copies[purpose]);
      const loads = await redirect(ranks, read, ARRAYS.mailbox, 0);
      const stores = written[name]
        ? await redirect(ranks, written[name], ARRAYS.mailbox, packedLength(loads.asked))
        : NONE;
      all.push({ level, name, kind, loads, stores });
    }
  }
  const room = (side: keyof RemoteCopies): number =>
    Math.max(...all.map(({ loads, stores }) => packedLength(loads[side]) + packedLength(stores[side])));
  const [mailbox, buffer] = await ranks.agree(() => [
    team.allocate(room('asked')),
    team.allocate(room('served')),
  ]);
  const exchanges: Exchanges[] = levels.map(() => ({}));
  for (const { level, name, kind, loads, stores } of all) {
    exchanges[level][name] = {
      before: planMessages(team.machine, kind, loads, 'load', mailbox, buffer),
      after: planMessages(
        team.machine,
        kind,
        stores,
        'store',
        mailbox.subarray(packedLength(loads.asked)),
        buffer,
      ),
    };
  }
  for (const byTask of exchanges) byTask.restrictAgain = byTask.restrict;
  return { mailbox, exchanges };
}
