import { fstatSync, writeSync } from 'node:fs';
import { inspect } from 'node:util';
import { isMainThread } from 'node:worker_threads';
import { FreePoissonError } from '../../base/errors.js';
import { Ranks } from '../ranks.js';
import { findLaunch } from './launcher.js';
import { loadLibrary } from './library.js';
import { MpiTransport, sleep } from './mpi-transport.js';

/** The launcher and the library cannot talk. All ranks find this alike, but cannot tell each other. */
export class LauncherMismatch extends FreePoissonError {}

/** A rank that ends with an error takes the job with it. One that ends well waits for the others. */
function leaveOnExit(ranks: Ranks, transport: MpiTransport): void {
  let uncaught: unknown;
  process.on('uncaughtExceptionMonitor', (error) => {
    uncaught = error;
  });
  process.on('exit', (status) => {
    if (transport.isClosed) return;
    if (status === 0) {
      for (const pending of ranks.leave() ?? []) while (!pending.isDone()) sleep(1);
      transport.close();
    } else if (process.env.SLURM_STEP_ID !== undefined) {
      // mpirun ends the job when a rank goes without a word, but srun lets the others wait. An abort comes before
      // Node would print the error.
      if (uncaught) writeSync(2, `${inspect(uncaught)}\n`);
      transport.abort(status);
    }
  });
}

/** MPICH's launcher talks to a rank through an open socket, which Node does not pass on to its children. */
function checkLifeline(ranks: number): void {
  const { PMI_FD } = process.env;
  try {
    if (PMI_FD === undefined || fstatSync(Number(PMI_FD)).isSocket()) return;
  } catch {
    // It is closed.
  }
  // A lone rank needs no launcher. This is the case in an interactive Slurm shell.
  if (ranks === 1) {
    delete process.env.PMI_FD;
    return;
  }
  throw new LauncherMismatch(
    'UNAVAILABLE',
    "the launcher's socket (PMI_FD) did not reach this process, as happens through npm and npx: " +
      'start freepoisson or node directly, or give mpiexec the flag -pmi-port',
  );
}

async function start(): Promise<Ranks> {
  if (!isMainThread) throw new FreePoissonError('UNSUPPORTED', 'MPI must be used from the main thread');
  const launch = findLaunch();
  const mpi = await loadLibrary(process.env.FREEPOISSON_MPI_LIBRARY, launch);
  // Open MPI has no use for the socket, and an interactive Slurm shell leaves a stale PMI_FD behind.
  if (launch?.family !== 'Open MPI' && mpi.family !== 'Open MPI') checkLifeline(launch?.size ?? 1);
  const transport = new MpiTransport(mpi);
  if (launch && launch.size > transport.size) {
    transport.close();
    throw new LauncherMismatch(
      'UNAVAILABLE',
      `the launcher started ${launch.size} ranks (${launch.variable}), but ${mpi.family} (${mpi.path}) sees ` +
        `${transport.size}: use the launcher of that library, or name another library in FREEPOISSON_MPI_LIBRARY`,
    );
  }
  const ranks = new Ranks(transport);
  leaveOnExit(ranks, transport);
  return ranks;
}

let connection: Promise<Ranks> | undefined;

/** MPI starts once in a process, so all calls give the same ranks. */
export function connectRanks(): Promise<Ranks> {
  connection ??= start();
  return connection;
}
