import type { Vec3 } from '../../geometry/types.js';
import { total } from '../../numerics/reductions.js';
import { type Discretisation, withAxes } from '../../numerics/stencils.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Totals } from '../../runtime/session.js';
import { StandIns } from '../../runtime/stand-ins.js';
import type { Installed, Team } from '../../runtime/team.js';
import type { GridSolver } from '../grid-solver.js';
import { jamesLayout, SOLVER_AXES } from './layout.js';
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
    private readonly standIns: StandIns,
    private readonly spec: JamesSpec,
    private readonly stages: Installed<JamesStages>,
  ) {}

  static async plan(team: Team, shape: Vec3, given: Discretisation): Promise<JamesSolver> {
    const scheme = withAxes(given, SOLVER_AXES);
    const layout = jamesLayout(shape, team.machine.lanes, team.machine.backend === 'wasm');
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
    return new JamesSolver(new StandIns(team), spec, stages);
  }

  async solve(source: Float64Array, target: Float64Array, scale: number, monitor: Monitor): Promise<Totals> {
    const { standIns, spec, stages } = this;
    const { shape, planesPerTask, slabChunks, sweepChunks } = spec.layout;
    const taskPoints = planesPerTask * shape[1] * shape[2];
    const { copyIn, copyOut, ...arrays } = standIns.overlapped(
      source,
      target,
      (task) => (task + 1) * taskPoints,
    );
    const args = { ...arrays, scale, serial: this.serial++ };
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
