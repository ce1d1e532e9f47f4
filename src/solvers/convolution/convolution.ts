import { pointCount } from '../../geometry/vectors.js';
import { total } from '../../numerics/reductions.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Totals } from '../../runtime/session.js';
import { StandIns } from '../../runtime/stand-ins.js';
import type { Installed, Team } from '../../runtime/team.js';
import type { GridSolver } from '../grid-solver.js';
import { type ConvolutionDesign, termValues } from './design.js';
import { type ConvolutionLayout, planeTask, planeTaskCount } from './layout.js';
import { nodeCount } from './panels.js';
import { CONVOLUTION, type ConvolutionStages } from './program.js';
import type { ConvolutionSpec } from './spec.js';

/** The share of a solve's progress that a new spectrum takes. */
const REPLANNING_SHARE: number = 0.6;

/** The cells of the planes before `plane`. Planes that are not contiguous are all copied at once: `otherwise`. */
function cellsBefore({ shape, axes, strides }: ConvolutionLayout, plane: number, otherwise: number): number {
  return plane >= shape[0] ? Infinity : axes[0] === 0 ? plane * strides[0] : otherwise;
}

/**
 * The convolution of one grid with a symmetric kernel, by transforms that leave room for open boundaries. It works
 * in the output array and one more of that size.
 */
export class ConvolutionSolver implements GridSolver {
  /** The screening that the spectrum has, if it is whole. Both are per shortest step. */
  private planned?: number;
  private wanted: number = 0;

  private constructor(
    private readonly standIns: StandIns,
    private readonly spec: ConvolutionSpec,
    private readonly stages: Installed<ConvolutionStages>,
    private readonly screening: number,
  ) {}

  /** `screening` is in the units of the grid's spacing. */
  static async plan(
    team: Team,
    design: ConvolutionDesign,
    screening: number,
    monitor: Monitor,
  ): Promise<ConvolutionSolver> {
    const { layout, terms, quadrants, nodesPerBatch, unit, lengths } = design;
    const allocate = (length: number): Float64Array => team.allocate(length);
    const spec: ConvolutionSpec = {
      layout,
      terms,
      quadrants,
      nodesPerBatch,
      spectrum: allocate(lengths.spectrum),
      overflow: allocate(lengths.overflow),
      factors: lengths.factors.map(allocate),
      taskSums: allocate(planeTaskCount(layout)),
      slabProducts: allocate(layout.modes[1]),
    };
    const solver = new ConvolutionSolver(
      new StandIns(team),
      spec,
      await team.install(CONVOLUTION, spec),
      screening,
    );
    solver.rescale(unit);
    await solver.computeSpectrum(monitor);
    return solver;
  }

  rescale(shortestStep: number): void {
    this.wanted = this.screening * shortestStep;
  }

  private async computeSpectrum(monitor: Monitor): Promise<void> {
    const { spec, stages, wanted: screening } = this;
    const { terms, quadrants, nodesPerBatch: batch } = spec;
    const [mx, my, mz] = spec.layout.modes;
    // A value of a function costs about as much as a hundred steps of a matrix product.
    const costs = terms.map(
      (term) => 100 * termValues(term, quadrants) + quadrants * mx * my * mz * nodeCount(term.panels[2]),
    );
    const allCosts = costs.reduce((sum, cost) => sum + cost);
    this.planned = undefined;
    for (const [term, { panels }] of terms.entries()) {
      const part = monitor.part((0.97 * costs[term]) / allCosts);
      const count = nodeCount(panels[2]);
      await stages.run('factors', panels.flat().length, { term }, part.part(0.04));
      for (let firstNode = 0; firstNode < count; firstNode += batch) {
        const args = { term, firstNode, nodes: Math.min(batch, count - firstNode), screening };
        const share = (0.48 * args.nodes) / count;
        await stages.run('nodePlanes', args.nodes, args, part.part(share));
        await stages.run('spectrumSlabs', my, args, part.part(share));
      }
    }
    if (quadrants > 1) await stages.run('quadrants', my, undefined, monitor.part(0.03));
    this.planned = screening;
  }

  async solve(source: Float64Array, target: Float64Array, scale: number, whole: Monitor): Promise<Totals> {
    const { standIns, spec, stages } = this;
    const { layout } = spec;
    let monitor = whole;
    if (this.planned !== this.wanted) {
      await this.computeSpectrum(whole.part(REPLANNING_SHARE, 'planning'));
      monitor = whole.part(1 - REPLANNING_SHARE);
    }
    const { copyIn, copyOut, ...arrays } = standIns.overlapped(
      source,
      target,
      (task) => cellsBefore(layout, planeTask(layout, task).planes[1], Infinity),
      (task) => cellsBefore(layout, planeTask(layout, task + 1).planes[0], 0),
    );
    // The kernel is positive, and each axis has twice its modes. Taking the real part makes up for those at θy < 0.
    const args = { ...arrays, scale: -scale / (4 * pointCount(layout.modes)) };
    const planeTasks = planeTaskCount(layout);
    const slabTasks = Math.ceil(layout.modes[1] / layout.slabsPerTask);

    await stages.run('forward', planeTasks, args, monitor.part(0.14, 'forward transform'), copyIn);
    const sum = total(spec.taskSums);
    if (!Number.isFinite(sum)) return { sum, product: sum };
    await stages.run('convolve', slabTasks, args, monitor.part(0.73, 'convolution'));
    await stages.run('inverse', planeTasks, args, monitor.part(0.13, 'inverse transform'), copyOut);
    return { sum, product: total(spec.slabProducts) * args.scale };
  }
}
