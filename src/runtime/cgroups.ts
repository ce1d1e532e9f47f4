/**
 * The limits that Linux's control groups put on this process. Node looks only at the process's own group, but Slurm
 * and systemd set theirs on a parent; it takes a soft limit for a hard one; and in version 20 it ignores CPU quotas.
 */
import { readFileSync } from 'node:fs';

/** A file's text, or nothing if it cannot be read. */
export type ReadText = (path: string) => string | undefined;

export interface GroupLimit {
  /** The group's folder. All processes below it draw on the one limit. */
  readonly folder: string;
  /** In bytes, or in cores. */
  readonly limit: number;
}

export function readText(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

/** The folders of this process's group and of its parents, for a controller in either version. */
function foldersOf(controller: string, read: ReadText): string[] {
  const groups = [...(read('/proc/self/cgroup') ?? '').matchAll(/^\d+:([^:\n]*):(.*)$/gm)];
  const first = groups.find(([, names]) => names.split(',').includes(controller));
  const path = (first ?? groups.find(([, names]) => names === ''))?.[2];
  if (path === undefined) return [];
  const mounts = [
    ...(read('/proc/self/mountinfo') ?? '').matchAll(/^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$/gm),
  ];
  const mount = mounts.findLast(([, , , type, options]) =>
    first ? options.split(',').includes(controller) : type === 'cgroup2',
  );
  const [, root, point] = mount ?? ['', '/', first ? `/sys/fs/cgroup/${controller}` : '/sys/fs/cgroup'];
  // A container has its own group mounted as the top, while the path may still be the host's.
  const below = root === '/' ? path : `${path}/`.startsWith(`${root}/`) ? path.slice(root.length) : '';
  const parts = below.includes('/..') ? [] : below.split('/').filter(Boolean);
  return Array.from({ length: parts.length + 1 }, (_, depth) => [point, ...parts.slice(0, depth)].join('/'));
}

function limitsOf(controller: string, read: ReadText, limitIn: (folder: string) => number): GroupLimit[] {
  // "No limit" is `max`, −1, or nearly 2⁶³.
  return foldersOf(controller, read)
    .map((folder) => ({ folder, limit: limitIn(folder) }))
    .filter(({ limit }) => limit > 0 && limit < 2 ** 60);
}

export function memoryLimits(read: ReadText = readText): GroupLimit[] {
  return limitsOf('memory', read, (folder) =>
    Number(read(`${folder}/memory.max`) ?? read(`${folder}/memory.limit_in_bytes`)),
  );
}

/** What a group's processes hold that the kernel cannot take back, as it can the page cache. */
export function memoryHeld(folder: string, read: ReadText = readText): number {
  const held = (read(`${folder}/memory.stat`) ?? '').matchAll(
    read(`${folder}/memory.max`) === undefined ? /^total_(?:rss|shmem) (\d+)$/gm : /^(?:anon|shmem) (\d+)$/gm,
  );
  return [...held].reduce((sum, [, bytes]) => sum + Number(bytes), 0);
}

/** The tightest quota of processor time, in cores. */
export function cpuQuota(read: ReadText = readText): GroupLimit | undefined {
  return limitsOf('cpu', read, (folder) => {
    const [quota, period] =
      read(`${folder}/cpu.max`)?.split(' ') ??
      ['quota', 'period'].map((name) => read(`${folder}/cpu.cfs_${name}_us`));
    return Number(quota) / Number(period);
  }).sort((a, b) => a.limit - b.limit)[0];
}
