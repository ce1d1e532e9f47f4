/** The two entry points. Each finds the kind of source and hands it to its planner. */
import { FreePoissonError } from '../grid/errors.js';
import type { Grid, GridLayout, Hierarchy, HierarchyLayout, Particles } from '../grid/types.js';
import { checkLayout, checkValues, isRecord } from '../grid/validate.js';
import { Monitor } from '../parallel/monitor.js';
import type { FunctionSource, Options, Solution, Solver } from './api.js';
import { ranksOf } from './distributed/settings.js';
import { createSharedSolver, solveShared } from './distributed/solve.js';
import { planGrid } from './grid-plan.js';
import { planHierarchy } from './hierarchy-plan.js';
import { solveMirroredFunction } from './mirrors/function-source.js';
import { type OpenPlanner, planMirrored } from './mirrors/plan.js';
import { resolveOptions, type Settings } from './options.js';
import type { ParticleOptions, ParticleSolution, ParticleSolver } from './particles/api.js';
import { isParticles } from './particles/cloud.js';
import { createParticleSolver, solveParticles } from './particles/solver.js';
import type { Plan } from './plan.js';
import { isFunctionSource } from './refinement/formula.js';
import type { HierarchySolve } from './refinement/solve-function.js';
import { PlannedSolver } from './solver.js';

/** The share of a single solve's progress that planning takes. */
const PLANNING_SHARE: number = 0.3;

function isHierarchy(source: unknown): source is HierarchyLayout {
  return isRecord(source) && ('levels' in source || 'centering' in source);
}

export function plan(
  layout: GridLayout | HierarchyLayout,
  settings: Settings,
  monitor: Monitor,
): Promise<PlannedSolver<Grid | Hierarchy>> {
  const open: OpenPlanner = (samples, planning) =>
    isHierarchy(samples) ? planHierarchy(samples, settings) : planGrid(samples, settings, planning);
  const planner = (planning: Monitor): Promise<Plan<Grid | Hierarchy>> =>
    settings.mirrors.length > 0 ? planMirrored(layout, settings, open, planning) : open(layout, planning);
  return PlannedSolver.create(planner, settings, monitor);
}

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
  const ranks = ranksOf(options);
  if (ranks) return createSharedSolver(ranks, layout as GridLayout | HierarchyLayout, options);
  if (isParticles(layout)) return createParticleSolver(layout, options);
  const settings = resolveOptions(options);
  const solver = await plan(layout, settings, new Monitor({ signal: settings.signal }));
  const planned: Solver<Grid | Hierarchy> = {
    solve: (values, run) => solver.solve(values, run),
    rescale: (spacing, origin) => solver.rescale(spacing, origin),
    close: () => solver.close(),
  };
  return planned;
}

/** A grid's length is checked before any planning, which for a wrong shape could take long. */
export function valuesOf(source: Grid | Hierarchy): () => unknown {
  if (isHierarchy(source)) return () => source.levels.map((boxes) => boxes.map(({ values }) => values));
  const { shape } = checkLayout(source);
  const values = checkValues(source.values, shape);
  return () => values;
}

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
  source: Grid | Hierarchy | FunctionSource | Particles,
  options: Options = {},
): Promise<Solution | ParticleSolution> {
  if (isFunctionSource(source)) return solveMirroredFunction(source, options, solveSamples as HierarchySolve);
  const ranks = ranksOf(options);
  if (ranks) return solveShared(ranks, source as Grid | Hierarchy, options);
  if (isParticles(source)) return solveParticles(source, options);
  return solveSamples(source, resolveOptions(options));
}

async function solveSamples(source: Grid | Hierarchy, settings: Settings): Promise<Solution> {
  const values = valuesOf(source);
  const monitor = new Monitor(settings);
  const solver = await plan(source, settings, monitor.part(PLANNING_SHARE, 'planning').untimed());
  try {
    return await solver.run(values(), undefined, monitor.part(1 - PLANNING_SHARE), source.metadata);
  } finally {
    await solver.close();
  }
}
