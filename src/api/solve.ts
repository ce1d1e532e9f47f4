/** The entry points. Each finds the kind of source, and hands it to the one Solver. */
import { FreePoissonError } from '../base/errors.js';
import type { Grid, GridData, GridLayout, Hierarchy, HierarchyLayout, Particles } from '../geometry/types.js';
import type { Settings } from '../problem/settings.js';
import type {
  FunctionSource,
  Options,
  RunOptions,
  Solution,
  Solver,
  StreamedHierarchy,
  Summary,
} from '../problem/types.js';
import { type Moving, type MovingSolver, movingParticles, movingSamples } from '../sources/beams/moving.js';
import { isFunctionSource } from '../sources/functions/formula.js';
import { solveMirroredFunction } from '../sources/mirrors/function-source.js';
import { type EspOptions, type EspSolution, espSource } from '../sources/molecules/esp.js';
import type { ParticleOptions, ParticleSolution, ParticleSolver } from '../sources/particles/api.js';
import { isParticles } from '../sources/particles/cloud.js';
import { particleSource } from '../sources/particles/source.js';
import { inputOf, layoutSource, valuesSource } from '../sources/samples.js';
import { asStated } from '../sources/stated.js';
import { streamSource } from '../sources/stream.js';
import {
  type Components,
  type Flow,
  flowSource,
  type VorticityOptions,
  type VorticitySolver,
  vorticitySource,
} from '../sources/vorticity.js';
import { openSolver, solveOnce } from './solver.js';

type WithGamma<Given> = Given & { readonly gamma: number };

/** Plans once for a source that moves along +z. */
export function createSolver(
  layout: GridLayout,
  options: WithGamma<Options>,
): Promise<MovingSolver<Solver<Grid>>>;
export function createSolver(
  layout: HierarchyLayout,
  options: WithGamma<Options>,
): Promise<MovingSolver<Solver<Hierarchy>>>;
export function createSolver(
  like: Particles,
  options: WithGamma<ParticleOptions>,
): Promise<MovingSolver<ParticleSolver>>;
/** Plans once for many densities on the same samples. */
export function createSolver(layout: GridLayout, options?: Options): Promise<Solver<Grid>>;
export function createSolver(layout: HierarchyLayout, options?: Options): Promise<Solver<Hierarchy>>;
/** Plans for particles like these, and then follows the particles of each solve. */
export function createSolver(like: Particles, options?: ParticleOptions): Promise<ParticleSolver>;
export async function createSolver(
  layout: GridLayout | HierarchyLayout | Particles,
  options: Options = {},
): Promise<Solver<Grid | Hierarchy> | ParticleSolver> {
  if (isFunctionSource(layout))
    throw new FreePoissonError('UNSUPPORTED', 'the samples of a function depend on its values: use solve');
  if (!isParticles(layout)) return openSolver(movingSamples(layoutSource, layout, options), options);
  const { solve, close } = await openSolver(
    movingParticles(particleSource, asStated(layout, options), options),
    options,
  );
  return {
    solve: (particles: Particles, run?: RunOptions) => solve(asStated(particles, options), run),
    close,
  };
}

/** The potential, and the electric and magnetic fields, of a source that moves along +z. */
export function solve(source: Grid, options: WithGamma<Options>): Promise<Moving<Solution<Grid>>>;
export function solve(source: Hierarchy, options: WithGamma<Options>): Promise<Moving<Solution<Hierarchy>>>;
export function solve(
  source: Particles,
  options: WithGamma<ParticleOptions>,
): Promise<Moving<ParticleSolution>>;
/** The potential of a density in open space. */
export function solve(source: Grid, options?: Options): Promise<Solution<Grid>>;
export function solve(source: Hierarchy | FunctionSource, options?: Options): Promise<Solution<Hierarchy>>;
export function solve(source: Grid | Hierarchy | FunctionSource, options?: Options): Promise<Solution>;
export function solve(source: Particles, options?: ParticleOptions): Promise<ParticleSolution>;
export function solve(
  source: Grid | Hierarchy | Particles,
  options?: Options,
): Promise<Solution | ParticleSolution>;
export async function solve(
  given: Grid | Hierarchy | FunctionSource | Particles,
  options: Options = {},
): Promise<Solution | ParticleSolution> {
  const source = asStated(given, options);
  if (isFunctionSource(source)) return solveMirroredFunction(source, options, solveHierarchy);
  // Without `gamma` a source is at rest, and `moving…` changes nothing.
  if (isParticles(source))
    return solveOnce(movingParticles(particleSource, source, options), options, () => source);
  return solveOnce(movingSamples(valuesSource, source, options), options, () => inputOf(source));
}

/** For the hierarchies on which a function is sampled. */
function solveHierarchy(source: Hierarchy, settings: Settings): Promise<Solution<Hierarchy>> {
  const solved = solveOnce({ ...valuesSource(source), settings: () => settings }, {}, () => inputOf(source));
  return solved as Promise<Solution<Hierarchy>>;
}

/**
 * Solves a hierarchy that is never in memory as a whole: only face data and the coarser levels are held. With a
 * communicator, every rank passes all the boxes, and `fill` and `receive` are called for its own patches.
 */
export function solveStreamed(source: StreamedHierarchy, options: Options = {}): Promise<Summary> {
  return solveOnce(streamSource(source), options);
}

/**
 * The potential in hartree/e, from an electron density with `metadata.atoms`, as a cube file has. `charge` is the
 * net charge, and `energy` that of all the charges, without each nucleus's own.
 */
export function solveEsp(density: Grid, options: EspOptions = {}): Promise<EspSolution> {
  return solveOnce(espSource(asStated(density, options)), options);
}

/** The velocity that a vorticity induces in open space. Its three components lie on the same samples. */
export function solveVorticity(vorticity: Components<Grid>, options?: VorticityOptions): Promise<Flow<Grid>>;
export function solveVorticity(
  vorticity: Components<Hierarchy>,
  options?: VorticityOptions,
): Promise<Flow<Hierarchy>>;
export function solveVorticity(
  vorticity: Components<GridData>,
  options: VorticityOptions = {},
): Promise<Flow<GridData>> {
  return solveOnce(flowSource(vorticity), options, () => vorticity.map(inputOf));
}

/** Plans once for many vorticities on the same samples. */
export function createVorticitySolver(
  layout: GridLayout,
  options?: VorticityOptions,
): Promise<VorticitySolver<Grid>>;
export function createVorticitySolver(
  layout: HierarchyLayout,
  options?: VorticityOptions,
): Promise<VorticitySolver<Hierarchy>>;
export function createVorticitySolver(
  layout: GridLayout | HierarchyLayout,
  options: VorticityOptions = {},
): Promise<VorticitySolver<GridData>> {
  return openSolver(vorticitySource(layout), options);
}
