/**
 * The per-user cache of built kernels, safe to delete at any time. It holds a library for each group:
 *
 *     <key of processor>-<key of compiler>.<lanes>.<group>.<checksum of its source>.<checksum of its bytes>.so
 *
 * A library appears by one rename, so any number of processes may build at once, and a damaged one is never loaded.
 * Where there is no compiler, as on a cluster's compute nodes, any compiler's libraries for this processor serve.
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
import { dirname, join } from 'node:path';
import type { LibraryHandle } from 'koffi';
import { checksum } from '../../base/checksum.js';
import { FreePoissonError } from '../../base/errors.js';
import { emitC } from '../emit/c.js';
import type { KernelGroup } from '../group.js';
import { traceLibrary } from '../language.js';
import { BLOCKS } from '../library.js';
import type { NativeCode } from '../machine.js';
import { PREBUILT } from '../prebuilt-list.js';
import { buildLibrary, type Compiler, findCompiler, vectorWidth } from './compiler.js';
import { behindGate } from './exit-gate.js';
import { cacheFolder, draftIn, isPrivate } from './folder.js';
import { type Koffi, loadKoffi } from './koffi.js';

/** How long a thread waits for another of its process to build a library, before it builds that itself. */
const PATIENCE_MS: number = 60_000;

/** Nodes of a cluster share a home folder, and virtual machines give one name to different processors. */
function processorIdentity(): string {
  try {
    const lines = readFileSync('/proc/cpuinfo', 'utf8').split('\n\n')[0].split('\n');
    return lines
      .filter((line) => /^(model\s*:|cpu family|flags|Features|CPU (part|implementer))/.test(line))
      .join();
  } catch {
    return cpus()[0]?.model ?? '';
  }
}

const processorKey = (): string =>
  checksum(JSON.stringify([process.platform, process.arch, processorIdentity()]));

function codeFor(compiler: Compiler, folder: string): Omit<NativeCode, 'lanes'> {
  const key = `${processorKey()}-${checksum(compiler.identity)}`;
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

/** The groups that the cache lacks, going by the names of its files. */
function missingGroups({ folder, key, lanes }: NativeCode): string[] {
  const names = readdirSync(folder).filter((name) => name.endsWith('.so'));
  return Object.keys(PREBUILT).filter(
    (group) =>
      !names.some((name) => name.startsWith(`${key}.${lanes}.${group}.${PREBUILT[group]?.[lanes]}.`)),
  );
}

/** Libraries that were built elsewhere for this processor. All groups must be there, since none can be added. */
function builtElsewhere(folder: string): NativeCode | undefined {
  if (!existsSync(folder) || !isPrivate(folder)) return undefined;
  const prefix = `${processorKey()}-`;
  const builds = new Map(
    readdirSync(folder)
      .filter((name) => name.startsWith(prefix))
      .map((name) => name.split('.', 2) as [string, string]),
  );
  return [...builds]
    .map(
      ([key, lanes]): NativeCode => ({ backend: 'native', folder, key, lanes: Number(lanes), command: [] }),
    )
    .find((code) => missingGroups(code).length === 0 && lookUp(code, BLOCKS));
}

/** Builds every group now, so that the cache also serves machines without a compiler. */
async function completeCache(code: NativeCode): Promise<void> {
  const missing = inFolder(code.folder, () => missingGroups(code));
  if (missing.length === 0) return;
  for (const load of (await import('./all-groups.js')).GROUP_MODULES) {
    const groups = Object.values(await load()).flat() as (KernelGroup | undefined)[];
    for (const group of groups) if (group?.kernels && missing.includes(group.name)) libraryOf(code, group);
  }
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
  return inFolder(code.folder, () => {
    const path = lookUp(code, group);
    if (path || code.command.length > 0) return path ?? buildOnce(code, group);
    throw new Error(
      `the library of "${group.name}" is damaged, and there is no C compiler to build it again`,
    );
  });
}

/** Loads a library, and explains a refusal by the system. */
export function openLibrary(koffi: Koffi, path: string): LibraryHandle {
  try {
    return behindGate(() => koffi.load(path));
  } catch (cause) {
    const advice =
      "if that file system is mounted noexec, set FREEPOISSON_CACHE to a folder on another, or use backend 'wasm'";
    const message = `cannot load the native kernels in ${dirname(path)} (${(cause as Error).message}): ${advice}`;
    throw new FreePoissonError('UNAVAILABLE', message, { cause });
  }
}

/** The native back end, if it has been used before and can be loaded. It never builds and never fails. */
export async function cachedNative(): Promise<NativeCode | undefined> {
  try {
    const folder = cacheFolder();
    if (!isPrivate(folder)) return undefined;
    const compiler = findCompiler();
    const partial = compiler && codeFor(compiler, folder);
    const code = partial ? { ...partial, lanes: knownLanes(partial) ?? 0 } : builtElsewhere(folder);
    const path = code?.lanes && lookUp(code, BLOCKS);
    if (!path) return undefined;
    (await loadKoffi()).load(path);
    return code;
  } catch {
    return undefined;
  }
}

/** The native back end. The group that every solve needs is built and loaded first, so that a fault shows at once. */
export async function buildNative(): Promise<NativeCode> {
  const koffi = await loadKoffi();
  const compiler = findCompiler();
  if (!compiler) {
    const built = builtElsewhere(cacheFolder());
    if (built) return built;
    const wanted = process.env.CC
      ? `CC is "${process.env.CC}", which was not found`
      : 'no cc, gcc or clang is on the PATH';
    throw new FreePoissonError(
      'UNAVAILABLE',
      `the native backend needs a C compiler, but ${wanted}; install one, fill the cache from a machine ` +
        `with the same processor, or use backend 'wasm'`,
    );
  }
  const partial = codeFor(compiler, cacheFolder());
  const lanes = inFolder(partial.folder, () => knownLanes(partial)) ?? vectorWidth(partial.command);
  const code = { ...partial, lanes };
  openLibrary(koffi, libraryOf(code, BLOCKS));
  await completeCache(code);
  return code;
}
