import { type Box, boxAt, totalVolume, ZERO } from '../../geometry/box.js';
import { AXES, pointCount, shortestStep } from '../../geometry/vectors.js';
import { STRIP } from '../../kernels/loops/strip.js';
import type { ArrayRef } from '../../kernels/machine.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Ranks } from '../../runtime/ranks.js';
import { inSession, type RunTotals, type Session, type Totals } from '../../runtime/session.js';
import { StandIns } from '../../runtime/stand-ins.js';
import type { Installed, Team } from '../../runtime/team.js';
import type { GridSolver } from '../grid-solver.js';
import { modeCount } from './basis.js';
import { type AxisPass, longestEnclosure, passesOf, scratchCells, tilingOf } from './layout.js';
import { BOUNDED, type BoundedSpec, type BoundedStages, TASK_SUMS } from './program.js';
import { bufferLength, overlapsOf, type RankBlock, Redistribution } from './redistribution.js';
import { denseView, type Leg, routeOf } from './route.js';
import type { BoundedGrid } from './spec.js';
import { excessOnWalls } from './wall-sums.js';

/** The blocks in which ranks bring a grid. What they leave out of it holds no charge. */
export interface GridBlocks {
  readonly ranks: Ranks;
  readonly boxes: readonly Box[];
  readonly boxRanks: readonly number[];
}

/** A thread's tables and strips for each mode of an axis, in cells, where the FFT is Bluestein's. */
const CELLS_PER_MODE: number = 24 * STRIP;

/** The memory on one rank, beside the input and the output. */
export function boundedBytes(grid: BoundedGrid, threads: number, ranks: number = 1): number {
  const passes = passesOf(grid, ranks);
  const { lengths } = routeOf(passes, 0, ranks);
  const arrays = ranks > 1 ? [...lengths, 2 * Math.max(...lengths)] : lengths.slice(1);
  const modes = AXES.reduce(
    (sum: number, axis) => sum + modeCount(longestEnclosure(grid, axis).condition),
    0,
  );
  return (
    8 * arrays.reduce((a, b) => a + b, threads * (2 * scratchCells(grid, passes) + CELLS_PER_MODE * modes))
  );
}

/**
 * Solves a grid that has a periodic or closed axis, by transforms. Where no flux can leave and there is no screening,
 * the mean density is left out and the potential has mean zero. `source` may be `target`.
 */
export class BoundedSolver implements GridSolver {
  /** Σ|ρ| over this rank's share of the last solve. */
  magnitude: number = 0;
  private unit: number;
  private readonly standIns: StandIns;
  private readonly ownBoxes: readonly Box[];
  /** For each leg, the move to its slabs, if there is one. The first is from the caller's blocks. */
  private readonly moves: readonly (Redistribution | undefined)[];

  private constructor(
    private readonly team: Team,
    private readonly spec: BoundedSpec,
    private readonly stages: Installed<BoundedStages>,
    private readonly legs: readonly Leg[],
    private readonly arrays: readonly Float64Array[],
    private readonly screening: number,
    private readonly blocks: GridBlocks | undefined,
  ) {
    this.unit = shortestStep(spec.grid.steps);
    this.standIns = new StandIns(team);
    const own: Box[] = [];
    const given = (blocks?.boxes ?? []).map((box, i): RankBlock => {
      const rank = blocks?.boxRanks[i] as number;
      return rank === blocks?.ranks.rank
        ? { box, rank, view: { ...denseView(box), array: own.push(box) - 1 } }
        : { box, rank };
    });
    this.ownBoxes = blocks ? own : [boxAt(ZERO, spec.grid.shape)];
    const overlaps = legs.map(({ before, isRedistributed }, n) =>
      blocks && (n === 0 || isRedistributed) ? overlapsOf(legs[n - 1]?.after ?? given, before) : undefined,
    );
    const buffers = ([0, 1] as const).map(
      (side) =>
        new Float64Array(Math.max(...overlaps.map((found) => (found ? bufferLength(found, side) : 0)))),
    );
    this.moves = overlaps.map((found) => found && new Redistribution(team.machine, found, buffers));
  }

