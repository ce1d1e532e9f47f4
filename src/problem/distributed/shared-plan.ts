import { shapeOf } from '../../grid/box.js';
import { cellVolume, sampleAt, vec3 } from '../../grid/geometry.js';
import type { GridLayout, Spacing, Vec3 } from '../../grid/types.js';
import { invalid, show } from '../../grid/validate.js';
import type { Monitor } from '../../parallel/monitor.js';
import type { Ranks } from '../../parallel/ranks.js';
import type { Team } from '../../parallel/team.js';
import type { Summary } from '../api.js';
import {
  allocateBoxes,
  type BoxValues,
  checkBoxesFinite,
  checkBoxOutputs,
  checkBoxValues,
  checkSomeFinite,
  copyBoxes,
  sharedNodeCheck,
} from '../box-values.js';
import { overflowError, shortestStep } from '../grid-plan.js';
import { rescaled } from '../hierarchy-plan.js';
import { type Settings, sourceFactor } from '../options.js';
import { cutChargeWarnings } from '../paper-cuts.js';
import { type Assembly, assemble, type Part } from './assembly.js';
import { planCells, planNodes, type SharedEngine } from './engines.js';

/** What one solve yields on one rank. The charge and the energy are those of the whole problem. */
export interface SharedOutcome extends Pick<Summary, 'charge' | 'energy' | 'warnings' | 'communication'> {
  readonly layouts: Part['levels'];
  readonly density: BoxValues;
  readonly potential: BoxValues;
}

/** A planned problem of which this rank holds some boxes. Every rank makes each call, when it is its turn. */
export class SharedPlan {
  readonly team: Team;
  /** Whether this rank has every box. */
  readonly holdsAll: boolean;
  private readonly ranks: Ranks;
  /** Stand-ins for arrays that the workers cannot reach. */
  private readonly standIns: BoxValues[] = [];

  private constructor(
    private assembly: Assembly,
    /** The levels that this rank's source has. */
    private readonly depth: number,
    private readonly engine: SharedEngine,
    private readonly settings: Settings,
  ) {
    this.team = engine.team;
    this.ranks = settings.ranks;
    this.holdsAll = assembly.holders.every((list) => list.every((rank) => rank === this.ranks.rank));
  }

  static async create(part: Part, settings: Settings): Promise<SharedPlan> {
    const assembly = await assemble(settings.ranks, part);
    const engine = await (assembly.kind === 'cell' ? planCells : planNodes)(assembly, settings);
    return new SharedPlan(assembly, part.levels.length, engine, settings);
  }

  /** By level, the entries of a list by box that belong to this rank. */
  private own<T>(pick: (level: number, box: number) => T): T[][] {
    const { nesting, holders } = this.assembly;
    const levels = Array.from({ length: this.depth }, (): T[] => []);
    for (const [lattice, { level }] of nesting.lattices.entries()) {
      for (const [box, rank] of holders[lattice].entries())
        if (rank === this.ranks.rank) levels[level].push(pick(level, box));
    }
    return levels;
  }

  get layouts(): Required<GridLayout>[][] {
    return this.own((level, box) => this.assembly.nesting.layouts[level][box]);
  }

  /** `read` gives the caller's values and `out`, by level and box, and may throw. */
  async solve(read: () => { values: unknown; out?: unknown }, monitor: Monitor): Promise<SharedOutcome> {
    const { team, ranks, layouts } = this;
    const { kind, nesting } = this.assembly;
    const { density, potential, from, to } = await ranks.agree(async () => {
      const { values, out } = read();
      const density = checkBoxValues(values, layouts);
      const potential =
        out === undefined
          ? allocateBoxes(layouts, (count) => team.allocateResult(count))
          : checkBoxOutputs(out, layouts, density);
      const [from, to] = [this.reachable(density, 0), this.reachable(potential, 1)];
      if (from !== density) copyBoxes(density, from);
      // The solve notices what it reads, but not the values that finer data replace.
      const finest = nesting.lattices[nesting.lattices.length - 1].level;
      await checkSomeFinite(team, from, layouts, (level) => level < finest, monitor);
      return { density, potential, from, to };
    });
    await ranks.requireSame(nesting.steps, 'INVALID_INPUT', 'spacings to rescale');
    const spacing = kind === 'grid' ? nesting.layouts[0][0].spacing : nesting.steps;
    const scale = sourceFactor(this.settings) * shortestStep(spacing) ** 2;
    const { sum, product, communication } = await this.engine.solve(from.flat(), to.flat(), scale, monitor);
    const [charge, energy] = [sum * cellVolume(spacing), (product * cellVolume(spacing)) / 2];
    if (!Number.isFinite(charge + energy)) {
      await ranks.agree(() =>
        kind === 'grid' ? this.checkBlocks(density[0]) : checkBoxesFinite(density, layouts),
      );
      throw overflowError();
    }
    if (to !== potential) copyBoxes(to, potential);
    return {
      layouts,
      density,
      potential,
      charge,
      energy,
      communication,
      warnings: this.warnings({ density, potential, scale }),
    };
  }

  /** These checks of a hierarchy of nodes compare boxes, so only a rank that has them all can make them. */
  private warnings(solved: Parameters<typeof cutChargeWarnings>[2]): string[] {
    const { kind, nesting } = this.assembly;
    const { plan } = this.engine;
    if (kind !== 'node' || !plan || !this.holdsAll) return [];
    const seams = nesting.lattices.flatMap((lattice) => sharedNodeCheck(lattice)(solved.density));
    return [...seams, ...cutChargeWarnings(plan, nesting.lattices, solved)];
  }

  private reachable(values: BoxValues, which: number): BoxValues {
    const { team } = this;
    if (values.flat().every((array) => team.lend(array))) return values;
    this.standIns[which] ??= allocateBoxes(this.layouts, (count) => team.allocate(count));
    return this.standIns[which];
  }

  /** Names a value that is not finite by its place in the whole grid. */
  private checkBlocks(blocks: readonly Float64Array[]): void {
    const [boxes] = this.own((_, box) => this.assembly.nesting.lattices[0].boxes[box]);
    for (const [i, values] of blocks.entries()) {
      const bad = values.findIndex((value) => !Number.isFinite(value));
      if (bad < 0) continue;
      const within = sampleAt(bad, shapeOf(boxes[i]));
      throw invalid(
        `the value is ${values[bad]} at sample ${show(vec3((axis) => boxes[i].lo[axis] + within[axis]))} of the whole grid`,
      );
    }
  }

  /** For the first box of the lowest rank that has one on the coarsest level. */
  rescale(spacing: Spacing, origin?: Vec3): void {
    this.assembly = { ...this.assembly, nesting: rescaled(this.assembly.nesting, spacing, origin) };
  }
}
