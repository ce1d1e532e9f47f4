/** What the program that started this process says about the job, through the environment. */

export type Family = 'Open MPI' | 'MPICH';

export interface Launch {
  /** The variable that gave the size. */
  readonly variable: string;
  /** The job has at least so many ranks. */
  readonly size: number;
  readonly rank: number;
  /** The library that this launcher usually goes with. */
  readonly family: Family;
  /** True for a library's own mpiexec, and false for Slurm, which starts either. */
  readonly isFamilyCertain: boolean;
}

/** An mpirun inside a Slurm job leaves Slurm's variables set, so these come last. */
const VARIABLES: readonly (readonly [size: string, rank: string])[] = [
  ['OMPI_COMM_WORLD_SIZE', 'OMPI_COMM_WORLD_RANK'],
  ['PMI_SIZE', 'PMI_RANK'],
  // MPICH's mpiexec -pmi-port tells only how many ranks this machine has.
  ['MPI_LOCALNRANKS', 'PMI_ID'],
  ['SLURM_STEP_NUM_TASKS', 'SLURM_PROCID'],
];

/** Nothing for a process that was started on its own. */
export function findLaunch(env: NodeJS.ProcessEnv = process.env): Launch | undefined {
  const found = VARIABLES.find(([size]) => Number(env[size]) >= 1);
  if (!found) return undefined;
  const [variable, rank] = found;
  const family = variable.startsWith('OMPI') || env.PMIX_RANK !== undefined ? 'Open MPI' : 'MPICH';
  const isFamilyCertain = variable.startsWith('OMPI') || env.MPI_LOCALNRANKS !== undefined;
  return { variable, size: Number(env[variable]), rank: Number(env[rank] ?? 0), family, isFamilyCertain };
}
