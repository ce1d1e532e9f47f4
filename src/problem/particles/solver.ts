/** The entry points for particles, and the grid plan that follows them from step to step. */
import { allocateValues } from '../../grid/allocate.js';
import { FreePoissonError } from '../../grid/errors.js';
import { pointCount } from '../../grid/geometry.js';
import type { Grid, GridLayout, Particles } from '../../grid/types.js';
import { checkOutput, cubicStep } from '../../grid/validate.js';
import { Monitor } from '../../parallel/monitor.js';
import type { RunOptions } from '../api.js';
import { planGrid } from '../grid-plan.js';
import { planMirrored } from '../mirrors/plan.js';
import { checkOptions, RUN_RULES } from '../options.js';
import type { Plan } from '../plan.js';
import { requireMemory } from '../resources.js';
import { PlannedSolver } from '../solver.js';
import type { ParticleOptions, ParticleSolution, ParticleSolver } from './api.js';
import { type Cloud, checkCloud } from './cloud.js';
import { chooseGrid, type Design, type GridChoice } from './grid-choice.js';
import { type ParticleSettings, resolveParticleOptions } from './options.js';
import { SelfKernel } from './self-kernel.js';
import { checkInside, solveStep } from './step.js';
import { withMargin } from './transfer.js';

/** The share of a step's progress that planning takes, if it must plan. */
const PLANNING_SHARE: number = 0.3;

interface Planned {
  readonly design: Design;
  readonly solver: PlannedSolver<Grid>;
  readonly kernel: SelfKernel;
  readonly seconds: number;
}

async function planFor(
  { design, layout }: GridChoice,
  given: ParticleSettings,
  monitor: Monitor,
): Promise<Planned> {
  const started = performance.now();
  const padded = withMargin(layout);
  requireMemory(
    16 * pointCount(padded.shape),
    `a grid of ${layout.shape.join('×')} points for the particles`,
  );
  // The spectral kernel rings around a point charge, so it is never the automatic choice here.
  const isPlain = given.screening === 0 && cubicStep(layout.spacing) !== undefined;
  const settings =
    given.method === 'auto' && !isPlain ? ({ ...given, method: 'integrated' } as const) : given;
  const kernel = await SelfKernel.create(layout.spacing, settings);
  const open = (samples: unknown, planning: Monitor): Promise<Plan<Grid>> =>
    planGrid(samples, settings, planning);
  const planner = (planning: Monitor): Promise<Plan<Grid>> =>
    settings.planes.length > 0
      ? (planMirrored(padded, settings, open, planning, true) as Promise<Plan<Grid>>)
      : open(padded, planning);
  const solver = await PlannedSolver.create(planner, settings, monitor);
  return { design, solver, kernel, seconds: (performance.now() - started) / 1000 };
}

class Follower {
  private queue: Promise<unknown> = Promise.resolve();
  private planned: Planned | undefined;
  private closed: boolean = false;

  constructor(private readonly settings: ParticleSettings) {}

  /** Finds the cloud a grid, and plans for it unless rescaling will do. Gives the share of `monitor` that is left. */
  async follow(
    cloud: Cloud,
    monitor: Monitor,
  ): Promise<Planned & { layout: Required<GridLayout>; rest: number }> {
    const { settings, planned: before } = this;
    const choice = chooseGrid(cloud, settings, before?.design);
    const { layout } = choice;
    if (settings.request.kind === 'fixed') checkInside(cloud, layout);
    if (before?.design === choice.design) {
      before.solver.rescale(layout.spacing, withMargin(layout).origin);
      return { ...before, layout, rest: 1 };
    }
    this.planned = undefined;
    await before?.solver.close();
    this.planned = await planFor(choice, settings, monitor.part(PLANNING_SHARE, 'planning').untimed());
    return { ...this.planned, layout, rest: 1 - PLANNING_SHARE };
  }

  async solve(particles: Particles, options: RunOptions & { out?: unknown } = {}): Promise<ParticleSolution> {
    const { settings } = this;
    if (this.closed) throw new FreePoissonError('CLOSED', 'the solver has been closed');
    checkOptions(options, { out: [() => true, ''], ...RUN_RULES });
    const { out, signal = settings.signal, onProgress = settings.onProgress } = options;
    const result = this.queue.then(async () => {
      const cloud = checkCloud(particles);
      const { positions, charges } = cloud;
      const potential =
        out === undefined
          ? allocateValues(charges.length, false)
          : checkOutput(out, [charges.length, 1, 1], [positions, charges]);
      const monitor = new Monitor({ signal, onProgress });
      const { layout, solver, kernel, seconds, rest } = await this.follow(cloud, monitor);
      const mesh = { layout, solver, selfKernel: await kernel.at(layout.spacing) };
      return solveStep(cloud, mesh, settings, potential, monitor.part(rest), seconds);
    });
    // The queue must not keep the last solution alive.
    this.queue = Promise.allSettled([result]).then(() => {});
    return result;
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.queue;
    await this.planned?.solver.close();
    this.planned = undefined;
  }
}

export async function createParticleSolver(
  like: Particles,
  options: ParticleOptions,
): Promise<ParticleSolver> {
  const settings = resolveParticleOptions(options);
  const follower = new Follower(settings);
  await follower.follow(checkCloud(like), new Monitor({ signal: settings.signal }));
  return { solve: (particles, run) => follower.solve(particles, run), close: () => follower.close() };
}

export async function solveParticles(
  particles: Particles,
  options: ParticleOptions,
): Promise<ParticleSolution> {
  const follower = new Follower(resolveParticleOptions(options));
  try {
    return await follower.solve(particles);
  } finally {
    await follower.close();
  }
}
