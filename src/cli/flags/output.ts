// What `solve` writes.
import type { Command } from 'commander';

export interface OutputFlags {
  readonly output?: string;
  readonly field?: string;
  readonly plot?: string;
  readonly json?: boolean;
}

export function addOutputFlags(command: Command): Command {
  return command
    .optionsGroup('Output:')
    .option('-o, --output <file>', 'write the potential; the extension picks the format')
    .option('--field <file>', 'write the field, −∇φ')
    .option('--plot <file.png>', 'draw three slices of the potential')
    .option('--json', 'print the summary as one JSON object');
}
