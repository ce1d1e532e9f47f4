// The equation that `solve` solves.
import type { Command } from 'commander';
import type { Options } from '../../problem/types.js';
import { parseNumber } from '../arguments.js';

export interface ProblemFlags extends Pick<Options, 'equation' | 'G' | 'screening' | 'gamma'> {
  readonly esp?: boolean;
  readonly charge?: number;
}

export function addProblemFlags(command: Command): Command {
  return command
    .optionsGroup('Problem:')
    .option('--equation <name>', 'poisson (∇²φ = ρ, the default), coulomb, gravity or si')
    .option('--G <number>', 'the gravitational constant (default 1)', parseNumber)
    .option('--screening <kappa>', 'κ in exp(−κr)/r (default 0)', parseNumber)
    .option('--esp', "a molecule's electrostatic potential, from a cube file: nuclei minus electrons")
    .option(
      '--charge <number>',
      "with --esp, the molecule's net charge (default found from the density)",
      parseNumber,
    )
    .option('--gamma <number>', 'with si, the Lorentz factor of a source that moves along +z', parseNumber);
}

export function problemOptions({ equation, esp, G, screening, gamma }: ProblemFlags): Options {
  return { equation: equation ?? (esp ? 'coulomb' : undefined), G, screening, gamma };
}
