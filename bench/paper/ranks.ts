/** The example under mpirun: what the ranks' results add up to, and the paper's Table 9. */
import type { Summary } from 'freepoisson';
import type { Communicator } from 'freepoisson/mpi';
import { findLaunch } from '../../dist/runtime/mpi/launcher.js';

export async function joinIfLaunched(): Promise<Communicator | undefined> {
  const launch = findLaunch();
  // A shell inside Slurm is a step of one task, on a machine that need not have MPI.
  if (!launch || (launch.size === 1 && launch.variable.startsWith('SLURM'))) return undefined;
  return (await import('freepoisson/mpi')).connect();
}

/** Only the first rank prints. */
export const isSilent = (): boolean => (findLaunch()?.rank ?? 0) > 0;

type Costs = NonNullable<Summary['communication']>;

/** Seconds are the mean over the ranks. Bytes and messages are those of all ranks together. */
export interface Traffic extends Costs {
  readonly ranks: number;
}

export interface Usage {
  readonly cpuSeconds: number;
  readonly peakBytes: number;
  readonly traffic?: Traffic;
}

const KINDS = ['boundary', 'coarse', 'residuals', 'data', 'totals'] as const;

/** The processor time of all ranks, the memory of the largest, and their messages. */
export async function usageOfAll(
  communicator: Communicator,
  own: Usage,
  { communication }: Summary,
): Promise<Usage> {
  const all = await communicator.gather({ ...own, communication });
  const sum = (pick: (rank: (typeof all)[number]) => number | undefined): number =>
    all.reduce((total, rank) => total + (pick(rank) ?? 0), 0);
  const costs = KINDS.map((kind) => {
    const [seconds, waiting, bytes, messages] = (['seconds', 'waiting', 'bytes', 'messages'] as const).map(
      (name) => sum((rank) => rank.communication?.[kind][name]),
    );
    return [kind, { seconds: seconds / all.length, waiting: waiting / all.length, bytes, messages }];
  });
  return {
    cpuSeconds: sum(({ cpuSeconds }) => cpuSeconds),
    peakBytes: all.reduce((most, { peakBytes }) => Math.max(most, peakBytes), 0),
    traffic: { ranks: all.length, ...Object.fromEntries(costs) },
  };
}

/** By N: processors, then the seconds for boundary, coarse, residuals and in all, and the percentage of the run. */
const PUBLISHED: Readonly<Record<number, readonly number[]>> = {
  2048: [16, 0.37, 0.22, 0.08, 0.68, 0.97],
  4096: [128, 1.56, 0.58, 0.14, 2.28, 3.17],
  8192: [1024, 1.4, 1.77, 0.68, 3.85, 5.32],
};

export const TRAFFIC_HEADER: readonly string[] = [
  ...['N', 'run', 'ranks', 'boundary s', 'coarse s', 'residuals s', 'total s', '% of run'],
  ...['% idle', 'MB', 'messages', 'run s'],
];

/** Our total also has the closing sums. "Idle" is its part in which a rank only waited for another's work. */
export function trafficRows(
  size: number,
  levels: number,
  seconds: number,
  traffic: Traffic | undefined,
): string[][] {
  const sum = (name: keyof Costs['boundary']): number =>
    KINDS.reduce((total, kind) => total + (traffic?.[kind][name] ?? 0), 0);
  const times = [...KINDS.slice(0, 3).map((kind) => traffic?.[kind].seconds ?? 0), sum('seconds')];
  const ours = [
    `${traffic?.ranks ?? 1}`,
    ...times.map((time) => time.toFixed(3)),
    ...[sum('seconds'), sum('waiting')].map((time) => ((100 * time) / seconds).toFixed(2)),
    (sum('bytes') / 1e6).toFixed(1),
    `${sum('messages')}`,
    seconds.toFixed(3),
  ];
  const [processors, ...theirs] = (levels === 3 && PUBLISHED[size]) || [];
  const paper = processors
    ? [['', 'paper', `${processors}`, ...theirs.map((value) => value.toFixed(2))]]
    : [];
  return [[`${size}`, 'ours', ...ours], ...paper];
}
