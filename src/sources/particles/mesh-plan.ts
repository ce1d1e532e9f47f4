/** Particle-mesh: the grid plan that follows the particles from step to step. */
import type { Grid, GridLayout } from '../../geometry/types.js';
import { cubicStep, invalid, overflowError } from '../../geometry/validate.js';
import { pointCount } from '../../geometry/vectors.js';
import { isBounded } from '../../problem/boundaries.js';
import type { Plan, SampledPlan, Untimed } from '../../problem/plan.js';
import { requireMemory } from '../../problem/resources.js';
import { type Monitor, secondsSince } from '../../runtime/monitor.js';
import { planSamples } from '../samples.js';
import type { ParticleSolution } from './api.js';
import { boundaryWarnings } from './boundary-warnings.js';
import { type Cloud, checkCloud, energyOf, fieldReader, potentialFor } from './cloud.js';
import { chooseGrid, type GridChoice, type MeshDesign } from './grid-choice.js';
import { withMargin } from './mesh-frame.js';
import type { ParticleSettings } from './options.js';
import { splitOutliers } from './outliers.js';
import { SelfKernel } from './self-kernel.js';
import { type MeshResult, placeOnMesh, solveStep } from './step.js';
import type { Summing } from './summing.js';
import { type MeshOutcome, meshWarnings } from './warnings.js';
import { withOutliers } from './with-outliers.js';

/** The share of a step's progress that planning takes, if it must plan. */
const PLANNING_SHARE: number = 0.3;

interface Planned {
  readonly design: MeshDesign;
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
  const automatic = isBounded(given.boundaries) ? 'james' : isPlain ? 'auto' : 'integrated';
  const settings = given.method === 'auto' ? ({ ...given, method: automatic } as const) : given;
  const kernel = await SelfKernel.create(layout.spacing, settings);
  return { design, kernel, plan: (await planSamples(padded, settings, monitor, true)) as SampledPlan<Grid> };
}

/** A mesh that ends at two walls has no room for a particle beyond them. */
function checkBetweenWalls({ positions }: Cloud, { boundaries }: ParticleSettings): void {
  for (const [axis, { planes }] of boundaries.entries()) {
    if (planes.length < 2) continue;
    for (let n = axis; n < positions.length; n += 3) {
      if (positions[n] >= planes[0].at && positions[n] <= planes[1].at) continue;
      const name = 'xyz'[axis];
      throw invalid(
        `particle ${(n - axis) / 3} at ${name} = ${positions[n]} is not between the mirrors ${name} = ${planes[0].at} and ${planes[1].at}`,
      );
    }
  }
}

function solutionOf(
  measured: MeshOutcome,
  result: MeshResult,
  potential: Float64Array,
  layout: Required<GridLayout>,
  settings: ParticleSettings,
): Untimed<ParticleSolution> {
  const { cloud } = measured;
  const { field, sampleGrid, ...rest } = result;
  const energy = energyOf(cloud, result);
  if (!Number.isFinite(energy + cloud.charge)) throw overflowError();
  potential.set(result.potential);
  let [grid, warnings]: [Grid?, string[]?] = [];
  return {
    ...rest,
    interaction: 'mesh',
    potential,
    charge: cloud.charge,
    energy,
    field: fieldReader(field),
    get warnings(): readonly string[] {
      warnings ??= [
        ...(cloud.metadata?.warnings ?? []),
        ...boundaryWarnings(cloud, settings),
        ...meshWarnings(measured, settings, layout),
      ];
      return warnings;
    },
    get grid(): Grid {
      grid ??= sampleGrid();
      return grid;
    },
  };
}

export class MeshPlan implements Plan<Untimed<ParticleSolution>> {
  planSeconds: number = 0;
  private planned: Planned | undefined;

  private constructor(
    private readonly settings: ParticleSettings,
    private summing: Summing,
  ) {}

  static async create(
    settings: ParticleSettings,
    summing: Summing,
    like: Cloud,
    monitor: Monitor,
  ): Promise<MeshPlan> {
    const plan = new MeshPlan(settings, summing);
    const choice = chooseGrid(splitOutliers(like, settings)?.core ?? like, settings, undefined);
    if (settings.request.kind === 'fixed')
      await placeOnMesh(plan.copyOf(like), choice.layout, settings, summing, monitor.part(0));
    await plan.follow(choice, monitor);
    return plan;
  }

  private copyOf(cloud: Cloud): Cloud {
    return {
      ...cloud,
      positions: this.summing.copyOf(cloud.positions),
      charges: this.summing.copyOf(cloud.charges),
    };
  }

  /** Plans for a grid, unless rescaling will do. Gives the share of `monitor` that is left. */
  private async follow(choice: GridChoice, monitor: Monitor): Promise<Planned & { rest: number }> {
    const { settings, planned: before } = this;
    const { layout } = choice;
    if (before?.design === choice.design) {
      before.plan.rescale(layout.spacing, withMargin(layout).origin);
      return { ...before, rest: 1 };
    }
    this.planned = undefined;
    before?.plan.close();
    const start = performance.now();
    this.planned = await planFor(choice, settings, monitor.part(PLANNING_SHARE, 'planning').untimed());
    this.planSeconds = secondsSince(start);
    return { ...this.planned, rest: 1 - PLANNING_SHARE };
  }

  async solve(particles: unknown, out: unknown, monitor: Monitor): Promise<Untimed<ParticleSolution>> {
    const { settings } = this;
    const given = checkCloud(particles);
    const potential = potentialFor(given, out);
    checkBetweenWalls(given, settings);
    const summing = await this.summing.fitted(potential.length);
    this.summing = summing;
    const cloud = this.copyOf(given);
    const split = splitOutliers(cloud, settings);
    const core = split ? this.copyOf(split.core) : cloud;
    const choice = chooseGrid(core, settings, this.planned?.design);
    const { layout } = choice;
    const { plan, kernel, rest } = await this.follow(choice, monitor);
    const mesh = { layout, plan, selfKernel: await kernel.at(layout.spacing) };
    const tiled = await placeOnMesh(core, layout, settings, summing, monitor.part(0.1 * rest, 'deposit'));
    let found = await solveStep(
      core,
      tiled,
      mesh,
      settings,
      summing,
      monitor.part((split ? 0.5 : 0.9) * rest),
    );
    if (split)
      found = await withOutliers(
        cloud,
        split,
        found,
        settings,
        summing,
        monitor.part(0.4 * rest, 'outliers'),
      );
    return solutionOf(
      { cloud, core, found, machine: summing.team.machine },
      found,
      potential,
      layout,
      settings,
    );
  }

  close(): void {
    this.planned?.plan.close();
    this.planned = undefined;
    this.summing.team.close();
  }
}
