/**
 * Starts the command or a worker from `dist/pack/modules.js`, into which `scripts/pack.js` has put all their
 * modules. Node takes about half a millisecond to find and compile each module, and there are hundreds. The pack
 * is one script, and V8's compiled form of it is kept in the user's cache:
 *
 *     | {"version": …, "chunks": […]} | newline | V8's bytes | the same again |
 *
 * V8 does not check its bytes for damage. To compare two copies takes a fiftieth of the time of a checksum.
 */
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';
import { checksum } from '../base/checksum.js';
import { cacheFolder, draftIn, isPrivate } from '../kernels/native/folder.js';

/** What the pack's code calls in place of the language's own means. */
interface Host {
  /** Other packages that have been imported, by name. */
  readonly packages: Record<string, unknown>;
  import(specifier: string): Promise<unknown>;
  /** A chunk's exports, once the packages that it needs have been imported. */
  load(chunk: string): Promise<unknown>;
  /** The URL that a module has outside the pack, from its path under `dist`. */
  url(path: string): string;
}

/** Modules that are always needed together, in the form of CommonJS. */
interface PackedModules {
  readonly packages: readonly string[];
  run(exports: object, require: (name: string) => unknown, host: Host): void;
}

interface CodeCacheHeader {
  /** Of the pack and of Node. */
  readonly version: string;
  /** Those that had run, since V8 compiles a function only when it is first called. */
  readonly chunks: readonly string[];
}

/** Each takes milliseconds to load, and most runs call nothing in it. */
const SELDOM_USED: RegExp = /^node:(child_process|crypto|stream|worker_threads|zlib)$/;

function readCompiled(name: string, version: string): (CodeCacheHeader & { bytes: Buffer }) | undefined {
  try {
    const path = join(cacheFolder(), name);
    if (!isPrivate(cacheFolder()) || !isPrivate(path)) return undefined;
    const file = readFileSync(path);
    const start = file.indexOf('\n') + 1;
    const compiled: CodeCacheHeader = JSON.parse(file.toString('utf8', 0, start));
    const middle = (start + file.length) >> 1;
    const bytes = file.subarray(start, middle);
    return compiled.version === version && bytes.equals(file.subarray(middle))
      ? { ...compiled, bytes }
      : undefined;
  } catch {
    return undefined;
  }
}

function writeCompiled(name: string, compiled: CodeCacheHeader, script: Script): void {
  try {
    const folder = cacheFolder();
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (!isPrivate(folder)) return;
    const draft = draftIn(folder);
    const [header, bytes] = [Buffer.from(`${JSON.stringify(compiled)}\n`), script.createCachedData()];
    try {
      writeFileSync(draft, Buffer.concat([header, bytes, bytes]), { mode: 0o600 });
      renameSync(draft, join(folder, name));
    } finally {
      rmSync(draft, { force: true });
    }
  } catch {
    // The cache is only for speed.
  }
}

/** `importModule` is the caller's `import()`, which a cached script does not have. */
export async function launch(
  entry: 'command' | 'worker',
  dist: string,
  importModule: Host['import'],
): Promise<void> {
  const filename = join(dist, 'pack/modules.js');
  const source = readFileSync(filename, 'latin1');
  // The pack's first line is its checksum.
  const version = `${source.slice(0, source.indexOf('\n'))} ${process.version}`;
  const name = `command-${checksum(`${filename} ${process.execPath} ${process.arch}`)}.v8`;
  const found = readCompiled(name, version);
  const script = new Script(source, { filename, cachedData: found?.bytes });
  const chunks: Record<string, PackedModules> = script.runInThisContext();
  const [loaded, requireBuiltin] = [new Map<string, object>(), createRequire(filename)];

  function requireChunk(name: string): unknown {
    if (SELDOM_USED.test(name)) return new Proxy({}, { get: (_, key) => requireBuiltin(name)[key] });
    if (name.startsWith('node:')) return requireBuiltin(name);
    if (!loaded.has(name)) {
      const exports = {};
      loaded.set(name, exports);
      chunks[name].run(exports, requireChunk, host);
    }
    return loaded.get(name);
  }
  const host: Host = {
    packages: {},
    import: importModule,
    url: (path) => pathToFileURL(join(dist, path)).href,
    async load(chunk) {
      for (const needed of chunks[chunk].packages) host.packages[needed] ??= await importModule(needed);
      return requireChunk(chunk);
    },
  };
  // The command takes part in every stage, so what it has compiled serves the workers too.
  if (entry === 'command') {
    process.on('exit', () => {
      const known = script.cachedDataRejected ? [] : (found?.chunks ?? []);
      const all = [...new Set([...known, ...loaded.keys()])];
      if (all.length > known.length) writeCompiled(name, { version, chunks: all }, script);
    });
  }
  await host.load(`./${entry}.js`);
}
