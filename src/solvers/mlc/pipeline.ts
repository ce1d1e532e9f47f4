/** The Method of Local Corrections: McCorquodale, Colella, Balls and Baden, CAMCoS 2(1), 2007, section 4. */
import { volumeOf } from '../../grid/box.js';
import { pointCount } from '../../grid/geometry.js';
import type { Monitor } from '../../parallel/monitor.js';
import type { Program } from '../../parallel/program.js';
import type { Hooks, Installed, Team } from '../../parallel/team.js';
import { type GridSolver, type Totals, total } from '../grid-solver.js';
import type { Visit } from './parts.js';
import type { MlcPlan } from './plan.js';
import { partsOf } from './schemes.js';
import type { MlcSpec, MlcStages } from './stages.js';
import { arrayLengths, type LevelArrays } from './stores.js';

type Step = Visit<unknown>['step'];

/** The inputs of one solve. */
export interface MlcRun<Args> {
  readonly args: Args;
  /** ∇²φ = scale·ρ, with lengths in units of the shortest step of the caller's coarsest level. */
  readonly scale: number;
  readonly monitor: Monitor;
  /** For data that only the calling thread can reach. */
  readonly hooks?: (step: Step, level: number) => Hooks | undefined;
}

/** The time for each node, relative to a patch's two solves together, for the progress bar. */
const COST = { initial: 0.6, final: 0.4, base: 0.6, baseStep: 0.1 } as const;

/** The memory that a plan holds, beside the caller's data. */
export function mlcBytes(plan: MlcPlan, threads: number): number {
  const shared = plan.levels
    .flatMap((_, level) => Object.values(arrayLengths(plan, level)))
    .reduce((a, b) => a + b);
  const sizes = new Map(plan.levels.map(({ tiling }) => [`${tiling.size}`, pointCount(tiling.size)]));
  const scratch = [...sizes.values()].reduce((sum, nodes) => sum + 8 * nodes, 0);
  return 8 * (shared + threads * scratch) + partsOf(plan).baseBytes(plan, threads);
}

export class MlcSolver<Args> {
  private constructor(
    readonly plan: MlcPlan,
    readonly arrays: readonly LevelArrays[],
    private readonly stages: Installed<MlcStages<Args>>,
    private readonly baseSolver: GridSolver,
  ) {}

  static async create<DataSpec, Args>(
    team: Team,
    program: Program<MlcSpec<DataSpec>, MlcStages<Args>>,
    plan: MlcPlan,
    data: DataSpec,
    monitor: Monitor,
  ): Promise<MlcSolver<Args>> {
    const arrays = plan.levels.map((_, level) => {
      const entries = Object.entries(arrayLengths(plan, level)).map(([name, length]) => [
        name,
        team.allocate(length),
      ]);
      return Object.fromEntries(entries) as LevelArrays;
    });
    const baseSolver = await partsOf(plan).planBase(team, plan, monitor);
    return new MlcSolver(plan, arrays, await team.install(program, { plan, arrays, data }), baseSolver);
  }

  /** The totals are weighted by each level's cell, relative to that of the caller's coarsest level. */
  async solve(run: MlcRun<Args>): Promise<Totals> {
    for (const arrays of this.arrays) for (const array of Object.values(arrays)) array.fill(0);
    const sum = await this.initialLocalSolutions(run);
    if (!Number.isFinite(sum)) return { sum, product: sum };
    await this.globalCoarseSolution(run);
    return { sum, product: await this.finalLocalSolutions(run) };
  }

  /** Step 1, finest level first: each patch adds its corrections to faces, and its coarse charge below. */
  private async initialLocalSolutions(run: MlcRun<Args>): Promise<number> {
    let sum = 0;
    for (let level = this.plan.levels.length - 1; level >= 0 && Number.isFinite(sum); level--) {
      await this.runStep('initial', level, run);
      sum += total(this.arrays[level].sums) * this.plan.levels[level].step ** 3;
    }
    return sum;
  }

  /** Step 2, equation (28): one James–Lackner solve couples all the patches. */
  private async globalCoarseSolution({ monitor }: MlcRun<Args>): Promise<void> {
    const { nodes } = this.arrays[0];
    await this.baseSolver.solve(
      nodes,
      nodes,
      1,
      monitor.part(this.share(COST.base * volumeOf(this.plan.base)), 'coarse'),
    );
  }

  /** Step 3, coarsest level first: a Dirichlet solve on each patch. */
  private async finalLocalSolutions(run: MlcRun<Args>): Promise<number> {
    let product = 0;
    for (const [level, { step }] of this.plan.levels.entries()) {
      await this.runStep('final', level, run);
      product += total(this.arrays[level].products) * step ** 3;
    }
    return product;
  }

  private runStep(step: Step, level: number, { args, scale, monitor, hooks }: MlcRun<Args>): Promise<void> {
    const plan = this.plan.levels[level];
    const stepArgs = { ...args, level, scale: scale * plan.step ** 2 };
    const part = monitor.part(
      this.share(this.cost(step, level)),
      level === 0 ? 'coarse' : `${step} level ${level}`,
    );
    const tasks = (step === 'initial' ? plan.sources : plan.targets).length;
    return this.stages.run(
      step,
      tasks,
      stepArgs,
      part,
      plan.demand === undefined ? undefined : hooks?.(step, level),
    );
  }

  private cost(step: Step, level: number): number {
    const { sources, targets, tiling } = this.plan.levels[level];
    return (
      (step === 'initial' ? sources : targets).length *
      pointCount(tiling.size) *
      COST[level === 0 ? 'baseStep' : step]
    );
  }

  private share(cost: number): number {
    const steps = this.plan.levels.map((_, level) => this.cost('initial', level) + this.cost('final', level));
    return cost / steps.reduce((a, b) => a + b, COST.base * volumeOf(this.plan.base));
  }
}
