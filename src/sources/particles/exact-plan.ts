/** `interaction: 'exact'`: every pair to a tolerance. The sums are in `solvers/particles`. */
import type { Particles } from '../../geometry/types.js';
import { overflowError } from '../../geometry/validate.js';
import type { Plan, Untimed } from '../../problem/plan.js';
import { threadCount, withTeam } from '../../problem/resources.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Installed, Team } from '../../runtime/team.js';
import { PARTICLE_SUMS, type SumStages, type Sums } from '../../solvers/particles/program.js';
import { runOnTeam, type SumRequest, sumSteps } from '../../solvers/particles/sums.js';
import type { Points } from '../../solvers/particles/types.js';
import type { Workspace } from '../../solvers/particles/workspace.js';
import type { ParticleSolution } from './api.js';
import { type Cloud, checkCloud, fieldFor, potentialFor } from './cloud.js';
import { checkExtent, exactReadings } from './exact-readings.js';
import { exactWarnings } from './exact-warnings.js';
import { ImageSpace } from './images.js';
import type { ParticleSettings } from './options.js';
import { workspaceOn } from './workspace.js';

/** For the choice of threads: a particle counts as this many points of a grid. */
const POINTS_PER_PARTICLE: number = 2;

/** A team, and what it keeps from one solve to the next. */
interface Summing {
  readonly team: Team;
  readonly stages: Installed<SumStages>;
  readonly workspace: Workspace;
}

function startTeam(settings: ParticleSettings, count: number): Promise<Summing> {
  return withTeam(settings, POINTS_PER_PARTICLE * count, async (team) => ({
    team,
    stages: await team.install(PARTICLE_SUMS, undefined),
    workspace: workspaceOn(team),
  }));
}

/** ½Σqφ, or NaN if the field has overflowed. */
function energyOf(charges: Float64Array, { potential, field }: Sums): number {
  let sum = 0;
  for (let n = 0; n < charges.length; n++)
    sum += charges[n] * potential[n] + 0 * (field[3 * n] + field[3 * n + 1] + field[3 * n + 2]);
  return sum / 2;
}

export class ExactPlan implements Plan<Untimed<ParticleSolution>> {
  private constructor(
    private readonly settings: ParticleSettings,
    private summing: Summing,
  ) {}

  static async create(settings: ParticleSettings, count: number): Promise<ExactPlan> {
    return new ExactPlan(settings, await startTeam(settings, count));
  }

  /** A cloud that has grown may be worth more threads. */
  private async growTeam(count: number): Promise<void> {
    const { settings, summing } = this;
    if (threadCount(settings, POINTS_PER_PARTICLE * count) <= summing.team.threads) return;
    this.summing = await startTeam(settings, count);
    summing.team.close();
  }

  /** The caller may move the particles while the solve runs, or before the solution is read. */
  private copyOf(cloud: Cloud, given: unknown): Points & Particles {
    const { team } = this.summing;
    const count = cloud.charges.length;
    const [positions, charges] = [cloud.positions, cloud.charges].map((values) => {
      const copy = team.allocate(values.length);
      copy.set(values);
      return copy;
    });
    const reach = this.settings.softening.reachOf(given, count, (cells) => team.allocate(cells));
    return { positions, charges, reach, lo: cloud.lo, hi: cloud.hi, areParticles: true };
  }

  async solve(given: unknown, out: unknown, monitor: Monitor): Promise<Untimed<ParticleSolution>> {
    const { settings } = this;
    const { screening, tolerance, strength } = settings;
    const cloud = checkCloud(given);
    const count = cloud.charges.length;
    const potential = potentialFor(cloud, out);
    await this.growTeam(count);
    const { team, stages, workspace } = this.summing;
    const particles = this.copyOf(cloud, given);
    const space = new ImageSpace(settings.boundaries, cloud);
    const targets = space.wrap(particles);
    const sources = space.withImages(targets, (cells) => team.allocate(cells));
    checkExtent(sources, 'particles');
    const into = { potential: workspace.doubles('potential', count), field: team.allocate(3 * count) };
    const request: SumRequest = {
      sources,
      targets,
      screening,
      tolerance,
      strength,
      periods: space.periods,
      into,
    };
    const contacts = await runOnTeam(sumSteps(request, workspace), stages, monitor);
    const energy = energyOf(particles.charges, into);
    if (!Number.isFinite(energy + cloud.charge)) throw overflowError();
    potential.set(into.potential);
    const { field } = into;
    const held = { ...cloud, positions: particles.positions, charges: particles.charges };
    const summary = {
      interaction: 'exact' as const,
      potential,
      charge: cloud.charge,
      energy,
      method: 'mlc' as const,
      backend: team.machine.backend,
      threads: team.threads,
      warnings: [...(cloud.metadata?.warnings ?? []), ...exactWarnings(cloud, settings, contacts)],
      field(options?: unknown): Float64Array {
        const result = fieldFor(count, options);
        result.set(field);
        return result;
      },
    };
    return Object.assign(exactReadings(held, sources, space, settings, team.machine), summary);
  }

  close(): void {
    this.summing.team.close();
  }
}
