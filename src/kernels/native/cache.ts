/**
 * The per-user cache of built kernels, safe to delete at any time. It holds a library for each group:
 *
 *     <key of compiler and processor>.<lanes>.<group>.<checksum of its source>.<checksum of its bytes>.so
 *
 * A library appears by one rename, so any number of processes may build at once, and a damaged one is never loaded.
 */
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { checksum } from '../../base/checksum.js';
import { FreePoissonError } from '../../base/errors.js';
import { emitC } from '../emit/c.js';
import type { KernelGroup } from '../group.js';
import { traceLibrary } from '../language.js';
import { BLOCKS } from '../library.js';
import type { NativeCode } from '../machine.js';
import { PREBUILT } from '../prebuilt-list.js';
import { buildLibrary, type Compiler, findCompiler, vectorWidth } from './compiler.js';
import { cacheFolder, draftIn, isPrivate } from './folder.js';
import { loadKoffi } from './koffi.js';

/** How long a thread waits for another of its process to build a library, before it builds that itself. */
const PATIENCE_MS: number = 60_000;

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

function codeFor(compiler: Compiler, folder: string): Omit<NativeCode, 'lanes'> {
  const key = checksum(
    JSON.stringify([compiler.identity, process.platform, process.arch, processorIdentity()]),
  );
  return { backend: 'native', folder, key, command: [compiler.path, ...compiler.flags] };
}

/** The vector width of the libraries that this compiler has built. */
function knownLanes({ folder, key }: Omit<NativeCode, 'lanes'>): number | undefined {
  const name = readdirSync(folder).find((name) => name.startsWith(`${key}.`));
  return name ? Number(name.split('.')[1]) : undefined;
}

const sourceOf = (group: KernelGroup, lanes: number): string =>
  emitC(traceLibrary(group.kernels, lanes), lanes);

const stems: WeakMap<KernelGroup, Map<string, string>> = new WeakMap();

/** A library's name, up to the checksum of its bytes. */
function stemOf({ key, lanes }: NativeCode, group: KernelGroup): string {
  const known = stems.get(group) ?? new Map<string, string>();
  stems.set(group, known);
  if (!known.has(key))
    known.set(
      key,
      `${key}.${lanes}.${group.name}.${PREBUILT[group.name]?.[lanes] ?? checksum(sourceOf(group, lanes))}`,
    );
  return known.get(key) as string;
}

function lookUp(code: NativeCode, group: KernelGroup): string | undefined {
  const stem = stemOf(code, group);
  for (const name of readdirSync(code.folder).sort()) {
    if (!name.startsWith(stem) || !name.endsWith('.so')) continue;
    const path = join(code.folder, name);
    try {
      if (isPrivate(path) && name === `${stem}.${checksum(readFileSync(path))}.so`) return path;
    } catch {
      // Deleted since the listing, or unreadable: as good as absent.
    }
  }
  return undefined;
}

function build(code: NativeCode, group: KernelGroup): string {
  const draft = draftIn(code.folder);
  try {
    buildLibrary(code.command, code.lanes, sourceOf(group, code.lanes), draft);
    const path = join(code.folder, `${stemOf(code, group)}.${checksum(readFileSync(draft))}.so`);
    chmodSync(draft, 0o700);
    renameSync(draft, path);
    return path;
  } finally {
    rmSync(draft, { force: true });
  }
}

/** All the threads of a process miss a library at the same moment. One builds it, and the others wait. */
function buildOnce(code: NativeCode, group: KernelGroup): string {
  const marker = join(code.folder, `${stemOf(code, group)}.${process.pid}.building`);
  try {
    writeFileSync(marker, '', { flag: 'wx' });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    const [deadline, never] = [Date.now() + PATIENCE_MS, new Int32Array(new SharedArrayBuffer(4))];
    while (existsSync(marker) && Date.now() < deadline) Atomics.wait(never, 0, 0, 20);
  }
  try {
    return lookUp(code, group) ?? build(code, group);
  } finally {
    rmSync(marker, { force: true });
  }
}

/** Runs `work` once the folder exists and is private, and explains a failure of the file system. */
function inFolder<T>(folder: string, work: () => T): T {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (!isPrivate(folder)) throw new Error('other users can write to it');
    return work();
  } catch (cause) {
    if (cause instanceof FreePoissonError) throw cause;
    const advice = 'set FREEPOISSON_CACHE to a private folder';
    const message = `cannot keep the native kernels in ${folder}: ${(cause as Error).message}; ${advice}`;
    throw new FreePoissonError('UNAVAILABLE', message, { cause });
  }
}

/** The path of a group's library, which is built now if the cache has no sound copy. */
export function libraryOf(code: NativeCode, group: KernelGroup): string {
  return inFolder(code.folder, () => lookUp(code, group) ?? buildOnce(code, group));
}

/** The native back end, if it has been used before and can be loaded. It never builds and never fails. */
export async function cachedNative(): Promise<NativeCode | undefined> {
  try {
    const folder = cacheFolder();
    const compiler = isPrivate(folder) && findCompiler();
    const partial = compiler && codeFor(compiler, folder);
    const lanes = partial && knownLanes(partial);
    const path = lanes && lookUp({ ...partial, lanes }, BLOCKS);
    if (!path) return undefined;
    (await loadKoffi()).load(path);
    return { ...partial, lanes };
  } catch {
    return undefined;
  }
}

/** The native back end. The group that every solve needs is built now, so that a fault shows at once. */
export async function buildNative(): Promise<NativeCode> {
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
  const partial = codeFor(compiler, cacheFolder());
  const lanes = inFolder(partial.folder, () => knownLanes(partial)) ?? vectorWidth(partial.command);
  const code = { ...partial, lanes };
  libraryOf(code, BLOCKS);
  return code;
}
