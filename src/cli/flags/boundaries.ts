// What bounds space, where it is not open.
import { type Command, InvalidArgumentError } from 'commander';
import type { Mirror, Options } from '../../problem/types.js';
import { parseNumber } from '../arguments.js';

export interface BoundaryFlags {
  readonly mirror?: readonly Mirror[];
}

/** Adds one `--mirror` to those before it. */
function parseMirror(text: string, before: readonly Mirror[] = []): Mirror[] {
  const match = /^([xyz])=([^:]+):(even|odd)$/.exec(text.toLowerCase());
  if (!match) throw new InvalidArgumentError('Expected AXIS=POSITION:even or odd, such as z=0:odd.');
  const [axis, parity] = [match[1] as Mirror['axis'], match[3] as Mirror['parity']];
  return [...before, { axis, at: parseNumber(match[2]), parity }];
}

export function addBoundaryFlags(command: Command): Command {
  return command
    .optionsGroup('Boundaries:')
    .option(
      '--mirror <z=0:odd>',
      'a grounded (odd) or symmetry (even) plane; one for each axis',
      parseMirror,
    );
}

export function boundaryOptions({ mirror }: BoundaryFlags): Options {
  return { mirrors: mirror };
}

/** For the summary's rows. */
export function describeBoundaries({ mirrors }: Options): [label: string, text: string | undefined][] {
  return [['mirrors', mirrors?.map(({ axis, at, parity }) => `${axis} = ${at} ${parity}`).join(', ')]];
}
