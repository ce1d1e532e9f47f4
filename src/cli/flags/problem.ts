// The equation that `solve` solves.
import type { Command } from 'commander';
import type { Options } from '../../problem/types.js';
import { parseNumber } from '../arguments.js';

export interface ProblemFlags extends Pick<Options, 'equation' | 'G' | 'screening'> {
  readonly esp?: boolean;
}

export function addProblemFlags(command: Command): Command {
  return command
    .optionsGroup('Problem:')
    .option('--equation <name>', 'poisson (∇²φ = ρ, the default), coulomb, gravity or si')
    .option('--G <number>', 'the gravitational constant (default 1)', parseNumber)
    .option('--screening <kappa>', 'κ in exp(−κr)/r (default 0)', parseNumber)
    .option('--esp', "a molecule's electrostatic potential, from a cube file: nuclei minus electrons");
}

export function problemOptions({ equation, esp, G, screening }: ProblemFlags): Options {
  return { equation: equation ?? (esp ? 'coulomb' : undefined), G, screening };
}
