// The flags of `solve` that belong to one kind of source: particles, or a molecule.
import { invalidOption } from '../base/errors.js';
import type { Grid } from '../geometry/types.js';
import { type EspOptions, type Options, type ParticleSolution, type Solution, solveEsp } from '../index.js';
import type { FileData } from '../io.js';
import { resolveOptions } from '../problem/settings.js';
import { restOptions } from '../sources/beams/moving.js';
import { checkPlanes } from '../sources/mirrors/planes.js';
import { type EnergyScale, energyScale } from '../sources/molecules/energy-units.js';
import { resolveParticleOptions } from '../sources/particles/options.js';
import type { OutputFlags } from './flags/output.js';
import { givenParticleFlag, type ParticleFlags, particleOptions } from './flags/particles.js';
import type { ProblemFlags } from './flags/problem.js';
import type { SolverFlags } from './flags/solver.js';

type PhysicsFlags = OutputFlags & ProblemFlags & ParticleFlags & SolverFlags;

/** Finds the faults that do not depend on the input, before a long read. */
export function checkSolverFlags(given: Options, flags: PhysicsFlags): void {
  const needs: readonly [isGiven: unknown, isMet: boolean, message: string][] = [
    [
      flags.charge,
      flags.esp === true,
      '--charge needs --esp. For particles without charges, there is --total-charge',
    ],
    [flags.magneticField, flags.gamma !== undefined, '--magnetic-field needs --gamma, with --equation si'],
    [flags.gamma, given.equation === 'si', '--gamma needs --equation si'],
    [flags.energyUnit, given.equation === 'coulomb', '--energy-unit needs --equation coulomb or --esp'],
    [flags.temperature, flags.energyUnit === 'kT', '--temperature needs --energy-unit kT'],
  ];
  const unmet = needs.find(([isGiven, isMet]) => isGiven !== undefined && !isMet);
  if (unmet) throw invalidOption(unmet[2]);
  const options = given.gamma === undefined ? given : restOptions(given);
  if (givenParticleFlag(flags)) resolveParticleOptions({ ...options, ...particleOptions(flags) });
  else checkPlanes(resolveOptions(options).mirrors);
}

export function energyScaleOf(
  { metadata = {} }: FileData,
  { energyUnit, temperature, esp }: PhysicsFlags,
): EnergyScale | undefined {
  return energyUnit && energyScale(energyUnit, temperature, esp ? undefined : metadata);
}

export function solveSource(
  source: FileData,
  options: Options,
  flags: PhysicsFlags,
  solveData: (source: FileData, options: Options) => Promise<Solution | ParticleSolution>,
): Promise<Solution | ParticleSolution> {
  const { esp } = flags;
  if (flags.mpi && esp) throw invalidOption('--esp runs in one process only: leave out --mpi');
  if (esp && !('values' in source))
    throw invalidOption('--esp needs an electron density with atoms, as in a cube file');
  if ('positions' in source) {
    return solveData(source, { ...options, ...particleOptions(flags) });
  }
  const stray = givenParticleFlag(flags);
  if (stray) throw invalidOption(`--${stray} is for particles, and the input has none`);
  return esp
    ? solveEsp(source as Grid, { ...options, charge: flags.charge } as EspOptions)
    : solveData(source, options);
}
