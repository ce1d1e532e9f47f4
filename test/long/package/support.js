import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll } from 'vitest';

export const ROOT = join(import.meta.dirname, '../../..');

/** Gives stdout, or fails with all that the command printed. */
export async function run(cwd, command, args, env = {}) {
  try {
    return (await promisify(execFile)(command, args, { cwd, env: { ...process.env, ...env } })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'freepoisson-package-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The working tree as a repository of its own. Packing compiles, which must not touch the dist/ in use. */
export async function copyRepository(folder) {
  const repository = join(folder, 'repository');
  const listed = await run(ROOT, 'git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of listed.split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(repository, file));
  }
  const git = (...args) =>
    run(repository, 'git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args]);
  await git('init', '-q');
  await git('add', '-A');
  await git('commit', '-q', '--no-verify', '--no-gpg-sign', '-m', 'Copy the working tree');
  return repository;
}

/** The path of the tarball. */
export async function pack(repository) {
  symlinkSync(join(ROOT, 'node_modules'), join(repository, 'node_modules'));
  const [{ filename }] = JSON.parse(await run(repository, 'npm', ['pack', '--json', '--silent']));
  return join(repository, filename);
}

/** Installs one package into an empty folder. */
export async function install(folder, what) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }\n');
  await run(folder, 'npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', what]);
  return folder;
}
