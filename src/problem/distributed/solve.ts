/** `solve` and `createSolver` with a communicator: each rank passes its own boxes, and gets their potential. */
import { FreePoissonError } from '../../grid/errors.js';
import type { Metadata } from '../../grid/metadata.js';
import type { Grid, GridLayout, Hierarchy, HierarchyLayout } from '../../grid/types.js';
import { checkOutput, checkValues } from '../../grid/validate.js';
import { Monitor, secondsSince } from '../../parallel/monitor.js';
import type { Ranks } from '../../parallel/ranks.js';
import type { Options, Solution, Solver, Summary } from '../api.js';
import type { BoxValues } from '../box-values.js';
import { checkOptions, RUN_RULES, type Settings } from '../options.js';
import { buildSolution } from '../solution.js';
import { type Part, partOf } from './assembly.js';
import { sharedSettings } from './settings.js';
import { type SharedOutcome, SharedPlan } from './shared-plan.js';

type Data = Grid | Hierarchy;

/** The share of a single solve's progress that planning takes. */
const PLANNING_SHARE: number = 0.3;

/** A plan for this rank's boxes, with what its summaries say about it. */
export class SharedSolver {
  private constructor(
    readonly plan: SharedPlan,
    readonly part: Part,
    readonly settings: Settings,
    private readonly planSeconds: number,
  ) {}

  static async create(getPart: () => Part, settings: Settings, monitor: Monitor): Promise<SharedSolver> {
    const start = performance.now();
    const part = await settings.ranks.agree(() => {
      monitor.report(0);
      return getPart();
    });
    return new SharedSolver(await SharedPlan.create(part, settings), part, settings, secondsSince(start));
  }

  async run(
    read: () => { values: unknown; out?: unknown },
    monitor: Monitor,
  ): Promise<[SharedOutcome, Summary]> {
    const start = performance.now();
    const outcome = await this.plan.solve(read, monitor);
    const { charge, energy, warnings, communication } = outcome;
    const { machine, threads } = this.plan.team;
    const timings = { plan: this.planSeconds, solve: secondsSince(start), stages: monitor.seconds };
    monitor.finish();
    const how = { method: 'mlc' as const, backend: machine.backend, threads, timings, communication };
    return [outcome, { charge, energy, warnings, ...how }];
  }
}

/** Plans, solves once and closes. */
export async function solveOnce<T>(
  getPart: () => Part,
  settings: Settings,
  finish: (solver: SharedSolver, monitor: Monitor) => Promise<T>,
): Promise<T> {
  const monitor = new Monitor(settings);
  const solver = await SharedSolver.create(
    getPart,
    settings,
    monitor.part(PLANNING_SHARE, 'planning').untimed(),
  );
  try {
    return await finish(solver, monitor.part(1 - PLANNING_SHARE));
  } finally {
    solver.plan.team.close();
  }
}

/** A solution of which other ranks have the rest. What needs all of it is an error, never a partial answer. */
function partialSolution(summary: Summary, potential: Data): Solution {
  const refuse = (use: string) => (): never => {
    throw new FreePoissonError(
      'UNSUPPORTED',
      `${use} needs the whole potential, and this rank has only its own part`,
    );
  };
  const readings = {
    field: refuse('field()'),
    potentialAt: refuse('potentialAt'),
    fieldAt: refuse('fieldAt'),
  };
  const solution = { ...summary, potential, ...readings, errorEstimate: 0 };
  // Not enumerable, so that the solution can be spread and printed.
  return Object.defineProperty(solution, 'errorEstimate', {
    get: refuse('errorEstimate'),
    enumerable: false,
  });
}

/** Takes and gives values as `source` lays them out: one array for a block, and lists for a hierarchy. */
async function solveAs(
  source: GridLayout | HierarchyLayout,
  solver: SharedSolver,
  read: () => { values: unknown; out?: unknown },
  monitor: Monitor,
  metadata?: Metadata,
): Promise<Solution> {
  const { plan, part, settings } = solver;
  const asLists = (): { values: unknown; out?: unknown } => {
    const { values, out } = read();
    if (part.kind !== 'grid') return { values, out };
    const [block] = part.levels[0];
    if (!block) return { values: [[]] };
    const density = checkValues(values, block.shape);
    return {
      values: [[density]],
      out: out === undefined ? out : [[checkOutput(out, block.shape, [density])]],
    };
  };
  const [outcome, summary] = await solver.run(asLists, monitor);
  const laidOut = (values: BoxValues): Data => {
    const levels = outcome.layouts.map((boxes, level) =>
      boxes.map((box, i) => ({ ...box, values: values[level][i] })),
    );
    if (part.kind !== 'grid') return { centering: part.kind, levels };
    const { shape, spacing, origin } = source as GridLayout;
    return levels[0][0] ?? { shape, spacing, origin, values: new Float64Array(0) };
  };
  const potential = laidOut(outcome.potential);
  if (!plan.holdsAll) return partialSolution(summary, potential);
  const density = { ...laidOut(outcome.density), ...(part.samples && { samples: part.samples }) };
  const solution = buildSolution({
    outcome: { ...summary, density, potential },
    plan: { team: plan.team, method: 'mlc' },
    settings,
    timings: summary.timings,
    metadata,
  });
  return Object.assign(solution, { communication: summary.communication });
}

export function solveShared(ranks: Ranks, source: Data, options: Options): Promise<Solution> {
  const read = (): { values: unknown } => ({
    values:
      'levels' in source ? source.levels.map((boxes) => boxes.map(({ values }) => values)) : source.values,
  });
  return ranks.inTurn(async () =>
    solveOnce(
      () => partOf(source),
      await sharedSettings(ranks, options),
      (solver, monitor) => solveAs(source, solver, read, monitor, source.metadata),
    ),
  );
}

export async function createSharedSolver(
  ranks: Ranks,
  layout: GridLayout | HierarchyLayout,
  options: Options,
): Promise<Solver<Data>> {
  let solver: SharedSolver | undefined = await ranks.inTurn(async () => {
    const settings = await sharedSettings(ranks, options);
    return SharedSolver.create(() => partOf(layout), settings, new Monitor({ signal: settings.signal }));
  });
  let running = 0;
  const open = (): SharedSolver => {
    if (!solver) throw new FreePoissonError('CLOSED', 'the solver has been closed');
    return solver;
  };
  return {
    async solve(values, run = {}) {
      const planned = open();
      const read = (): { values: unknown; out?: unknown } => {
        checkOptions(run, { out: [() => true, ''], ...RUN_RULES });
        return { values, out: run.out };
      };
      const { signal = options.signal, onProgress = options.onProgress } = { ...run };
      running++;
      return ranks
        .inTurn(() => solveAs(layout, planned, read, new Monitor({ signal, onProgress })))
        .finally(() => running--);
    },
    rescale(spacing, origin) {
      if (running > 0)
        throw new FreePoissonError('UNSUPPORTED', 'rescale must wait until the running solve has ended');
      open().plan.rescale(spacing, origin);
    },
    close() {
      const team = solver?.plan.team;
      solver = undefined;
      return ranks.inTurn(async () => team?.close());
    },
  };
}
