/** Finds the system's C compiler and builds the kernels with it, for the processor at hand. */
import { execFile } from 'node:child_process';
import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { FreePoissonError } from '../../base/errors.js';
import { emitC } from '../emit/c.js';
import { traceLibrary } from '../language.js';
import { LIBRARY } from '../library.js';

export interface Compiler {
  readonly path: string;
  readonly flags: readonly string[];
  /** Changes when the compiler is replaced or its flags change. Found without running it. */
  readonly identity: string;
}

const FLAGS: readonly string[] = [
  '-O2',
  '-ffp-contract=fast',
  '-fno-math-errno',
  '-ftree-slp-vectorize',
  process.arch === 'x64' ? '-march=native' : '-mcpu=native',
];

function executable(name: string): string | undefined {
  const folders = name.includes('/') ? [''] : (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders
    .map((folder) => resolve(folder, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return statSync(path).isFile();
      } catch {
        return false;
      }
    });
}

/** `CC` if it is set, else the first of cc, gcc and clang on the PATH. */
export function findCompiler(): Compiler | undefined {
  const [chosen, ...extra] = (process.env.CC ?? '').split(/\s+/).filter(Boolean);
  const path = (chosen ? [chosen] : ['cc', 'gcc', 'clang']).map(executable).find(Boolean);
  if (!path) return undefined;
  const { size, mtimeMs } = statSync(path);
  // Later flags win, so those in CC come last, unless CC is a wrapper and they name the real compiler.
  const split = extra.findIndex((word) => word.startsWith('-'));
  const flags =
    split < 0 ? [...extra, ...FLAGS] : [...extra.slice(0, split), ...FLAGS, ...extra.slice(split)];
  return { path, flags, identity: JSON.stringify([realpathSync(path), size, mtimeMs, flags]) };
}

function run(compiler: Compiler, args: string[], input: string): Promise<string> {
  return new Promise((done, fail) => {
    const all = [...compiler.flags, '-x', 'c', '-', ...args];
    const child = execFile(compiler.path, all, { maxBuffer: 2 ** 26 }, (error, stdout, stderr) => {
      if (!error) return done(stdout);
      const reason = stderr.trim().split('\n')[0] || `exit status ${error.code ?? error.signal}`;
      fail(
        new FreePoissonError(
          'UNAVAILABLE',
          `the C compiler ${compiler.path} cannot build the native kernels: ${reason}`,
        ),
      );
    });
    // A compiler that exits early closes the pipe; its exit status tells the story.
    child.stdin?.on('error', () => {}).end(input);
  });
}

/** Writes the shared library to `path` and returns its vector width. */
export async function buildLibrary(compiler: Compiler, path: string): Promise<number> {
  const macros = await run(compiler, ['-dM', '-E'], '');
  const lanes = macros.includes('__AVX512F__') ? 8 : macros.includes('__AVX__') ? 4 : 2;
  const width = lanes === 8 ? ['-mprefer-vector-width=512'] : [];
  await run(compiler, [...width, '-shared', '-fPIC', '-o', path], emitC(traceLibrary(LIBRARY, lanes), lanes));
  return lanes;
}
