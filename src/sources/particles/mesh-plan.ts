/** Particle-mesh: the grid plan that follows the particles from step to step. */
import type { Grid, GridLayout, Particles } from '../../geometry/types.js';
import { cubicStep } from '../../geometry/validate.js';
import { pointCount } from '../../geometry/vectors.js';
import type { Plan, SampledPlan, Untimed } from '../../problem/plan.js';
import { requireMemory } from '../../problem/resources.js';
import { type Monitor, secondsSince } from '../../runtime/monitor.js';
import { planSamples } from '../samples.js';
import type { ParticleSolution } from './api.js';
import { type Cloud, checkCloud, potentialFor } from './cloud.js';
import { chooseGrid, type Design, type GridChoice } from './grid-choice.js';
import type { ParticleSettings } from './options.js';
import { SelfKernel } from './self-kernel.js';
import { checkInside, solveStep } from './step.js';
import { withMargin } from './transfer.js';

/** The share of a step's progress that planning takes, if it must plan. */
const PLANNING_SHARE: number = 0.3;

interface Planned {
  readonly design: Design;
  readonly plan: SampledPlan<Grid>;
  readonly kernel: SelfKernel;
}

async function planFor(
  { design, layout }: GridChoice,
  given: ParticleSettings,
  monitor: Monitor,
): Promise<Planned> {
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
  return { design, kernel, plan: (await planSamples(padded, settings, monitor, true)) as SampledPlan<Grid> };
}

export class MeshPlan implements Plan<Untimed<ParticleSolution>> {
  planSeconds: number = 0;
  private planned: Planned | undefined;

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
      before.plan.rescale(layout.spacing, withMargin(layout).origin);
      return { ...before, layout, rest: 1 };
    }
    this.planned = undefined;
    before?.plan.close();
    const start = performance.now();
    this.planned = await planFor(choice, settings, monitor.part(PLANNING_SHARE, 'planning').untimed());
    this.planSeconds = secondsSince(start);
    return { ...this.planned, layout, rest: 1 - PLANNING_SHARE };
  }

  async solve(particles: unknown, out: unknown, monitor: Monitor): Promise<Untimed<ParticleSolution>> {
    const cloud = checkCloud(particles as Particles);
    const potential = potentialFor(cloud, out);
    const { layout, plan, kernel, rest } = await this.follow(cloud, monitor);
    const mesh = { layout, plan, selfKernel: await kernel.at(layout.spacing) };
    return solveStep(cloud, mesh, this.settings, potential, monitor.part(rest));
  }

  close(): void {
    this.planned?.plan.close();
    this.planned = undefined;
  }
}
