/** The one plan for a density on samples: a grid or a hierarchy, in one process or on many ranks. */
import { allocateValues } from '../base/allocate.js';
import { shapeOf } from '../geometry/box.js';
import type { Grid, GridLayout, Hierarchy, Spacing, Vec3 } from '../geometry/types.js';
import { checkFinite, checkOutput, checkValues, invalid, overflowError, show } from '../geometry/validate.js';
import { pointCount, sampleAt, shortestStep, vec3 } from '../geometry/vectors.js';
import {
  allocateBoxes,
  checkBoxesFinite,
  checkBoxOutputs,
  checkBoxValues,
  type LevelValues,
  partlyUnread,
} from '../problem/level-values.js';
import type { Outcome, SampledPlan } from '../problem/plan.js';
import {
  countPoints,
  firstBox,
  laidOut,
  ownBoxes,
  ownLayouts,
  type Problem,
  problemOf,
  requireSameConditions,
  unitsOf,
} from '../problem/problem.js';
import { rescaled } from '../problem/rescale.js';
import { threadWarnings } from '../problem/resources.js';
import type { Settings } from '../problem/settings.js';
import { SharedNodes } from '../problem/shared-nodes.js';
import type { Method } from '../problem/types.js';
import { seemFinite } from '../runtime/array-passes.js';
import type { Monitor } from '../runtime/monitor.js';
import { StandIns } from '../runtime/stand-ins.js';
import type { Team } from '../runtime/team.js';
import { meanChargeWarnings } from './mean-charge.js';
import { type Engine, startMethod } from './method.js';
import { chooseMethod } from './table.js';

export class MethodPlan implements SampledPlan {
  private readonly standIns: StandIns;
  /** Their shapes. A rescale moves them. */
  private readonly layouts: readonly (readonly Required<GridLayout>[])[];
  /** For each of this rank's boxes, whether a solve may leave some of its values unread. */
  private readonly unread: readonly boolean[];
  private readonly isPartial: boolean;

  private constructor(
    private problem: Problem,
    readonly team: Team,
    private readonly method: Method,
    private readonly engine: Engine,
    private readonly sharedNodes: SharedNodes | undefined,
  ) {
    this.standIns = new StandIns(team);
    this.layouts = ownLayouts(problem);
    const isUnread = engine.stagesArrays ? () => false : partlyUnread(problem.nesting);
    this.unread = ownBoxes(problem).flatMap((boxes, level) => boxes.map((box) => isUnread(level, box)));
    this.isPartial = this.unread.length < problem.nesting.layouts.flat().length;
  }

  static async create(problem: Problem, monitor: Monitor): Promise<MethodPlan> {
    const ownPoints = ownLayouts(problem)
      .flat()
      .reduce((sum, { shape }) => sum + pointCount(shape), 0);
    const { team, method, started } = await startMethod(
      problem,
      8 * ownPoints,
      () => {
        const row = chooseMethod(problem);
        return [row.name, row.design(problem)];
      },
      monitor,
    );
    return new MethodPlan(
      problem,
      team,
      method,
      started,
      problem.kind === 'node' ? new SharedNodes(problem) : undefined,
    );
  }

  /** A grid's values and `out` are one array, and a hierarchy's are lists by level and box. */
  async solve(values: unknown, out: unknown, monitor: Monitor): Promise<Outcome<Grid | Hierarchy>> {
    const { problem } = this;
    const arrays = await problem.settings.ranks.agree(() => this.checkArrays(values, out));
    const { kind, nesting } = problem;
    const density = laidOut(problem, arrays.density);
    return {
      ...(await this.solveBoxes(arrays.density, arrays.potential, monitor)),
      density: kind === 'grid' ? density : { ...density, samples: nesting.samples },
      potential: laidOut(problem, arrays.potential),
      isPartial: this.isPartial,
    };
  }

