import { fileURLToPath } from 'node:url';
import { getSystemErrorMap } from 'node:util';
import { FreePoissonError, invalidOption } from '../../base/errors.js';

export function toPath(path: string | URL): string {
  if (path instanceof URL && path.protocol === 'file:') return fileURLToPath(path);
  if (typeof path === 'string' && path !== '' && !path.includes('\0')) return path;
  throw invalidOption(`expected a path or a file: URL, not "${path}"`);
}

/** Runs `work`, and turns a failed system call into an error of ours, such as "cannot write: disk full". */
export async function attempt<Result>(verb: 'read' | 'write', work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (cause) {
    const { errno, message } = cause as NodeJS.ErrnoException;
    if (errno === undefined) throw cause;
    const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
    throw new FreePoissonError('IO', `cannot ${verb}: ${reason}`, { cause });
  }
}

/** The result of a look at a path, or undefined if nothing is there. */
export async function ifPresent<Result>(look: Promise<Result>): Promise<Result | undefined> {
  try {
    return await look;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}
