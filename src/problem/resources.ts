/** The threads, kernels and memory that a solve takes. */

import { platform } from '#platform';
import { CAN_SHARE_MEMORY } from '../base/allocate.js';
import { FreePoissonError } from '../base/errors.js';
import { missingWorkers } from '../runtime/pool.js';
import { Team } from '../runtime/team.js';
import type { Settings } from './settings.js';

/** With fewer points for each thread than this, starting a thread costs more than it saves. */
const POINTS_PER_THREAD: number = 2 ** 15;

/** One where memory cannot be shared. Left open, it is all the cores that a problem of this size can use. */
export function threadCount({ threads, ranks }: Settings, points: number): number {
  if (!CAN_SHARE_MEMORY) return 1;
  const cores = ranks.transport?.cores ?? platform.cores();
  return threads ?? Math.max(1, Math.min(cores, Math.floor(points / ranks.size / POINTS_PER_THREAD)));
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

/** Refuses at once what the system would otherwise end by killing the process. */
export function requireMemory(bytes: number, what: string): void {
  if (fitsInMemory(bytes)) return;
  const [needed, free] = [bytes, platform.freeMemory()].map(
    (size) => `${(size / 2 ** 30).toPrecision(3)} GiB`,
  );
  throw new FreePoissonError('TOO_LARGE', `${what} needs ${needed} of memory, but only ${free} is free`);
}
