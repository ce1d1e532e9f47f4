/** `interaction: 'exact'`: every pair to a tolerance. The sums are in `solvers/particles`. */
import type { Grid, GridLayout } from '../../geometry/types.js';
import { overflowError } from '../../geometry/validate.js';
import { AXES } from '../../geometry/vectors.js';
import type { Plan, Untimed } from '../../problem/plan.js';
import { threadWarnings } from '../../problem/resources.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Ranks } from '../../runtime/ranks.js';
import type { SumAccuracy } from '../../solvers/particles/accuracy.js';
import { boundsAround } from '../../solvers/particles/census.js';
import { checkedSum } from '../../solvers/particles/checked-sum.js';
import type { ParticleSolution } from './api.js';
import { boundaryWarnings, type CloudTotals } from './boundary-warnings.js';
import { type Cloud, checkCloud, energyOf, fieldReader, isPoint, potentialFor } from './cloud.js';
import { checkExtent, ExactSampler } from './exact-sampler.js';
import { chooseGrid } from './grid-choice.js';
import { ImageSpace, periodOf } from './images.js';
import type { ParticleSettings } from './options.js';
import type { Summing } from './summing.js';
import { POINTS_PER_PARTICLE } from './summing.js';

/** The steps along the longest side of `grid`, if the caller leaves that open. */
const [FEWEST_STEPS, MOST_STEPS] = [64, 128];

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

/** `contacts` particles share their place with another, or with an image, and are not softened. */
function contactWarnings(contacts: number, { planes }: ParticleSettings): string[] {
  if (contacts === 0) return [];
  const who = contacts === 1 ? '1 particle is' : `${contacts} particles are`;
  const others = planes.length > 0 ? "another, or as a mirror's image" : 'another';
  return [
    `${who} in the same place as ${others}: such pairs do not act on each other, unless softening is set`,
  ];
}

function layoutFor(cloud: Cloud, count: number, settings: ParticleSettings): Required<GridLayout> {
  const { lo, hi } = cloud;
  const steps = Math.max(FEWEST_STEPS, Math.min(MOST_STEPS, Math.cbrt(count)));
  const lengths = AXES.map(
    (axis) =>
      periodOf(settings.boundaries[axis]) || Math.max(hi[axis] - lo[axis], Math.abs(lo[axis]) * 2 ** -32),
  );
  const step = Math.max(...lengths) / steps;
  const isSized = settings.request.kind === 'automatic' && !isPoint(cloud);
  const request = isSized ? ({ kind: 'spacing', steps: [step, step, step] } as const) : settings.request;
  return chooseGrid(cloud, { ...settings, request }, undefined).layout;
}

/** Its values are summed when they are first read. */
function gridOf(layout: Required<GridLayout>, { metadata }: Cloud, sampler: ExactSampler): Grid {
  const { warnings: _warnings, variables: _variables, ...kept } = metadata ?? {};
  let values: Float64Array | undefined;
  return {
    ...layout,
    get values(): Float64Array {
      values ??= sampler.onGrid(layout);
      return values;
    },
    metadata: metadata && { ...kept, name: 'potential' },
  };
}

export class ExactPlan implements Plan<Untimed<ParticleSolution>> {
  /** What the latest solve turned out to need. */
  private accuracy?: SumAccuracy;

  constructor(
    private readonly settings: ParticleSettings,
    private summing: Summing,
  ) {}

  async solve(given: unknown, out: unknown, monitor: Monitor): Promise<Untimed<ParticleSolution>> {
    const { settings } = this;
    const { ranks, screening, tolerance, strength } = settings;
    const [own, potential] = await ranks.agree(() => {
      const checked = checkCloud(given);
      return [checked, potentialFor(checked, out)] as const;
    });
    const count = own.charges.length;
    const whole = await totalsOf(own, ranks);
    const summing = await this.summing.fitted(whole.count);
    this.summing = summing;
    const { team, workspace, allocate } = summing;
    const space = new ImageSpace(settings.boundaries, whole);
    const { cloud, ...points } = await ranks.agree(() => {
      const copy = { ...own, positions: summing.copyOf(own.positions), charges: summing.copyOf(own.charges) };
      const { positions, charges, lo, hi } = copy;
      const reach = settings.softening.reachOf(given, count, allocate);
      const targets = space.wrap({ positions, charges, lo, hi, reach, ids: 'index' });
      const sources = space.withImages(targets, allocate);
      checkExtent(sources, 'particles');
      const into = { potential: workspace.doubles('potential', count), field: allocate(3 * count) };
      return { cloud: { ...copy, ...whole }, targets, sources, into };
    });
    const request = { ...points, tolerance, screening, strength, periods: space.periods };
    const sum = await summing.run(checkedSum(request, workspace, this.accuracy), monitor);
    this.accuracy = sum.next;
    const [energy, contacts] = await ranks.add(energyOf(cloud, request.into), sum.contacts);
    if (!Number.isFinite(energy + whole.charge)) throw overflowError();
    potential.set(request.into.potential);
    const sampler = new ExactSampler(request.sources, space, settings, team.machine);
    return solutionOf(cloud, whole.count, settings, sampler, {
      potential,
      energy,
      backend: team.machine.backend,
      threads: team.threads,
      warnings: [
        ...(cloud.metadata?.warnings ?? []),
        ...boundaryWarnings(cloud, settings),
        ...contactWarnings(contacts, settings),
        ...threadWarnings(settings, POINTS_PER_PARTICLE * cloud.charges.length),
      ],
      field: fieldReader(request.into.field),
    });
  }

  close(): void {
    this.summing.team.close();
  }
}

/** Apart from the solve, so that a solution does not keep the solver's workspace alive. */
function solutionOf(
  cloud: Cloud,
  count: number,
  settings: ParticleSettings,
  sampler: ExactSampler,
  results: Pick<ParticleSolution, 'potential' | 'energy' | 'backend' | 'threads' | 'warnings' | 'field'>,
): Untimed<ParticleSolution> {
  let grid: Grid | undefined;
  return {
    interaction: 'exact',
    method: 'mlc',
    charge: cloud.charge,
    ...results,
    potentialAt: (points) => sampler.at(points, 'potential'),
    fieldAt: (points) => sampler.at(points, 'field'),
    get grid(): Grid {
      grid ??= gridOf(layoutFor(cloud, count, settings), cloud, sampler);
      return grid;
    },
  };
}
