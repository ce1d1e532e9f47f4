/** The two entry points. Each finds the kind of source and hands it to its planner. */
import { FreePoissonError } from '../grid/errors.js';
import type { Grid, GridLayout, Hierarchy, HierarchyLayout } from '../grid/types.js';
import { checkLayout, checkValues, isRecord } from '../grid/validate.js';
import { Monitor } from '../parallel/monitor.js';
import type { Options, Solution, Solver } from './api.js';
import { planGrid } from './grid-plan.js';
import { planHierarchy } from './hierarchy-plan.js';
import { resolveOptions, type Settings } from './options.js';
import type { Plan } from './plan.js';
import { PlannedSolver } from './solver.js';

/** The share of a single solve's progress that planning takes. */
const PLANNING_SHARE: number = 0.3;

function isHierarchy(source: unknown): source is HierarchyLayout {
  return isRecord(source) && ('levels' in source || 'centering' in source);
}

function plan(
  layout: GridLayout | HierarchyLayout,
  settings: Settings,
  monitor: Monitor,
): Promise<PlannedSolver<Grid | Hierarchy>> {
  if (settings.mirrors.length > 0) {
    throw new FreePoissonError('UNSUPPORTED', 'mirrors are not available');
  }
  const planner = (planning: Monitor): Promise<Plan<Grid | Hierarchy>> =>
    isHierarchy(layout) ? planHierarchy(layout, settings, planning) : planGrid(layout, settings, planning);
  return PlannedSolver.create(planner, settings, monitor);
}

/** Plans once for many densities on the same samples. */
export function createSolver(layout: GridLayout, options?: Options): Promise<Solver<Grid>>;
export function createSolver(layout: HierarchyLayout, options?: Options): Promise<Solver<Hierarchy>>;
export async function createSolver(
  layout: GridLayout | HierarchyLayout,
  options: Options = {},
): Promise<Solver<Grid | Hierarchy>> {
  const settings = resolveOptions(options);
  const solver = await plan(layout, settings, new Monitor({ signal: settings.signal }));
  return {
    solve: (values, run) => solver.solve(values, run),
    rescale: (spacing, origin) => solver.rescale(spacing, origin),
    close: () => solver.close(),
  };
}

/** A grid's length is checked before any planning, which for a wrong shape could take long. */
function valuesOf(source: Grid | Hierarchy): () => unknown {
  if (isHierarchy(source)) return () => source.levels.map((boxes) => boxes.map(({ values }) => values));
  const { shape } = checkLayout(source);
  const values = checkValues(source.values, shape);
  return () => values;
}

/** The potential of a density in open space. */
export function solve(source: Grid, options?: Options): Promise<Solution<Grid>>;
export function solve(source: Hierarchy, options?: Options): Promise<Solution<Hierarchy>>;
export function solve(source: Grid | Hierarchy, options?: Options): Promise<Solution>;
export async function solve(source: Grid | Hierarchy, options: Options = {}): Promise<Solution> {
  const settings = resolveOptions(options);
  const values = valuesOf(source);
  const monitor = new Monitor(settings);
  const solver = await plan(source, settings, monitor.part(PLANNING_SHARE, 'planning').untimed());
  try {
    return await solver.run(values(), undefined, monitor.part(1 - PLANNING_SHARE), source.metadata);
  } finally {
    await solver.close();
  }
}
