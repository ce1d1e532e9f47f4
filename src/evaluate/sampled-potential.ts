/** What the samples of a solved potential give: its field on them, and values between them. */
import { AXES, type Axis, dot, type Steps, stepVectors, vec3 } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import { fillShell, type ShellValues } from './ghost-shell.js';
import { KeptTiles } from './kept-tiles.js';
import { LevelReader } from './level-reader.js';
import { NearCharge } from './near-charge.js';
import { type Pass, runPass } from './passes.js';
import { batchPoints } from './point-batches.js';
import { hasResponse } from './response.js';
import type { Solved } from './solved.js';
import { keepSpare } from './spare-machine.js';
import { withoutSpikes } from './spikes.js';

/** One point costs as much as a pass over this many samples. */
const POINT_WORK: number = 100;
/** What extrapolation may leave in the field at the edge, over the largest there, before near charge is summed. */
const [EDGE_TOLERANCE, SPECTRAL_EDGE_TOLERANCE] = [1e-6, 1e-9];

/** Along steps this many times the shortest, the potential of a sharp-edged charge can itself have a step. */
const LONG_STEP: number = 2;

/** Steps count as at right angles up to this, which allows for a rotation that a file has rounded. */
const MOST_COSINE: number = 1e-4;

export class SampledPotential {
  private readonly pass: Omit<Pass, 'work'>;
  private readonly longAxes: readonly Axis[];
  private ghosts: ShellValues | undefined;

  constructor(private readonly solved: Solved) {
    const { workspace } = solved;
    if (workspace.lattice.levels.length > 1) KeptTiles.reserve(workspace);
    const potential = withoutSpikes(workspace, solved.potential.values, (count) => solved.allocate(count));
    const shell = workspace.lattice.isSolid ? (): BoxValues => this.shell.arrays : undefined;
    const { stepLengths } = solved.lattice;
    const isLong = (axis: Axis): boolean => stepLengths[axis] >= LONG_STEP * Math.min(...stepLengths);
    this.longAxes = 'levels' in solved.layout ? [] : AXES.filter(isLong);
    const isSharp = (axis: Axis, outward: number): boolean =>
      this.longAxes.includes(axis) &&
      this.shell.sharp.some((side) => side.axis === axis && side.outward === outward);
    this.pass = {
      potential,
      shell,
      isSharp,
      reader: new LevelReader(workspace, potential, 'potential', shell),
    };
  }

  /** Only for a base level that is one box. */
  get shell(): ShellValues {
    const { solved } = this;
    const { order, tolerance } = solved.accuracy;
    this.ghosts ??= fillShell(
      solved.workspace,
      {
        potential: this.pass.potential,
        peak: solved.potential.largest,
        points: solved.widths.edge,
        tolerance: order === Infinity ? SPECTRAL_EDGE_TOLERANCE : Math.min(tolerance, EDGE_TOLERANCE),
        nearCharge: this.nearCharge(),
        longAxes: this.longAxes,
      },
      // A time loop that reuses the potential's array reuses this one, whose first touch costs more than filling it.
      (count) =>
        solved.workspace.about(solved.potential.values[0], `shell for ${solved.threads}`, () =>
          solved.allocate(count),
        ),
    );
    return this.ghosts;
  }

  fillField(field: readonly BoxValues[]): void {
    const { workspace, samples } = this.solved;
    const work = workspace.lattice.levels.length > 1 ? 4 * samples : samples;
    runPass(this.solved, { ...this.pass, field, work }, (team) => {
      for (const depth of workspace.lattice.levels.keys())
        team.run('gradient', workspace.sweep(depth).length, { depth });
    });
    if (workspace.lattice.levels.length > 1) keepSpare(workspace.machine);
  }

  /** For the `chosen` triples of base coordinates, writes φ and its slopes by them to their four cells of `values`. */
  interpolate(points: Float64Array, chosen: Uint32Array, values: Float64Array): void {
    if (chosen.length === 0) return;
    const { order, batches } = batchPoints(this.solved.workspace, points, chosen);
    runPass(this.solved, { ...this.pass, work: POINT_WORK * order.length }, (team, allocate) => {
      const [at, results] = [allocate(3 * order.length), allocate(4 * order.length)];
      for (let n = 0; n < order.length; n++)
        for (let axis = 0; axis < 3; axis++) at[3 * n + axis] = points[3 * order[n] + axis];
      team.run('points', batches.length, { batches, at, results });
      for (let n = 0; n < order.length; n++)
        for (let m = 0; m < 4; m++) values[4 * order[n] + m] = results[4 * n + m];
    });
  }

  private nearCharge(): NearCharge | undefined {
    const { workspace, density, kernel, accuracy, lattice } = this.solved;
    const { steps, stepLengths } = lattice;
    const unit = Math.min(...stepLengths);
    const isSquare = AXES.every((i) => {
      const j = (i + 1) % 3;
      return Math.abs(dot(steps[i], steps[j])) <= MOST_COSINE * stepLengths[i] * stepLengths[j];
    });
    const [a, b, c] = (isSquare ? stepVectors(stepLengths) : steps).map((step) =>
      vec3((axis) => step[axis] / unit),
    );
    const relative: Steps = [a, b, c];
    if (!accuracy.rule || !hasResponse(accuracy.rule, relative) || !density.isIntact) return undefined;
    const reader = new LevelReader(workspace, density.values, 'points');
    return new NearCharge(
      reader,
      accuracy.rule,
      relative,
      kernel.screening * unit,
      4 * Math.PI * kernel.strength * unit ** 2,
    );
  }
}
