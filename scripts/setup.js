// Makes a fresh clone runnable: installs the dependencies if they are missing or stale, then compiles the
// package and the examples.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = new URL('..', import.meta.url);
const modified = (path) => statSync(new URL(path, root), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function npm(command) {
  // Set-up talks on stderr, so that stdout holds only the results of the job that follows.
  const { status } = spawnSync(`npm ${command}`, { cwd: fileURLToPath(root), shell: true, stdio: [0, 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  npm('install --include=dev --ignore-scripts --no-save --no-audit --no-fund');
}
npm('run --silent build');
npm('run --silent build:examples');
