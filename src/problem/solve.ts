/** The two entry points. Each finds the kind of source and hands it to its planner. */
import { FreePoissonError } from '../grid/errors.js';
import type { Grid, GridLayout } from '../grid/types.js';
import { checkLayout, checkValues } from '../grid/validate.js';
import { Monitor } from '../parallel/monitor.js';
import type { Options, Solution, Solver } from './api.js';
import { planGrid } from './grid-plan.js';
import { resolveOptions, type Settings } from './options.js';
import { PlannedSolver } from './solver.js';

/** The share of a single solve's progress that planning takes. */
const PLANNING_SHARE: number = 0.4;

function plan(layout: GridLayout, settings: Settings, monitor: Monitor): Promise<PlannedSolver<Grid>> {
  if (settings.mirrors.length > 0 || settings.scheme === 'paper') {
    throw new FreePoissonError('UNSUPPORTED', 'mirrors and the paper scheme are not available');
  }
  return PlannedSolver.create((planning) => planGrid(layout, settings, planning), settings, monitor);
}

/** Plans once for many densities on the same samples. */
export async function createSolver(layout: GridLayout, options: Options = {}): Promise<Solver<Grid>> {
  const settings = resolveOptions(options);
  const solver = await plan(layout, settings, new Monitor({ signal: settings.signal }));
  return {
    solve: (values, run) => solver.solve(values, run),
    rescale: (spacing, origin) => solver.rescale(spacing, origin),
    close: () => solver.close(),
  };
}

/** The potential of a density in open space. */
export async function solve(source: Grid, options: Options = {}): Promise<Solution<Grid>> {
  const settings = resolveOptions(options);
  const { shape } = checkLayout(source);
  const values = checkValues(source.values, shape);
  const monitor = new Monitor(settings);
  const solver = await plan(source, settings, monitor.part(PLANNING_SHARE, 'planning').untimed());
  try {
    return await solver.run(values, undefined, monitor.part(1 - PLANNING_SHARE), source.metadata);
  } finally {
    await solver.close();
  }
}
