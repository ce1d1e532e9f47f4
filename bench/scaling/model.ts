/** A model of one solve on many ranks: the real plan's patches and messages, priced by a few assumptions. */
import { volumeOf } from '../../dist/geometry/box.js';
import { pointCount } from '../../dist/geometry/vectors.js';
import type { ByRank } from '../../dist/runtime/copy-plan.js';
import { localPlan } from '../../dist/solvers/mlc/local-plan.js';
import { assignOwners } from '../../dist/solvers/mlc/owners.js';
import { Partitioner } from '../../dist/solvers/mlc/partitioner.js';
import type { MlcPlan } from '../../dist/solvers/mlc/plan.js';
import type { StoredNodes } from '../../dist/solvers/mlc/slots.js';
import { storeLength } from '../../dist/solvers/mlc/stores.js';
import { planUniform } from '../../dist/solvers/mlc/uniform.js';

export interface Assumptions {
  /** The side of the cube of points that each rank has. */
  readonly side: number;
  /** Seconds for each message. */
  readonly latency: number;
  /** Bytes a second into, or out of, one rank. */
  readonly bandwidth: number;
  /** Seconds for each node of a patch's two solves, and of the base's one. */
  readonly patchCost: number;
  readonly baseCost: number;
  /** If set, in place of the solver's own limit. */
  readonly mostBaseNodes?: number;
}

export interface Prediction {
  readonly ranks: number;
  /** The side of the whole grid. */
  readonly side: number;
  readonly patches: number;
  readonly levels: number;
  /** Seconds. `ideal` is an even share of the finest patches, and `uneven` what the busiest rank has on top. */
  readonly seconds: Readonly<Record<'ideal' | 'uneven' | 'coarser' | 'base' | 'messages', number>>;
  /** What the rank with the most sends. */
  readonly bytes: number;
  readonly messages: number;
  /** Measured here: the processor seconds that each rank takes to list all patches and find its own share. */
  readonly planning: number;
}

/** The share of a patch's time that its initial solve takes. */
const INITIAL_SHARE: number = 0.6;
/** A solve has four gathers of three numbers from every rank. */
const [MEETINGS, SEAT_BYTES] = [4, 24];

const most = (values: Float64Array): number => values.reduce((a, b) => Math.max(a, b), 0);

/** One exchange. It takes as long as its busiest rank, and none of it is taken to overlap with work. */
class Phase {
  private readonly seconds: readonly Float64Array[];

  constructor(
    ranks: number,
    private readonly assumed: Assumptions,
    private readonly sent: Record<'bytes' | 'messages', Float64Array>,
  ) {
    this.seconds = [new Float64Array(ranks), new Float64Array(ranks)];
  }

  add(rank: number, places: ByRank<StoredNodes>, direction: 'to' | 'from'): void {
    for (const [other, list] of places) {
      const bytes = 8 * storeLength(list);
      const ends = direction === 'to' ? [rank, other] : [other, rank];
      for (const [end, at] of ends.entries())
        this.seconds[end][at] += this.assumed.latency + bytes / this.assumed.bandwidth;
      this.sent.bytes[ends[0]] += bytes;
      this.sent.messages[ends[0]]++;
    }
  }

  get duration(): number {
    return Math.max(...this.seconds.map(most));
  }
}

function tally(plan: MlcPlan, partitioner: Partitioner, ranks: number, assumed: Assumptions) {
  const sent = { bytes: new Float64Array(ranks), messages: new Float64Array(ranks) };
  const phases = plan.levels.map(() => [0, 1, 2].map(() => new Phase(ranks, assumed, sent)));
  const busiest = plan.levels.map(() => ({ sources: 0, targets: 0 }));
  for (let rank = 0; rank < ranks; rank++) {
    const { levels, ghosts } = partitioner.partOf(rank);
    for (const [level, { charge, potential, faces }] of ghosts.entries()) {
      for (const step of ['sources', 'targets'] as const)
        busiest[level][step] = Math.max(busiest[level][step], levels[level][step].length);
      phases[level][0].add(rank, charge, 'to');
      phases[level][1].add(rank, potential, 'from');
      phases[level][2].add(rank, faces, 'to');
    }
  }
  return { sent, busiest, exchanges: phases.flat().reduce((sum, { duration }) => sum + duration, 0) };
}

/** For a uniform grid, charged everywhere, that grows with the ranks. */
export function predict(ranks: number, assumed: Assumptions): Prediction {
  const side = Math.round(assumed.side * Math.cbrt(ranks));
  const started = process.cpuUsage();
  const plan = planUniform([side, side, side], { tolerance: 1e-6, mostBaseNodes: assumed.mostBaseNodes });
  const partitioner = new Partitioner(plan, assignOwners(plan, ranks), ranks);
  localPlan(plan, partitioner.partOf(0));
  const { user, system } = process.cpuUsage(started);
  const planning = (user + system) / 1e6;
  const { sent, busiest, exchanges } = tally(plan, partitioner, ranks, assumed);
  const work = (level: number, sources: number, targets: number): number =>
    (INITIAL_SHARE * sources + (1 - INITIAL_SHARE) * targets) *
    pointCount(plan.levels[level].tiling.size) *
    assumed.patchCost;
  const times = busiest.map(({ sources, targets }, level) => work(level, sources, targets));
  const finest = plan.levels.length - 1;
  const { sources, targets } = plan.levels[finest];
  const ideal = work(finest, sources.length, targets.length) / ranks;
  const meetings =
    MEETINGS * (Math.ceil(Math.log2(ranks)) * assumed.latency + (SEAT_BYTES * ranks) / assumed.bandwidth);
  return {
    ranks,
    side,
    patches: targets.length,
    levels: plan.levels.length,
    seconds: {
      ideal,
      uneven: times[finest] - ideal,
      coarser: times.slice(0, finest).reduce((a, b) => a + b),
      base: volumeOf(plan.base) * assumed.baseCost,
      messages: exchanges + meetings,
    },
    bytes: most(sent.bytes),
    messages: most(sent.messages),
    planning,
  };
}