  /** For arrays that have been checked. */
  async solveBoxes(
    density: LevelValues,
    potential: LevelValues,
    monitor: Monitor,
  ): Promise<Omit<Outcome<Grid>, 'density' | 'potential'>> {
    const { problem, team, engine, standIns } = this;
    const { ranks } = problem.settings;
    const [sources, targets] = [density.flat(), potential.flat()];
    const [from, to] = await ranks.agree(async () => {
      if (engine.stagesArrays) return [sources, targets];
      const reachable = [standIns.filled(sources), standIns.for(targets, 'target')];
      // The solve notices what it reads, but not the values that finer data replace.
      const unread = reachable[0].filter((_, i) => this.unread[i]);
      if (!(await seemFinite(team, unread, monitor))) this.checkFinite(density);
      return reachable;
    });
    await ranks.requireSame(problem.nesting.steps, 'INVALID_INPUT', 'spacings to rescale');
    const { scale, volume } = unitsOf(problem);
    const { sum, product, communication } = await engine.solve(from, to, scale, monitor);
    const [charge, energy] = [sum * volume, (product * volume) / 2];
    if (!Number.isFinite(charge + energy)) {
      await ranks.agree(() => this.checkFinite(density));
      throw overflowError();
    }
    standIns.copy(to, targets);
    const warnings = [
      ...(await meanChargeWarnings(problem, density, charge, engine.magnitude?.())),
      ...((await engine.warnings?.({ density, potential, scale })) ?? []),
      ...((await this.sharedNodes?.warnings(density)) ?? []),
      ...(team.threads === 1 ? threadWarnings(problem.settings, countPoints(problem)) : []),
    ];
    const how = { method: this.method, backend: team.machine.backend, threads: team.threads };
    return { charge, energy, warnings, ...how, ...(communication && { communication }) };
  }

  rescale(spacing: Spacing, origin?: Vec3): void {
    const problem = { ...this.problem, nesting: rescaled(this.problem.nesting, spacing, origin) };
    requireSameConditions(this.problem, problem);
    this.engine.rescale?.(shortestStep(firstBox(problem).spacing));
    this.problem = problem;
  }

  /** An ordinary array of zeros, readied for fast access. */
  allocate(count: number): Float64Array {
    return this.team.machine.prepare(allocateValues(count, false));
  }

  close(): void {
    this.team.close();
  }

  private checkArrays(values: unknown, out: unknown): { density: LevelValues; potential: LevelValues } {
    const { layouts, team } = this;
    const allocate = (): LevelValues => allocateBoxes(layouts, (count) => team.allocateResult(count));
    if (this.problem.kind !== 'grid') {
      const density = checkBoxValues(values, layouts);
      return { density, potential: out === undefined ? allocate() : checkBoxOutputs(out, layouts, density) };
    }
    const [block] = layouts[0];
    if (!block) return { density: [[]], potential: [[]] };
    const density = checkValues(values, block.shape);
    return {
      density: [[density]],
      potential: out === undefined ? allocate() : [[checkOutput(out, block.shape, [density])]],
    };
  }

  /** Under MPI, a grid's sample is named by its place in the whole grid. */
  private checkFinite(density: LevelValues): void {
    const { problem, layouts } = this;
    if (problem.kind !== 'grid') checkBoxesFinite(density, layouts);
    else if (!problem.boxRanks) checkFinite(density[0][0], layouts[0][0].shape);
    else {
      for (const [i, number] of ownBoxes(problem)[0].entries()) {
        const [values, box] = [density[0][i], problem.nesting.lattices[0].boxes[number]];
        const bad = values.findIndex((value) => !Number.isFinite(value));
        if (bad < 0) continue;
        const within = sampleAt(bad, shapeOf(box));
        throw invalid(
          `the value is ${values[bad]} at sample ${show(vec3((axis) => box.lo[axis] + within[axis]))} of the whole grid`,
        );
      }
    }
  }
}

/** Plans for the layout of a grid or a hierarchy as it stands. `planSamples` adds what mirrors and walls need. */
export async function planMethod(layout: unknown, settings: Settings, monitor: Monitor): Promise<MethodPlan> {
  return MethodPlan.create(await problemOf(layout, settings), monitor);
}
