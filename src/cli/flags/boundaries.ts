// What bounds space, where it is not open.
import { type Command, InvalidArgumentError } from 'commander';
import type { Mirror, Options, Periodic } from '../../problem/types.js';
import { parseNumber } from '../arguments.js';

export interface BoundaryFlags {
  readonly mirror?: readonly Mirror[];
  readonly periodic?: Periodic;
}

/** Adds one `--mirror` to those before it. */
function parseMirror(text: string, before: readonly Mirror[] = []): Mirror[] {
  const match = /^([xyz])=([^:]+):(even|odd)$/.exec(text.toLowerCase());
  if (!match) throw new InvalidArgumentError('Expected AXIS=POSITION:even or odd, such as z=0:odd.');
  const [axis, parity] = [match[1] as Mirror['axis'], match[3] as Mirror['parity']];
  return [...before, { axis, at: parseNumber(match[2]), parity }];
}

/** Adds the axes of one `--periodic` to those before it. `xy` is short for `x,y`. */
function parsePeriodic(text: string, before: Periodic = {}): Periodic {
  const periodic: Record<string, number | boolean | undefined> = { ...before };
  for (const entry of text.toLowerCase().split(',')) {
    const match = /^([xyz]+)(?:=(.+))?$/.exec(entry.trim());
    if (!match)
      throw new InvalidArgumentError('Expected axes, each with or without a period, such as x,y=12.5.');
    for (const axis of match[1]) {
      if (axis in periodic) throw new InvalidArgumentError(`The axis ${axis} is named twice.`);
      periodic[axis] = match[2] === undefined ? true : parseNumber(match[2]);
    }
  }
  return periodic;
}

export function addBoundaryFlags(command: Command): Command {
  return command
    .optionsGroup('Boundaries:')
    .option(
      '--mirror <z=0:odd>',
      'a grounded (odd) or symmetry (even) plane; two on an axis are its walls',
      parseMirror,
    )
    .option(
      '--periodic <x,y=12.5>',
      "axes that repeat; a period defaults to the grid's length",
      parsePeriodic,
    );
}

/** For the subcommands that only read, and have no other use for boundaries. */
export function addPlanarFlag(command: Command): Command {
  return command.option('--periodic <z>', 'take a 2D .npy for a grid with one sample along z', parsePeriodic);
}

/** Particles need a period that is a number, so with a bare z a 2D array can only be a grid. */
export const isPlanar = ({ periodic }: BoundaryFlags): boolean => periodic?.z === true;

export function boundaryOptions({ mirror, periodic }: BoundaryFlags): Options {
  return { mirrors: mirror, periodic };
}

/** For the summary's rows. */
export function describeBoundaries({
  mirrors,
  periodic,
}: Options): [label: string, text: string | undefined][] {
  const periods = Object.entries(periodic ?? {}).map(([axis, period]) =>
    period === true ? axis : `${axis} = ${period}`,
  );
  return [
    ['periodic', periods.join(', ') || undefined],
    ['mirrors', mirrors?.map(({ axis, at, parity }) => `${axis} = ${at} ${parity}`).join(', ')],
  ];
}
