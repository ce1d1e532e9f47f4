// The flags of `solve` that belong to one kind of source: particles, or a molecule.
import { invalidOption } from '../base/errors.js';
import type { Grid, Hierarchy, Vec3 } from '../geometry/types.js';
import {
  type Deposit,
  type EspOptions,
  type Options,
  type ParticleSolution,
  type Solution,
  solve,
  solveEsp,
} from '../index.js';
import type { FileData } from '../io.js';
import { resolveOptions } from '../problem/settings.js';
import { checkPlanes } from '../sources/mirrors/planes.js';
import { resolveParticleOptions } from '../sources/particles/options.js';

export interface PhysicsFlags {
  readonly mpi?: boolean;
  readonly esp?: boolean;
  readonly deposit?: Deposit;
  readonly grid?: Vec3;
  readonly cell?: number | Vec3;
}

/** Finds the faults that do not depend on the input, before a long read. */
export function checkSolverFlags(
  options: Options,
  { deposit, grid: shape, cell: spacing }: PhysicsFlags,
): void {
  if (shape && spacing !== undefined)
    throw invalidOption('give --grid or --cell: the other follows from the particles');
  if ((deposit ?? shape ?? spacing) === undefined) checkPlanes(resolveOptions(options).mirrors);
  else resolveParticleOptions({ ...options, deposit, grid: { shape, spacing } });
}

export function solveSource(
  source: FileData,
  options: Options,
  flags: PhysicsFlags,
  solveSamples: (source: Grid | Hierarchy, options: Options) => Promise<Solution>,
): Promise<Solution | ParticleSolution> {
  const { esp, deposit, grid: shape, cell: spacing } = flags;
  if (flags.mpi && (esp || 'positions' in source))
    throw invalidOption(`${esp ? '--esp runs' : 'particles run'} in one process only: leave out --mpi`);
  if (esp && !('values' in source))
    throw invalidOption('--esp needs an electron density with atoms, as in a cube file');
  if ('positions' in source) {
    return solve(source, { ...options, deposit, grid: { shape, spacing } });
  }
  const stray = (['deposit', 'grid', 'cell'] as const).find((name) => flags[name] !== undefined);
  if (stray) throw invalidOption(`--${stray} is for particles, and the input has none`);
  return esp ? solveEsp(source as Grid, options as EspOptions) : solveSamples(source, options);
}
