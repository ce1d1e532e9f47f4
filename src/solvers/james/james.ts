import { copierBetween } from '../../grid/copy.js';
import type { Vec3 } from '../../grid/types.js';
import type { Lent } from '../../kernels/machine.js';
import type { Monitor } from '../../parallel/monitor.js';
import type { Installed, Team } from '../../parallel/team.js';
import { type GridSolver, type Totals, total } from '../grid-solver.js';
import type { Discretisation } from '../stencils.js';
import { jamesLayout } from './layout.js';
import { JAMES, type JamesStages } from './program.js';
import { greenSheets } from './sheets.js';
import type { JamesSpec } from './spec.js';

/**
 * The James–Lackner solver for one grid. The solution with zero boundary values leaves a screening charge on
 * the boundary, whose potential there is exactly the missing boundary values. It works in the output array,
 * with one forward and one inverse transform, and `source` may be that array.
 */
export class JamesSolver implements GridSolver {
  private serial: number = 0;

  private constructor(
    private readonly team: Team,
    private readonly spec: JamesSpec,
    private readonly stages: Installed<JamesStages>,
  ) {}

  static async plan(team: Team, shape: Vec3, scheme: Discretisation): Promise<JamesSolver> {
    const layout = jamesLayout(shape, team.machine.lanes);
    const { lengths, cells } = layout;
    const allocate = (length: number): Float64Array => team.allocate(length);
    const spec: JamesSpec = {
      layout,
      scheme,
      green: greenSheets(team.machine, scheme, cells),
      overflow: allocate(lengths.overflow),
      layers: lengths.layers.map(allocate),
      chargeSpectra: lengths.spectra.map(allocate),
      potentialSpectra: lengths.spectra.map(allocate),
      planeSums: allocate(shape[0]),
      slabProducts: allocate(cells[2] - 1),
    };
    const stages = await team.install(JAMES, spec);
    return new JamesSolver(team, spec, stages);
  }

  async solve(source: Float64Array, target: Float64Array, scale: number, monitor: Monitor): Promise<Totals> {
    const { team, spec, stages } = this;
    const { shape, planesPerTask, slabChunks, sweepChunks } = spec.layout;
    const work = team.reachable(target, 'target');
    const [lentSource, lentWork] = [team.lend(source), team.lend(work) as Lent];
    const args = { source: lentSource ?? lentWork, target: lentWork, scale, serial: this.serial++ };
    // What the workers cannot reach is copied piece by piece, while they work on other pieces.
    const taskPoints = planesPerTask * shape[1] * shape[2];
    const copier = (from: Float64Array, to: Float64Array) => (index: number) =>
      copierBetween(to, from)(
        index * taskPoints,
        index * taskPoints,
        Math.min(taskPoints, from.length - index * taskPoints),
      );
    const copyIn = lentSource ? {} : { before: copier(source, work) };
    const copyOut = work === target ? {} : { after: copier(work, target) };
    const planeTasks = Math.ceil(shape[0] / planesPerTask);

    await stages.run('forward', planeTasks, args, monitor.part(0.28, 'forward transform'), copyIn);
    const sum = total(spec.planeSums);
    if (!Number.isFinite(sum)) return { sum, product: sum };
    await stages.run('probe', slabChunks.length, args, monitor.part(0.12, 'screening charge'));
    await stages.run('charge', 6, undefined, monitor.part(0.03, 'screening charge'));
    await stages.run('sweep', sweepChunks.length, undefined, monitor.part(0.12, 'boundary values'));
    await stages.run('boundary', 6, undefined, monitor.part(0.03, 'boundary values'));
    await stages.run('complete', slabChunks.length, args, monitor.part(0.15, 'tridiagonal solves'));
    await stages.run('inverse', planeTasks, args, monitor.part(0.27, 'inverse transform'), copyOut);
    return { sum, product: total(spec.slabProducts) };
  }
}
