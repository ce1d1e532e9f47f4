import type { Vec3 } from '../../geometry/types.js';
import type { ArrayRef } from '../../kernels/machine.js';
import { total } from '../../numerics/reductions.js';
import { IDENTITY, isotropic, NOTHING } from '../../numerics/stencils.js';
import { Monitor } from '../../runtime/monitor.js';
import type { Totals } from '../../runtime/session.js';
import type { Installed, Team } from '../../runtime/team.js';
import type { GridSolver } from '../grid-solver.js';
import {
  coarseFaceCells,
  layerLengths,
  type PaperGridSpec,
  type PaperLayout,
  paperLayout,
  volumeLengths,
} from './grid-layout.js';
import { PAPER_GRID, type PaperGridStages } from './grid-stages.js';
import { LAPLACIAN, MEHRSTELLEN_TERM, PRECONDITIONER } from './nested-boxes.js';
import type { PaperVariant } from './variant.js';

/** Without `mehrstellen`, the solve is of equation (13) as it stands. */
export function allocateSpec(
  team: Team,
  layout: PaperLayout,
  mehrstellen?: PaperVariant['mehrstellen'],
): PaperGridSpec {
  const layers = (cells: Vec3): Float64Array[] => layerLengths(cells).map((length) => team.allocate(length));
  const { overflow, byPlane, byMode } = volumeLengths(layout);
  return {
    layout,
    scheme: {
      laplacian: LAPLACIAN,
      filter: mehrstellen === 'density' ? PRECONDITIONER : IDENTITY,
      correction: mehrstellen === 'potential' ? isotropic(MEHRSTELLEN_TERM) : NOTHING,
    },
    overflow: team.allocate(overflow),
    byPlane: team.allocate(byPlane),
    byMode: team.allocate(byMode),
    layers: { inner: layers(layout.inner), outer: layers(layout.outer) },
    coarseValues: team.allocate(6 * coarseFaceCells(layout)),
    planeSums: team.allocate(layout.shape[0]),
    slabProducts: team.allocate(layout.outer[2] - 1),
  };
}

export async function installStages(team: Team, spec: PaperGridSpec): Promise<Installed<PaperGridStages>> {
  const stages = await team.install(PAPER_GRID, spec);
  // The multipole matrix takes longer than a small solve.
  await stages.run('prepare', 1, undefined, new Monitor());
  return stages;
}

/** The paper's James–Lackner algorithm on one grid, section 3. `source` may be `target`. */
export class PaperGridSolver implements GridSolver {
  private serial: number = 0;

  private constructor(
    private readonly team: Team,
    private readonly spec: PaperGridSpec,
    private readonly stages: Installed<PaperGridStages>,
  ) {}

  static async plan(
    team: Team,
    shape: Vec3,
    mehrstellen?: PaperVariant['mehrstellen'],
  ): Promise<PaperGridSolver> {
    const spec = allocateSpec(team, paperLayout(shape), mehrstellen);
    return new PaperGridSolver(team, spec, await installStages(team, spec));
  }

  /** The team's threads must be able to reach both arrays. */
  async solve(source: Float64Array, target: Float64Array, scale: number, monitor: Monitor): Promise<Totals> {
    const { team, spec, stages } = this;
    const { planeTasks, probeTasks, slabTasks } = spec.layout;
    const lentSource = source === target ? undefined : team.lend(source);
    const args = { source: lentSource, work: team.lend(target) as ArrayRef, scale, serial: this.serial++ };

    // Step 1.
    await stages.run('forwardInner', planeTasks, args, monitor.part(0.2, 'homogeneous'));
    const sum = total(spec.planeSums);
    if (!Number.isFinite(sum)) return { sum, product: sum };
    await stages.run('probe', probeTasks, args, monitor.part(0.12, 'homogeneous'));
    await stages.run('moments', 1, args, monitor.part(0.02, 'normal derivatives'));
    // Step 2.
    await stages.run('multipoles', 1, args, monitor.part(0.05, 'multipoles'));
    await stages.run('boundary', 1, args, monitor.part(0.01, 'multipoles'));
    // Step 3.
    await stages.run('forwardOuter', planeTasks, args, monitor.part(0.24, 'inhomogeneous'));
    await stages.run('complete', slabTasks, args, monitor.part(0.16, 'inhomogeneous'));
    await stages.run('inverse', planeTasks, args, monitor.part(0.2, 'inhomogeneous'));
    return { sum, product: total(spec.slabProducts) };
  }
}
