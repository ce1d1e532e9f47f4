/** The per-user folder for compiled code. It is safe to delete at any time. */
import { statSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';

export function cacheFolder(): string {
  const { FREEPOISSON_CACHE: own, XDG_CACHE_HOME: common } = process.env;
  return own || join(common && isAbsolute(common) ? common : join(homedir(), '.cache'), 'freepoisson');
}

/** Whoever can write to compiled code, or to its folder, can run code as this user. */
export function isPrivate(path: string): boolean {
  const { uid, mode } = statSync(path);
  return !process.getuid || (uid === process.getuid() && (mode & 0o022) === 0);
}

/** A name that no other thread or process picks, on any host that shares the folder. */
export function draftIn(folder: string): string {
  return join(folder, `${process.pid}-${Math.random().toString(36).slice(2)}.draft`);
}
