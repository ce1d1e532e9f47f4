import { constants, mkdirSync } from 'node:fs';
import { access, chmod, open, readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { FreePoissonError, invalidOption } from '../../base/errors.js';
import type { Chunks } from '../core/bytes.js';
import { inFile, quote } from '../core/errors.js';
import type { OutputFile } from '../core/format.js';
import { isLitter } from '../core/names.js';
import { planFiles, type Writable, type WriteOptions, type Written } from '../encode.js';
import { Staging } from './staging.js';
import { attempt, ifPresent, toPath } from './system.js';

/** Files to create in the folder that holds `path`, which names them in messages. */
export interface FileSet {
  readonly path: string;
  readonly files: readonly OutputFile[];
}

export async function planOutput(
  path: string,
  data: Writable,
  options: WriteOptions = {},
): Promise<FileSet & Written<OutputFile>> {
  return { path, ...(await inFile(path, () => planFiles(basename(path), data, options))) };
}

/** The files and folders that an output puts beside its path, each with the files in it. */
function entriesOf({ path, files }: FileSet): Map<string, OutputFile[]> {
  const entries = new Map<string, OutputFile[]>();
  for (const file of files) {
    const [top, ...rest] = file.path.split('/');
    const entry = join(dirname(path), top);
    if (!entries.has(entry)) entries.set(entry, []);
    entries.get(entry)?.push({ path: rest.join('/'), chunks: file.chunks });
  }
  return entries;
}

/** A folder is replaced only if it holds nothing but what we would write there. */
async function checkOlderFolder(folder: string, files: readonly OutputFile[]): Promise<void> {
  const pattern = (path: string): string => path.split('/')[0].replace(/\d+/g, '0');
  const ours = new Set(files.map((file) => pattern(file.path)));
  const foreign = (await readdir(folder)).find((name) => !ours.has(pattern(name)) && !isLitter(name));
  if (foreign === undefined) return;
  const folderName = quote(basename(folder));
  throw new FreePoissonError(
    'IO',
    `cannot replace the folder ${folderName}: ${quote(foreign)} would be lost`,
  );
}

/** Where an entry really goes, and the permissions of what it replaces. */
async function resolveTarget(entry: string, files: readonly OutputFile[]): Promise<[string, number?]> {
  const target = await ifPresent(realpath(entry));
  if (target === undefined) return [join(await realpath(dirname(entry)), basename(entry))];
  const older = await stat(target);
  const isFolder = files[0].path !== '';
  if (isFolder ? !older.isDirectory() : !older.isFile()) {
    const problem = `${quote(basename(entry))} exists and is not a ${isFolder ? 'folder' : 'regular file'}`;
    throw new FreePoissonError('IO', `cannot write: ${problem}`);
  }
  await access(target, constants.W_OK);
  if (isFolder) await checkOlderFolder(target, files);
  return [target, older.mode & 0o7777];
}

async function writeChunks(path: string, chunks: Chunks, onChunk: (bytes: number) => void): Promise<void> {
  mkdirSync(dirname(path), { recursive: true });
  const file = await open(path, 'wx');
  try {
    for await (const chunk of chunks) {
      await file.writeFile(chunk);
      onChunk(chunk.length);
    }
    // Some file systems report a full disk only now, and the older file must not go before they have.
    await file.datasync();
  } finally {
    await file.close();
  }
}

async function stage(
  outputs: readonly FileSet[],
  mode: 'check' | 'write',
  onBytes?: (bytes: number) => void,
): Promise<string[]> {
  let total = 0;
  const onChunk = (bytes: number): void => {
    total += bytes;
    onBytes?.(total);
  };
  const staged: Staging[] = [];
  const asWrite = (path: string, work: () => Promise<void>): Promise<void> =>
    inFile(path, () => attempt('write', work));
  try {
    for (const output of outputs) {
      await asWrite(output.path, async () => {
        for (const [entry, files] of entriesOf(output)) {
          const [target, permissions] = await resolveTarget(entry, files);
          if (staged.some((other) => other.target === target)) {
            throw invalidOption('two outputs have this path');
          }
          const staging = new Staging(target);
          staged.push(staging);
          if (mode === 'check') continue;
          for (const file of files) await writeChunks(join(staging.path, file.path), file.chunks, onChunk);
          if (permissions !== undefined) await chmod(staging.path, permissions);
        }
      });
    }
    if (mode === 'write' && staged.length > 0)
      await asWrite(outputs[0].path, async () => Staging.commit(staged));
    return staged.map((staging) => staging.target);
  } finally {
    for (const staging of staged) staging.discard();
  }
}

/** Fails now if the outputs could not be written later. Gives the real paths that they would replace. */
export function checkOutputs(outputs: readonly FileSet[]): Promise<string[]> {
  return stage(outputs, 'check');
}

/** Writes all the outputs, or none, in which case older files stay as they were. */
export async function writeOutputs(
  outputs: readonly FileSet[],
  onBytes?: (bytes: number) => void,
): Promise<void> {
  await stage(outputs, 'write', onBytes);
}

/** The paths of an output's files and folders, without the files inside the folders. */
export function pathsOf(output: FileSet): string[] {
  return [...entriesOf(output).keys()];
}

/** Writes data in the format that the path's extension names. The output appears whole or not at all. */
export async function write(
  path: string | URL,
  data: Writable,
  options: WriteOptions = {},
): Promise<Written<string>> {
  const output = await planOutput(toPath(path), data, options);
  await writeOutputs([output]);
  return { files: pathsOf(output), lengthUnit: output.lengthUnit, warnings: output.warnings };
}
