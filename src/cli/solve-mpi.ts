// `solve --mpi`. Only rank 0 prints, and every rank ends with its exit code.
import { setTimeout } from 'node:timers/promises';
import { solve } from '../index.js';
import type { FileData } from '../io.js';
import { connectRanks, LauncherMismatch } from '../runtime/mpi/connect.js';
import { findLaunch } from '../runtime/mpi/launcher.js';
import type { Ranks } from '../runtime/ranks.js';
import { reportFailure } from './report.js';
import { type SolveFlags, solveCommand } from './solve.js';
import { blockHeader, solveNpyInBlocks } from './solve-npy-blocks.js';

/** Long enough for rank 0 to report a fault that all ranks have, and for the launcher to stop the others. */
const PATIENCE_MS: number = 3000;

/** Without MPI the ranks cannot agree on who speaks. */
async function join(): Promise<Ranks | undefined> {
  try {
    return await connectRanks();
  } catch (error) {
    if ((findLaunch()?.rank ?? 0) === 0) throw error;
    if (error instanceof LauncherMismatch) return undefined;
    await setTimeout(PATIENCE_MS);
    throw error;
  }
}

/** What rank 0 asks of the others: to join a solve with no data of their own, or to end. */
type Request = { readonly source: FileData; readonly options: object } | { readonly status: number };

function emptyLike(source: FileData): object {
  if ('positions' in source) return { positions: [], charges: [] };
  if (!('levels' in source)) return { shape: [0, 0, 0] };
  return { centering: source.centering, samples: source.samples, levels: [] };
}

/** Rank 0 runs the ordinary command, and so holds the files' data. All ranks solve the patches. */
function lead(ranks: Ranks, input: string, flags: SolveFlags): Promise<void> {
  return solveCommand(input, flags, {
    ranks: ranks.size,
    async solve(source, options) {
      await ranks.gather({ source: emptyLike(source), options });
      return solve(source, { ...options, communicator: ranks });
    },
  });
}

/** Gives the exit code. */
async function follow(ranks: Ranks): Promise<number> {
  for (;;) {
    const [request] = await ranks.gather<Request | null>(null);
    if (!request || 'status' in request) return request?.status ?? 1;
    // Rank 0 gets every error too, and reports it.
    await solve(request.source, { ...request.options, communicator: ranks }).catch(() => {});
  }
}

export async function solveOnRanks(input: string, flags: SolveFlags): Promise<void> {
  const ranks = await join();
  if (!ranks) return;
  let status = 0;
  try {
    const header = await blockHeader(ranks, input, flags);
    if (header) await solveNpyInBlocks(ranks, input, header, flags);
    else if (ranks.rank === 0) await lead(ranks, input, flags);
  } catch (error) {
    if (ranks.rank === 0) status = reportFailure(error);
  }
  if (ranks.rank === 0) await ranks.gather({ status });
  else status = await follow(ranks);
  await ranks.close();
  process.exitCode = status;
}
