/** The threads, kernels and memory that a solve takes. */

import { platform } from '#platform';
import { CAN_SHARE_MEMORY } from '../base/allocate.js';
import { FreePoissonError } from '../base/errors.js';
import { missingWorkers } from '../runtime/pool.js';
import type { Ranks } from '../runtime/ranks.js';
import { Team } from '../runtime/team.js';
import type { Settings } from './settings.js';

/** With fewer points for each thread than this, starting a thread costs more than it saves. */
const POINTS_PER_THREAD: number = 2 ** 15;

/** All the cores that a problem of this size can use. */
function usefulThreads({ ranks }: Settings, points: number): number {
  const cores = ranks.transport?.cores ?? platform.cores();
  return Math.max(1, Math.min(cores, Math.floor(points / ranks.size / POINTS_PER_THREAD)));
}

/** One where memory cannot be shared, or where it is left open and no worker can start. */
export function threadCount(settings: Settings, points: number): number {
  const threads = CAN_SHARE_MEMORY ? (settings.threads ?? usefulThreads(settings, points)) : 1;
  const fault = threads > 1 && platform.workerFault?.();
  if (fault && settings.threads) throw new FreePoissonError('UNAVAILABLE', `cannot start threads: ${fault}`);
  return fault ? 1 : threads;
}

/** Says so if a problem of this size got one thread only because no worker can start. */
export function threadWarnings(settings: Settings, points: number): string[] {
  const fault = !settings.threads && usefulThreads(settings, points) > 1 && platform.workerFault?.();
  return fault ? [`the solve ran on one thread, since ${fault}`] : [];
}

/** Starts a team and plans on it. The team is closed again if planning fails. */
export async function withTeam<T>(
  settings: Settings,
  points: number,
  plan: (team: Team) => Promise<T>,
): Promise<T> {
  let team: Team | undefined;
  try {
    const started = await settings.ranks.agree(async () => {
      const threads = threadCount(settings, points);
      platform.warmUp?.(missingWorkers(platform, threads - 1));
      team = await Team.create(await platform.kernelCode(settings.backend), threads, platform);
      return team;
    });
    return await plan(started);
  } catch (error) {
    team?.close();
    throw error;
  }
}

export function fitsInMemory(bytes: number): boolean {
  return bytes <= platform.freeMemory();
}

const gibibytes = (bytes: number): string => `${(bytes / 2 ** 30).toPrecision(3)} GiB`;

/** Refuses at once what the system would otherwise end by killing the process. */
export function requireMemory(bytes: number, what: string): void {
  if (fitsInMemory(bytes)) return;
  const free = gibibytes(platform.freeMemory());
  throw new FreePoissonError(
    'TOO_LARGE',
    `${what} needs ${gibibytes(bytes)} of memory, but only ${free} is free`,
  );
}

/** The same for all the ranks that draw on one machine or control group. Every rank calls it, with its own need. */
export async function requireSharedMemory(ranks: Ranks, bytes: number, what: string): Promise<void> {
  if (ranks.size === 1) return;
  const totals = new Map<string, { needed: number; sharers: number }>();
  for (const other of await ranks.pool({ bytes, pools: platform.memoryPools?.() ?? [] })) {
    for (const { name, free } of other.pools) {
      const { needed = 0, sharers = 0 } = totals.get(name) ?? {};
      totals.set(name, { needed: needed + other.bytes, sharers: sharers + 1 });
      if (needed + other.bytes <= free) continue;
      throw new FreePoissonError(
        'TOO_LARGE',
        `${what} needs ${gibibytes(needed + other.bytes)} of memory for ${sharers + 1} of the ranks on ${name}, ` +
          `but only ${gibibytes(free)} is free there: use more machines`,
      );
    }
  }
}
