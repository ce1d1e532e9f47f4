// How a file is read. Every subcommand takes these.
import { type Command, Option } from 'commander';
import type { LengthUnit } from '../../geometry/metadata.js';
import type { Vec3 } from '../../geometry/types.js';
import { parseNumber, parseOrigin, parseSpacing } from '../arguments.js';

export interface InputFlags {
  readonly variable?: string;
  readonly spacing?: number | Vec3;
  readonly origin?: Vec3;
  readonly unit?: LengthUnit;
  readonly columns?: string;
  readonly totalCharge?: number;
}

const INPUT = 'a grid, an AMR plot, a snapshot, a molecule or a table of particles; may be gzipped';

export function addInputFlags(command: Command): Command {
  return command
    .argument('<input>', INPUT)
    .optionsGroup('Input:')
    .option('--variable <name>', 'the array or column to read, where there are several')
    .option(
      '--columns <m,x,y,z,-,weight>',
      "a table's columns in order; - skips one, and weight multiplies the charge",
    )
    .option(
      '--total-charge <number>',
      'for positions without charges: they get equal shares of it',
      parseNumber,
    )
    .option('--spacing <h[,hy,hz]>', "the grid's spacing, in place of the file's", parseSpacing)
    .option('--origin <x,y,z>', "the position of the first sample, in place of the file's", parseOrigin)
    .addOption(
      new Option('--unit <unit>', "the unit that the file's lengths are in").choices(['bohr', 'angstrom']),
    );
}
