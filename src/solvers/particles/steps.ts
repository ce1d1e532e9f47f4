/** A sum is a generator of steps, so that one description runs on a team, among ranks, or at once on one thread. */
import type { Machine } from '../../kernels/machine.js';
import { type Monitor, secondsSince } from '../../runtime/monitor.js';
import type { Ranks } from '../../runtime/ranks.js';
import type { Installed } from '../../runtime/team.js';
import { type SumArgs, type SumStages, stagesOn } from './program.js';

type StageStep = {
  [Name in keyof SumArgs]: { stage: Name; count: number; args: SumArgs[Name] };
}[keyof SumArgs];

/** What all ranks do together. For one process it is only a moment at which a solve may be cancelled. */
type Meeting = (ranks: Ranks) => Promise<unknown>;

export type SumStep = StageStep | Meeting;
export type SumSteps<Result> = Generator<SumStep, Result>;

/** Replaces each value with its sum over the ranks. */
export const addUp =
  (values: Float64Array): SumStep =>
  (ranks) =>
    ranks.addUp(values);

/** On the calling thread of one process. */
export function runAtOnce<Result>(steps: SumSteps<Result>, machine: Machine): Result {
  const stages = stagesOn(machine);
  for (;;) {
    const { done, value: step } = steps.next();
    if (done) return step;
    if (typeof step === 'function') continue;
    for (let index = 0; index < step.count; index++)
      stages[step.stage]({ index, after() {} }, step.args as never);
  }
}

/** The name of each stage in the timings, and the share of the remaining work that it stands for. */
const REPORTED: Readonly<Record<keyof SumArgs, readonly [name: string, share: number]>> = {
  makeKeys: ['tree', 0],
  countDigits: ['tree', 0],
  distribute: ['tree', 0],
  arrange: ['tree', 0.02],
  direct: ['pairs', 0.7],
  ascend: ['spread', 0.12],
  near: ['pairs', 0.55],
  descend: ['grids', 0.75],
  deliver: ['tree', 0.1],
  locate: ['deposit', 0.4],
  deposit: ['deposit', 1],
  gather: ['gather', 0.8],
};

/** A fault on one rank ends the sum on all, at their next meeting. */
export async function runOnTeam<Result>(
  steps: SumSteps<Result>,
  stages: Installed<SumStages>,
  ranks: Ranks,
  monitor: Monitor,
): Promise<Result> {
  let left = 1;
  const untilMeeting = async (): Promise<IteratorResult<Meeting, Result>> => {
    for (;;) {
      const start = performance.now();
      const { done, value: step } = steps.next();
      monitor.part(0, 'tree').addTime(secondsSince(start));
      monitor.throwIfAborted();
      if (done) return { done, value: step };
      if (typeof step === 'function') return { value: step };
      const [name, share] = REPORTED[step.stage];
      if (step.count > 0)
        await stages.run(step.stage, step.count, step.args as never, monitor.part(share * left, name));
      left *= 1 - share;
    }
  };
  for (;;) {
    const { done, value } = await ranks.agree(untilMeeting);
    if (done) return value;
    const start = performance.now();
    await value(ranks);
    if (ranks.size > 1) monitor.part(0, 'exchange').addTime(secondsSince(start));
  }
}
