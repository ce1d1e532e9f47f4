// What a picture shows, for `plot` and `solve --plot`.
import { type Command, InvalidArgumentError } from 'commander';
import type { FigureOptions } from '../../plot/figure.js';
import { parseNumber, parseOrigin } from '../arguments.js';

export type PictureFlags = Pick<FigureOptions, 'slice' | 'log' | 'range' | 'zoom'>;

/** `X,Y,Z`, or some of `x=X,y=Y,z=Z`, added to the `--slice` before it. */
function parseSlice(text: string, before: readonly (number | undefined)[] = []): (number | undefined)[] {
  if (!text.includes('=') && text.includes(',')) return [...parseOrigin(text)];
  const slice = [...before];
  for (const part of text.toLowerCase().split(',')) {
    const match = /^\s*([xyz])\s*=(.*)$/.exec(part);
    if (!match) throw new InvalidArgumentError('Expected a point or planes, such as 0,0,1.5 or x=0,z=1.5.');
    slice['xyz'.indexOf(match[1])] = parseNumber(match[2]);
  }
  return slice;
}

function parseRange(text: string): [number, number] {
  const parts = text.split(',');
  if (parts.length !== 2) throw new InvalidArgumentError('Expected two numbers, such as -0.05,0.05.');
  return [parseNumber(parts[0]), parseNumber(parts[1])];
}

export function addPictureFlags(command: Command): Command {
  return command
    .optionsGroup('Picture:')
    .option(
      '--slice <x,y,z>',
      'where the slices cross, or some of x=X,y=Y,z=Z (default the peak)',
      parseSlice,
    )
    .option('--log', 'use a logarithmic colour scale')
    .option(
      '--range <lo,hi>',
      "the values at the ends of the colour bar (default the data's, less spikes)",
      parseRange,
    )
    .option('--zoom <factor>', 'show a part this many times smaller, around the crossing', parseNumber);
}
