import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

export const run = (...args) => spawnSync(process.execPath, [MAIN, ...args], { encoding: 'utf8' });

export function json(...args) {
  const { status, stdout, stderr } = run(...args, '--json');
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Exit code 2, nothing on stdout, and one line on stderr beside any warnings. */
export function expectRefusal(args, message) {
  const { status, stdout, stderr } = run(...args);
  const lines = stderr.split('\n').filter((line) => line !== '' && !line.startsWith('warning:'));
  expect({ status, stdout, lines }).toEqual({
    status: 2,
    stdout: '',
    lines: [expect.stringMatching(message)],
  });
}
