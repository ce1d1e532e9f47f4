/** Where to look for an MPI library, and in which order. */
import { readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Family, Launch } from './launcher.js';

/** Intel MPI and MVAPICH have MPICH's interface under the name libmpi.so.12, and Cray names it by the compiler. */
const NAMES: Readonly<Record<Family, readonly string[]>> = {
  'Open MPI': ['libmpi.so.40', 'libmpi.40.dylib'],
  MPICH: ['libmpich.so.12', 'libmpi.so.12', 'libmpi.12.dylib', 'libmpi_cray.so.12', 'libmpi_gnu.so.12'],
};
const CRAY_GNU = /^libmpi_gnu_\d+\.so\.12$/;
/** Either launcher may go with a library that has the standard interface of MPI 5. */
const STANDARD_NAMES: readonly string[] = ['libmpi_abi.so.1', 'libmpi_abi.so.0', 'libmpi_abi.1.dylib'];

function librariesIn(folders: readonly (string | undefined)[], family: Family): string[] {
  return folders.flatMap((folder) => {
    let present: string[];
    try {
      present = folder ? readdirSync(folder) : [];
    } catch {
      return [];
    }
    const versioned = family === 'MPICH' ? present.filter((name) => CRAY_GNU.test(name)).sort() : [];
    return [...NAMES[family].filter((name) => present.includes(name)), ...versioned].map((name) =>
      join(folder as string, name),
    );
  });
}

/**
 * Paths, and bare names for the system's loader. A library that a module has put on the library path comes before
 * the system's, unless the launcher is surely of the other family.
 */
export function libraryCandidates(
  launch: Launch | undefined,
  env: NodeJS.ProcessEnv = process.env,
): string[] {
  const preferred = launch?.family ?? 'Open MPI';
  const other = preferred === 'MPICH' ? 'Open MPI' : 'MPICH';
  const onPath = [env.LD_LIBRARY_PATH, env.DYLD_LIBRARY_PATH, env.CRAY_LD_LIBRARY_PATH].flatMap(
    (list) => list?.split(delimiter) ?? [],
  );
  const homebrew = [env.HOMEBREW_PREFIX, '/opt/homebrew', '/usr/local', '/home/linuxbrew/.linuxbrew'];
  const elsewhere = [env.CRAY_MPICH_DIR, ...homebrew].map((prefix) => prefix && join(prefix, 'lib'));
  const ofSystem = (family: Family): string[] => [...NAMES[family], ...librariesIn(elsewhere, family)];
  const next = [librariesIn(onPath, other), ofSystem(preferred)];
  if (launch?.isFamilyCertain) next.reverse();
  return [...new Set([librariesIn(onPath, preferred), ...next, ofSystem(other), STANDARD_NAMES].flat())];
}