  /** `screening` is κ, in the unit of the grid's steps. With `blocks`, every rank calls it and then `solveBlocks`. */
  static async plan(
    team: Team,
    grid: BoundedGrid,
    screening: number = 0,
    blocks?: GridBlocks,
  ): Promise<BoundedSolver> {
    const { rank = 0, size = 1 } = blocks?.ranks ?? {};
    const passes = passesOf(grid, size);
    const { legs, lengths } = routeOf(passes, rank, size);
    const boxes = legs.map(({ samples }) => samples.box);
    const tasks = Math.max(...passes.map((pass, n) => tilingOf(pass, boxes[n]).tasks));
    const spec: BoundedSpec = { grid, passes, boxes, sums: team.allocate(TASK_SUMS.length * tasks) };
    const arrays = lengths.map((length, n) => team.allocate(n > 0 || blocks ? length : 0));
    return new BoundedSolver(team, spec, await team.install(BOUNDED, spec), legs, arrays, screening, blocks);
  }

  rescale(shortest: number): void {
    this.unit = shortest;
  }

  async solve(source: Float64Array, target: Float64Array, scale: number, monitor: Monitor): Promise<Totals> {
    const excess = this.excessOf([source]);
    const { copyIn, copyOut, ...reachable } = this.standIns.overlapped(source, target, () => source.length);
    await copyIn.before?.(0);
    const arrays = [reachable.target, ...this.lent().slice(1)];
    const { sum, product } = await this.runPasses(arrays, reachable.source, scale, monitor);
    await copyOut.after?.(0);
    return { sum: sum - excess, product };
  }

  /** The arrays are those of this rank's blocks, and the totals those of all ranks. */
  solveBlocks(
    density: readonly Float64Array[],
    potential: readonly Float64Array[],
    scale: number,
    whole: Monitor,
  ): Promise<RunTotals> {
    const { ranks, boxes } = this.blocks as GridBlocks;
    const [arrays, move] = [this.lent(), this.moves[0] as Redistribution];
    return inSession(ranks, whole, async (session, monitor) => {
      if (totalVolume(boxes) < pointCount(this.spec.grid.shape)) this.arrays[0].fill(0);
      await move.run(session, 0, density, this.arrays);
      const { sum, product } = await this.runPasses(arrays, arrays[0], scale, monitor, session);
      await move.run(session, 1, this.arrays, potential);
      return { sum: sum - this.excessOf(density), product };
    });
  }

  private lent(): ArrayRef[] {
    return this.arrays.map((array) => (array.length > 0 ? (this.team.lend(array) as ArrayRef) : array));
  }

  private excessOf(density: readonly Float64Array[]): number {
    const { conditions } = this.spec.grid;
    return this.ownBoxes.reduce((sum, box, i) => sum + excessOnWalls(density[i], box, conditions), 0);
  }

  private async runPasses(
    arrays: readonly ArrayRef[],
    source: ArrayRef,
    scale: number,
    monitor: Monitor,
    session?: Session,
  ): Promise<Totals> {
    const { legs, moves, unit } = this;
    const { passes, boxes, sums } = this.spec;
    const last = passes.length - 1;
    const shares = { transform: 1, lines: 2, planes: 4 };
    const whole = 2 * last + shares[passes[last].kind];
    const run = async (stage: keyof BoundedStages, n: number, name: string): Promise<void> => {
      const [pass, { samples, modes }]: [AxisPass, Leg] = [passes[n], legs[n]];
      const [fromView, toView] = stage === 'synthesise' ? [modes, samples] : [samples, modes];
      const from = n === 0 && stage !== 'synthesise' ? source : arrays[fromView.array];
      const args = {
        pass: n,
        from,
        to: arrays[toView.array],
        fromView,
        toView,
        scale,
        unit,
        screening: this.screening * unit,
      };
      const part = monitor.part(shares[pass.kind] / whole, name);
      const work = (): Promise<void> => this.stages.run(stage, tilingOf(pass, boxes[n]).tasks, args, part);
      await (session ? session.attempt(work) : work());
    };
    const move = async (n: number, side: 0 | 1): Promise<void> => {
      if (session && n > 0) await moves[n]?.run(session, side, this.arrays, this.arrays);
    };
    sums.fill(0);
    for (let n = 0; n <= last; n++) {
      await move(n, 0);
      await (n < last ? run('analyse', n, 'forward transform') : run('solve', n, 'convolution'));
    }
    for (let n = last; n > 0; n--) {
      await move(n, 1);
      await run('synthesise', n - 1, 'inverse transform');
    }
    const [sum, magnitude, product] = TASK_SUMS.map((_, column) =>
      sums.reduce((all, value, cell) => (cell % TASK_SUMS.length === column ? all + value : all), 0),
    );
    this.magnitude = magnitude;
    return { sum, product };
  }
}
