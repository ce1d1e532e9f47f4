/** The threads and the memory on which particles are summed, deposited and gathered, from one solve to the next. */
import { allocateValues } from '../../base/allocate.js';
import { requireMemory, threadCount, withTeam } from '../../problem/resources.js';
import type { Settings } from '../../problem/settings.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Installed, Team } from '../../runtime/team.js';
import { PARTICLE_SUMS, type SumStages } from '../../solvers/particles/program.js';
import { runOnTeam, type SumSteps } from '../../solvers/particles/steps.js';
import { SumWorkspace } from '../../solvers/particles/workspace.js';

/** For the choice of threads: a particle counts as this many points of a grid. */
export const POINTS_PER_PARTICLE: number = 2;
/** Asking the system for its free memory takes longer than a small sum. */
const FEWEST_CHECKED_CELLS: number = 2 ** 20;

/** For a team's threads, or for the calling thread alone. It refuses what the memory cannot hold. */
export function allocatorFor(team?: Team): (cells: number) => Float64Array {
  return (cells) => {
    if (cells >= FEWEST_CHECKED_CELLS) requireMemory(8 * cells, 'the sum over the particles');
    return team ? team.allocate(cells) : allocateValues(cells, false);
  };
}

export class Summing {
  readonly allocate: (cells: number) => Float64Array;
  readonly workspace: SumWorkspace;

  private constructor(
    readonly team: Team,
    private readonly stages: Installed<SumStages>,
    private readonly settings: Settings,
  ) {
    this.allocate = allocatorFor(team);
    this.workspace = new SumWorkspace(this.allocate, team.threads);
  }

  /** `count` is that of all ranks. */
  static start(settings: Settings, count: number): Promise<Summing> {
    return withTeam(settings, POINTS_PER_PARTICLE * count, async (team) => {
      return new Summing(team, await team.install(PARTICLE_SUMS, undefined), settings);
    });
  }

  /** This, or its successor if a cloud has grown to be worth more threads. */
  async fitted(count: number): Promise<Summing> {
    const { settings, team } = this;
    const [more] = await settings.ranks.add(
      Number(threadCount(settings, POINTS_PER_PARTICLE * count) > team.threads),
      0,
    );
    if (more === 0) return this;
    const next = await Summing.start(settings, count);
    team.close();
    return next;
  }

  /** One that the threads can reach, and that the caller cannot change while a solution may still read it. */
  copyOf(values: Float64Array): Float64Array {
    const copy = this.allocate(values.length);
    copy.set(values);
    return copy;
  }

  run<Result>(steps: SumSteps<Result>, monitor: Monitor): Promise<Result> {
    return runOnTeam(steps, this.stages, this.settings.ranks, monitor);
  }
}
