/** `interaction: 'exact'`: every pair to a tolerance. The sums are in `solvers/particles`. */
import type { Particles } from '../../geometry/types.js';
import { overflowError } from '../../geometry/validate.js';
import type { Plan, Untimed } from '../../problem/plan.js';
import { threadCount, withTeam } from '../../problem/resources.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Ranks } from '../../runtime/ranks.js';
import type { Installed, Team } from '../../runtime/team.js';
import type { Accuracy } from '../../solvers/particles/accuracy.js';
import { boundsAround } from '../../solvers/particles/census.js';
import { checkedSum } from '../../solvers/particles/checked-sum.js';
import { PARTICLE_SUMS, type SumStages, type Sums } from '../../solvers/particles/program.js';
import { runOnTeam } from '../../solvers/particles/steps.js';
import type { Points } from '../../solvers/particles/types.js';
import type { Workspace } from '../../solvers/particles/workspace.js';
import type { ParticleSolution } from './api.js';
import { type Cloud, checkCloud, fieldFor, potentialFor } from './cloud.js';
import { checkExtent, exactReadings } from './exact-readings.js';
import { type CloudTotals, exactWarnings } from './exact-warnings.js';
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

/** Of the particles of all ranks. */
async function totalsOf(
  { lo, hi, charge, magnitude, charges }: Cloud,
  ranks: Ranks,
): Promise<CloudTotals & { count: number }> {
  const all = await ranks.pool({ lo, hi, count: charges.length });
  const sums = await ranks.add(charge, magnitude);
  const count = all.reduce((sum, part) => sum + part.count, 0);
  return {
    ...boundsAround(all.filter((part) => part.count > 0)),
    charge: sums[0],
    magnitude: sums[1],
    count,
  };
}

export class ExactPlan implements Plan<Untimed<ParticleSolution>> {
  /** What the latest solve turned out to need. */
  private accuracy?: Accuracy;

  private constructor(
    private readonly settings: ParticleSettings,
    private summing: Summing,
  ) {}

  static async create(settings: ParticleSettings, count: number): Promise<ExactPlan> {
    const [all] = await settings.ranks.add(count, 0);
    return new ExactPlan(settings, await startTeam(settings, all));
  }

  /** A cloud that has grown may be worth more threads. */
  private async growTeam(count: number): Promise<void> {
    const { settings, summing } = this;
    const more = Number(threadCount(settings, POINTS_PER_PARTICLE * count) > summing.team.threads);
    if ((await settings.ranks.add(more, 0))[0] === 0) return;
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
    return { positions, charges, reach, lo: cloud.lo, hi: cloud.hi, ids: 'index' };
  }

  async solve(given: unknown, out: unknown, monitor: Monitor): Promise<Untimed<ParticleSolution>> {
    const { settings } = this;
    const { ranks, screening, tolerance, strength } = settings;
    const [own, potential] = await ranks.agree(() => {
      const checked = checkCloud(given);
      return [checked, potentialFor(checked, out)] as const;
    });
    const count = own.charges.length;
    const whole = await totalsOf(own, ranks);
    await this.growTeam(whole.count);
    const { team, stages, workspace } = this.summing;
    const space = new ImageSpace(settings.boundaries, whole);
    const { particles, targets, sources, into } = await ranks.agree(() => {
      const particles = this.copyOf(own, given);
      const targets = space.wrap(particles);
      const sources = space.withImages(targets, (cells) => team.allocate(cells));
      checkExtent(sources, 'particles');
      const into = { potential: workspace.doubles('potential', count), field: team.allocate(3 * count) };
      return { particles, targets, sources, into };
    });
    const request = { sources, targets, tolerance, screening, strength, periods: space.periods, into };
    const sum = await runOnTeam(checkedSum(request, workspace, this.accuracy), stages, ranks, monitor);
    this.accuracy = sum.next;
    const [energy, contacts] = await ranks.add(energyOf(particles.charges, into), sum.contacts);
    if (!Number.isFinite(energy + whole.charge)) throw overflowError();
    potential.set(into.potential);
    const { field } = into;
    const cloud = { ...own, ...whole, positions: particles.positions, charges: particles.charges };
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
    return Object.assign(exactReadings(cloud, sources, space, settings, team.machine), summary);
  }

  close(): void {
    this.summing.team.close();
  }
}
