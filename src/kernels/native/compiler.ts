/** Finds the system's C compiler and builds the kernels with it, for the processor at hand. */
import { spawnSync } from 'node:child_process';
import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';
import { FreePoissonError } from '../../base/errors.js';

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

const isWindows = (): boolean => process.platform === 'win32';

/** Windows aligns the stack to 16 bytes only, and GCC stores AVX vectors there as if it were 32. Needs binutils 2.38. */
const MINGW_FLAG: string = '-Wa,-muse-unaligned-vector-move';

function executable(name: string): string | undefined {
  const file = isWindows() && !/\.exe$/i.test(name) ? `${name}.exe` : name;
  const folders = (isWindows() ? /[\\/]/ : /\//).test(name)
    ? ['']
    : (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders
    .map((folder) => resolve(folder, file))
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
  const { CC = '' } = process.env;
  // A path such as C:\Program Files\… has spaces, in quotes or not.
  const words = /\s/.test(CC) && executable(CC) ? [CC] : (CC.match(/"[^"]*"|\S+/g) ?? []);
  const [chosen, ...extra] = words.map((word) => word.replace(/^"(.*)"$/, '$1'));
  const path = (chosen ? [chosen] : ['cc', 'gcc', 'clang']).map(executable).find(Boolean);
  if (!path) return undefined;
  const { size, mtimeMs } = statSync(path);
  // Later flags win, so those in CC come last, unless CC is a wrapper and they name the real compiler.
  const split = extra.findIndex((word) => word.startsWith('-'));
  const isMingw =
    isWindows() && process.arch === 'x64' && !/clang/i.test(basename(path)) && !extra.includes('-mno-avx');
  const ours = isMingw ? [...FLAGS, MINGW_FLAG] : FLAGS;
  const flags = split < 0 ? [...extra, ...ours] : [...extra.slice(0, split), ...ours, ...extra.slice(split)];
  return { path, flags, identity: JSON.stringify([realpathSync(path), size, mtimeMs, flags]) };
}

/** Kernels are first needed in the middle of synchronous work, so this blocks. */
function run([path, ...flags]: readonly string[], args: string[], input: string): string {
  const options = { input, encoding: 'utf8', maxBuffer: 2 ** 26 } as const;
  const { status, signal, error, stdout, stderr } = spawnSync(
    path,
    [...flags, '-x', 'c', '-', ...args],
    options,
  );
  if (status === 0) return stdout;
  const reason = stderr?.trim().split('\n')[0] || `exit status ${status ?? signal ?? error?.message}`;
  throw new FreePoissonError(
    'UNAVAILABLE',
    `the C compiler ${path} cannot build the native kernels: ${reason}`,
  );
}

/** The doubles in the widest vectors that the compiler will use. */
export function vectorWidth(command: readonly string[]): number {
  const macros = run(command, ['-dM', '-E'], '');
  return macros.includes('__AVX512F__') ? 8 : macros.includes('__AVX__') ? 4 : 2;
}

/** Writes a shared library to `path`. */
export function buildLibrary(command: readonly string[], lanes: number, source: string, path: string): void {
  const output = ['-shared', ...(isWindows() ? [] : ['-fPIC']), '-o', path];
  try {
    run(command, lanes === 8 ? ['-mprefer-vector-width=512', ...output] : output, source);
  } catch (error) {
    // GCC before 8 lacks the flag, and uses the full width without it.
    if (lanes !== 8 || !(error as Error).message.includes('prefer-vector-width')) throw error;
    run(command, output, source);
  }
}
