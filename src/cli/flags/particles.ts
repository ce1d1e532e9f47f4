// How particles interact.
import type { Command } from 'commander';
import { invalidOption } from '../../base/errors.js';
import { describeShape } from '../../formats/core/layout.js';
import type { Vec3 } from '../../geometry/types.js';
import type { Deposit, ParticleOptions, ParticleSolution } from '../../sources/particles/api.js';
import { parseNumber, parseShape, parseSpacing } from '../arguments.js';

export interface ParticleFlags {
  readonly interaction?: ParticleOptions['interaction'];
  readonly softening?: number;
  readonly deposit?: Deposit;
  readonly grid?: Vec3;
  readonly cell?: number | Vec3;
}

const NAMES: readonly (keyof ParticleFlags)[] = ['interaction', 'softening', 'deposit', 'grid', 'cell'];

export function addParticleFlags(command: Command): Command {
  return command
    .optionsGroup('Particles:')
    .option(
      '--interaction <name>',
      'exact, or mesh: the default with --deposit, --grid, --cell, --method, --scheme or --gamma',
    )
    .option('--softening <epsilon>', 'soften pairs within 2.8 epsilon by the cubic spline', parseNumber)
    .option('--deposit <name>', 'on a mesh: tsc (triangular, the default) or cic (cloud in cell)')
    .option('--grid <nx,ny,nz>', 'the points of the grid that is fitted to them', parseShape)
    .option('--cell <h[,hy,hz]>', "or that grid's spacing", parseSpacing);
}

/** The first of these flags that was given. */
export function givenParticleFlag(flags: ParticleFlags): string | undefined {
  return NAMES.find((name) => flags[name] !== undefined);
}

export function particleOptions(flags: ParticleFlags): ParticleOptions {
  const { interaction, softening, deposit, grid: shape, cell: spacing } = flags;
  if (shape && spacing !== undefined)
    throw invalidOption('give --grid or --cell: the other follows from the particles');
  return {
    interaction,
    softening,
    deposit,
    grid: (shape ?? spacing) === undefined ? undefined : { shape, spacing },
  };
}

/** What the summary says of a solve for particles: its rows, and its JSON keys. */
export function describeParticles({ interaction, grid: { shape, spacing, origin } }: ParticleSolution): {
  rows: [label: string, text: string][];
  keys: object;
} {
  const keys = { interaction, grid: { shape, spacing, origin } };
  if (interaction === 'exact') return { rows: [['interaction', 'exact']], keys };
  const steps = [spacing].flat(2).map((step) => Number(step.toPrecision(3)));
  const grid = `${describeShape(shape)} points, spacing ${steps.join(', ')}; forces are softened within 3 cells`;
  return {
    rows: [
      ['interaction', 'mesh'],
      ['grid', grid],
    ],
    keys,
  };
}
