import { connectRanks } from './runtime/mpi/connect.js';
import type { Communicator } from './runtime/ranks.js';

export type { Communicator };

/** Joins the job that `mpirun` or `srun` started. A process that was started on its own is a job of one rank. */
export function connect(): Promise<Communicator> {
  return connectRanks();
}
