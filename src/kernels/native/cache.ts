/**
 * The per-user cache of built kernels, safe to delete at any time. A library's file name holds its key, its
 * vector width and the hash of its bytes, and it appears by one rename: so any number of processes may build
 * at once without a lock, and a damaged file is never loaded.
 */
import { createHash, randomUUID } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { cpus, homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { FreePoissonError } from '../../base/errors.js';
import type { KernelCode } from '../machine.js';
import { buildLibrary, type Compiler, findCompiler } from './compiler.js';
import { sourceFingerprint } from './fingerprint.js';
import { loadKoffi } from './koffi.js';

const digest = (data: string | Uint8Array): string =>
  createHash('sha256').update(data).digest('hex').slice(0, 24);

function cacheFolder(): string {
  const { FREEPOISSON_CACHE: own, XDG_CACHE_HOME: common } = process.env;
  return own || join(common && isAbsolute(common) ? common : join(homedir(), '.cache'), 'freepoisson');
}

/** Whoever can write to a library, or to its folder, can run code as this user. */
function isPrivate(path: string): boolean {
  const { uid, mode } = statSync(path);
  return !process.getuid || (uid === process.getuid() && (mode & 0o022) === 0);
}

/** Nodes of a cluster share a home folder, and virtual machines give one name to different processors. */
function processorIdentity(): string {
  try {
    const lines = readFileSync('/proc/cpuinfo', 'utf8').split('\n\n')[0].split('\n');
    return lines
      .filter((line) => /^(model|cpu family|flags|Features|CPU (part|implementer))/.test(line))
      .join();
  } catch {
    return cpus()[0]?.model ?? '';
  }
}

function cacheKey(compiler: Compiler): string {
  return digest(
    JSON.stringify([
      sourceFingerprint(),
      compiler.identity,
      process.platform,
      process.arch,
      processorIdentity(),
    ]),
  );
}

function lookUp(folder: string, key: string): KernelCode | undefined {
  for (const name of readdirSync(folder).sort()) {
    const [prefix, lanes, hash, extension] = name.split(/[-.]/);
    if (prefix !== key || extension !== 'so') continue;
    const path = join(folder, name);
    try {
      if (isPrivate(path) && digest(readFileSync(path)) === hash)
        return { backend: 'native', path, lanes: Number(lanes) };
    } catch {
      // Deleted since the listing, or unreadable: as good as absent.
    }
  }
  return undefined;
}

/** The kernels if they have been built and can be loaded. It never builds and never fails. */
export async function cachedNative(): Promise<KernelCode | undefined> {
  try {
    const folder = cacheFolder();
    const compiler = isPrivate(folder) && findCompiler();
    const code = compiler ? lookUp(folder, cacheKey(compiler)) : undefined;
    if (code?.backend === 'native') (await loadKoffi()).load(code.path);
    return code;
  } catch {
    return undefined;
  }
}

/** The kernels, built now if the cache has no sound copy. */
export async function buildNative(): Promise<KernelCode> {
  await loadKoffi();
  const compiler = findCompiler();
  if (!compiler) {
    const wanted = process.env.CC
      ? `CC is "${process.env.CC}", which was not found`
      : 'no cc, gcc or clang is on the PATH';
    throw new FreePoissonError(
      'UNAVAILABLE',
      `the native backend needs a C compiler, but ${wanted}; install one or use backend 'wasm'`,
    );
  }
  const folder = cacheFolder();
  const draft = join(folder, `${randomUUID()}.draft`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (!isPrivate(folder)) throw new Error('other users can write to it');
    const key = cacheKey(compiler);
    const found = lookUp(folder, key);
    if (found) return found;
    try {
      const lanes = await buildLibrary(compiler, draft);
      const path = join(folder, `${key}-${lanes}-${digest(readFileSync(draft))}.so`);
      chmodSync(draft, 0o700);
      renameSync(draft, path);
      return { backend: 'native', path, lanes };
    } finally {
      rmSync(draft, { force: true });
    }
  } catch (cause) {
    if (cause instanceof FreePoissonError) throw cause;
    const advice = 'set FREEPOISSON_CACHE to a private folder';
    const message = `cannot keep the native kernels in ${folder}: ${(cause as Error).message}; ${advice}`;
    throw new FreePoissonError('UNAVAILABLE', message, { cause });
  }
}
