// How the work is done.
import type { Command } from 'commander';
import type { Options } from '../../problem/types.js';
import { parseNumber } from '../arguments.js';

export interface SolverFlags
  extends Pick<
    Options,
    'method' | 'scheme' | 'mehrstellen' | 'monopoleSeparation' | 'tolerance' | 'backend' | 'threads'
  > {
  readonly mpi?: boolean;
}

export function addSolverFlags(command: Command): Command {
  return command
    .optionsGroup('Solver:')
    .option('--method <name>', 'auto (the default), james, mlc, spectral or integrated')
    .option('--scheme <name>', 'default or paper')
    .option('--mehrstellen <form>', "the paper's scheme: density, its equation (14), or potential, (15)")
    .option('--no-monopole-separation', "the paper's scheme with mlc: leave out its section 4.1")
    .option('--tolerance <number>', 'relative to max|φ|, from 1e-3 to 1e-10 (default 1e-6)', parseNumber)
    .option('--backend <name>', 'auto (the default), wasm or native')
    .option('--threads <count>', 'the number of threads (default all cores)', parseNumber)
    .option('--mpi', 'share the work among the ranks that mpirun or srun has started');
}

export function methodOptions(flags: SolverFlags): Options {
  const { method, scheme, mehrstellen, tolerance, backend, threads } = flags;
  // A negated flag reads as true when it is not given.
  const monopoleSeparation = flags.monopoleSeparation === false ? false : undefined;
  return { method, scheme, mehrstellen, monopoleSeparation, tolerance, backend, threads };
}
