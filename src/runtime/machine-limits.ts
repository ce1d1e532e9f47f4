/** The memory and the cores that a Node process may use. */
import { availableParallelism, freemem, hostname, totalmem } from 'node:os';
import { cpuQuota, type GroupLimit, memoryHeld, memoryLimits } from './cgroups.js';
import type { MemoryPool } from './platform.js';

/** Limits are read once, since a loop of small solves asks at every step. */
let limits: readonly GroupLimit[] | undefined;
let quota: number | undefined;

function groupLimits(): readonly GroupLimit[] {
  limits ??= memoryLimits();
  return limits;
}

export function totalMemory(): number {
  return Math.min(totalmem(), ...groupLimits().map(({ limit }) => limit));
}

/** The machine, and each control group with a limit. */
export function memoryPools(): MemoryPool[] {
  const [own, host] = [process.memoryUsage.rss(), hostname()];
  // Only Linux counts reclaimable caches as free.
  const machine = Math.min(totalmem() - own, process.platform === 'linux' ? freemem() : Infinity);
  const groups = groupLimits().map(({ folder, limit }) => ({
    name: `${host}:${folder}`,
    free: limit - Math.max(own, memoryHeld(folder)),
  }));
  return [{ name: host, free: machine }, ...groups];
}

/** The cores of a process whose set of cores `sharers` processes have, and whose quota `inQuota` have. */
export function usableCores(sharers = 1, inQuota = 1): number {
  quota ??= cpuQuota()?.limit ?? Infinity;
  return Math.max(1, Math.min(Math.floor(availableParallelism() / sharers), Math.round(quota / inQuota)));
}
