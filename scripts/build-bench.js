// Compiles the package and bench/. Under mpirun every rank comes here at once, and only the first may write.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const [LOCK, STAMP] = ['build/lock', 'build/stamp'].map((path) => join(root, path));
/** A lock this old was left by a process that was killed. */
const STALE_MS = 120_000;

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function tryLock() {
  mkdirSync(join(root, 'build'), { recursive: true });
  try {
    mkdirSync(LOCK);
    return true;
  } catch (error) {
    if (error.code !== 'EEXIST') throw error;
    const since = modified(LOCK);
    if (since > 0 && Date.now() - since > STALE_MS) rmSync(LOCK, { recursive: true, force: true });
    return false;
  }
}

function isBuilt() {
  const inFolder = (folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file));
  const inputs = ['package-lock.json', 'tsconfig.json', ...inFolder('src'), ...inFolder('bench')];
  const built = Math.min(modified(STAMP), modified(join(root, 'dist/index.js')));
  return inputs.every((path) => modified(join(root, path)) < built);
}

while (!tryLock()) await setTimeout(100);
try {
  if (!isBuilt()) {
    const { status } = spawnSync('npm run --silent setup && tsc -p bench', {
      cwd: root,
      shell: true,
      stdio: [0, 2, 2],
    });
    if (status === 0) writeFileSync(STAMP, '');
    else process.exitCode = status ?? 1;
  }
} finally {
  rmSync(LOCK, { recursive: true, force: true });
}
