// From .npy to .npy on many ranks, each of which reads and writes only its own blocks of the two files.
import { access, chmod, constants, stat, writeFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { solveInBlocks } from '../api/blocks.js';
import { FreePoissonError } from '../base/errors.js';
import { ReadState } from '../formats/context.js';
import { inFile } from '../formats/core/errors.js';
import { splitName } from '../formats/core/names.js';
import {
  gridShape,
  type NpyBlock,
  npyBlockHeader,
  readNpyBlocks,
  writeNpyBlocks,
} from '../formats/node/npy-blocks.js';
import { Staging } from '../formats/node/staging.js';
import { attempt, ifPresent, toPath } from '../formats/node/system.js';
import { checkOutputs, type FileSet } from '../formats/node/write.js';
import { SPACING_ASSUMED } from '../formats/npy.js';
import { encodeNpyHeader, type NpyHeader } from '../formats/npy-header.js';
import type { Grid } from '../geometry/types.js';
import { checkLayout } from '../geometry/validate.js';
import type { Ranks } from '../runtime/ranks.js';
import { checkPaths } from './files.js';
import { isPlanar } from './flags/boundaries.js';
import { withProgress } from './progress.js';
import { blamePath, printWarnings } from './report.js';
import { type SolveFlags, solverOptions, unitNotes } from './solve.js';
import { printSummary } from './summary.js';

/** With any other flag that is not an option of the solver, such as --field or --plot, one rank needs the whole grid. */
const BLOCK_FLAGS: readonly string[] = [
  'mpi',
  'mirror',
  'output',
  'json',
  'spacing',
  'origin',
  'unit',
  'monopoleSeparation',
];

/** Runs `work` on rank 0, and gives its result, or its error, to all. */
async function onFirst<T>(ranks: Ranks, work: () => Promise<T>): Promise<T> {
  return (await ranks.pool(await ranks.agree(() => (ranks.rank === 0 ? work() : null))))[0] as T;
}

/** The input's header, if the whole command can be done in blocks. */
export function blockHeader(ranks: Ranks, input: string, flags: SolveFlags): Promise<NpyHeader | undefined> {
  return onFirst(ranks, async () => {
    const { extension, gzip } = splitName(basename(flags.output ?? 'none.npy'));
    const options = solverOptions(flags);
    const isPlain = Object.keys(flags).every((name) => BLOCK_FLAGS.includes(name) || name in options);
    return isPlain && extension === 'npy' && !gzip
      ? npyBlockHeader(toPath(input), isPlanar(flags)).catch(blamePath)
      : undefined;
  });
}

const outputAt = (path: string): FileSet => ({
  path: toPath(path),
  files: [{ path: basename(path), chunks: [] }],
});

/** Rank 0 starts the file in a hidden folder, all ranks `use` it, and rank 0 then puts it in place if it is `whole`. */
async function withSharedFile(
  ranks: Ranks,
  path: string,
  shape: readonly number[],
  use: (staged: string) => Promise<void>,
  isWhole: boolean,
): Promise<void> {
  const asWrite = <T>(work: () => Promise<T>): Promise<T> => inFile(path, () => attempt('write', work));
  let staging: Staging | undefined;
  try {
    const staged = await onFirst(ranks, async () => {
      const [target] = await checkOutputs([outputAt(path)]);
      return asWrite(async () => {
        staging = new Staging(target);
        await writeFile(staging.path, encodeNpyHeader(shape), { flag: 'wx' });
        return staging.path;
      });
    });
    await ranks.agree(() => use(staged));
    await ranks.agree(() =>
      asWrite(async () => {
        if (!staging || !isWhole) return;
        const older = await ifPresent(stat(staging.target));
        if (older) await chmod(staging.path, older.mode & 0o7777);
        Staging.commit([staging]);
      }),
    );
  } finally {
    staging?.discard();
  }
}

async function checkOutput(
  ranks: Ranks,
  input: string,
  path: string,
  shape: readonly number[],
): Promise<void> {
  await onFirst(ranks, () => checkPaths(input, [outputAt(path)]));
  const reach = (staged: string): Promise<void> =>
    access(staged, constants.W_OK).catch(() => {
      throw new FreePoissonError('INVALID_OPTION', `${path} must be on a file system that all ranks share`);
    });
  await withSharedFile(ranks, path, shape, reach, false);
}

/** The grid as reading the file would give it, but without its values. */
function outlineOf(header: NpyHeader, { spacing, origin, unit: lengthUnit }: SolveFlags): Grid {
  const reading = new ReadState({ spacing, origin, lengthUnit });
  if (spacing === undefined) reading.warn(SPACING_ASSUMED);
  return reading.finish({ shape: gridShape(header.shape), spacing: 1, values: new Float64Array(0) }) as Grid;
}

export async function solveNpyInBlocks(
  ranks: Ranks,
  input: string,
  header: NpyHeader,
  flags: SolveFlags,
): Promise<void> {
  const { output } = flags;
  const isFirst = ranks.rank === 0;
  const source = await ranks.agree(() => outlineOf(header, flags));
  const fromFile = source.metadata?.warnings ?? [];
  if (isFirst) printWarnings(fromFile);
  if (output !== undefined) await checkOutput(ranks, input, output, header.shape);

  const options = solverOptions(flags);
  const read = (blocks: readonly NpyBlock[]): Promise<void> =>
    readNpyBlocks(input, header, blocks).catch(blamePath);
  const run = (show: (stage: string, fraction: number) => void): ReturnType<typeof solveInBlocks> =>
    solveInBlocks(ranks, checkLayout(source), read, {
      ...options,
      onProgress: ({ stage, fraction }) => show(stage, fraction),
    });
  const { summary, potential } = await (isFirst ? withProgress(run) : run(() => {}));
  if (output !== undefined) {
    const write = (staged: string): Promise<void> => writeNpyBlocks(staged, output, header.shape, potential);
    await withSharedFile(ranks, output, header.shape, write, true);
  }
  if (!isFirst) return;
  const warnings = [...fromFile, ...summary.warnings, ...unitNotes(source, options)];
  printWarnings(warnings);
  const files = output === undefined ? [] : [output];
  printSummary(
    { source, options, solution: summary, ranks: ranks.size, warnings, files },
    flags.json === true,
  );
}
