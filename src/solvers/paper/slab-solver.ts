/**
 * The paper's James–Lackner algorithm on a grid that the ranks hold in slabs, as its coarsest level is in section 5.
 * A rank transforms its own planes, and solves along x for its own share of the modes kz. Between the two, each pair
 * of ranks swaps a block. They also share the points at which the multipoles are evaluated.
 * The rest of the work on the boundary is small, and every rank with planes repeats it.
 */
import type { Vec3 } from '../../geometry/types.js';
import { range } from '../../kernels/loops/strip.js';
import type { ArrayRef } from '../../kernels/machine.js';
import { CopyPlan, type Messages } from '../../runtime/copy-plan.js';
import type { Team } from '../../runtime/team.js';
import type { BaseSolver, SlabCut } from '../mlc/base-slabs.js';
import { type BoxName, blocksOf, holderCount, type PaperGridSpec, paperLayout } from './grid-layout.js';
import { allocateSpec, installStages } from './grid-solver.js';
import type { StageName } from './grid-stages.js';

/** The exchange from planes to modes, and the one back. The transformed volume is its own message buffer. */
function transposes(spec: PaperGridSpec, box: BoxName): CopyPlan<Messages>[] {
  const { layout, byPlane, byMode } = spec;
  const others = range(holderCount(layout)).filter((rank) => rank !== layout.cut.rank);
  const blocks = others.map((rank) => ({ rank, ...blocksOf(layout, box, rank) }));
  const [planes, modes] = (['sent', 'received'] as const).map((side, i): Messages => {
    const array = [byPlane, byMode][i];
    const filled = blocks.filter((block) => block[side][1] > block[side][0]);
    return { messages: filled.map((block) => [block.rank, array.subarray(...block[side])]) };
  });
  return [new CopyPlan('coarse', planes, modes), new CopyPlan('coarse', modes, planes)];
}

export async function planSlabSolver(team: Team, shape: Vec3, cut: SlabCut): Promise<BaseSolver> {
  const spec = allocateSpec(team, paperLayout(shape, cut));
  const { planeTasks, probeTasks, slabTasks } = spec.layout;
  const stages = planeTasks > 0 ? await installStages(team, spec) : undefined;
  const [[toInnerModes], [toOuterModes, toPlanes]] = [transposes(spec, 'inner'), transposes(spec, 'outer')];
  let serial = 0;
  return async (session, nodes, monitor) => {
    const work = team.lend(nodes) as ArrayRef;
    const args = { source: work, work, scale: 1, serial: serial++ };
    const run = (stage: StageName, tasks: number, share: number): Promise<void> =>
      session.attempt(() => stages?.run(stage, tasks, args, monitor.part(share)));
    const swap = (exchange: CopyPlan<Messages>): Promise<void> => {
      exchange.start(session);
      return exchange.finish(session);
    };

    await run('forwardInner', planeTasks, 0.2);
    await swap(toInnerModes);
    // A rank without planes adds nothing to the sums.
    for (const sums of [...spec.layers.inner, spec.coarseValues]) sums.fill(0);
    await run('probe', probeTasks, 0.12);
    for (const layer of spec.layers.inner) await session.addUp('coarse', layer);
    await run('moments', 1, 0.02);
    await run('multipoles', 1, 0.05);
    await session.addUp('coarse', spec.coarseValues);
    await run('boundary', 1, 0.01);
    await run('forwardOuter', planeTasks, 0.24);
    await swap(toOuterModes);
    await run('complete', slabTasks, 0.16);
    await swap(toPlanes);
    await run('inverse', planeTasks, 0.2);
  };
}
