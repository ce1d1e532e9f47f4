/**
 * Σ q·exp(−κr)/r and its gradient, to a tolerance, by local corrections on an octree. Level l has a cutoff rₗ, the
 * side of its boxes, and a smooth kernel Sₗ that is exact beyond it. For a pair whose coarser particle is on level L,
 *
 *     exp(−κr)/r = S₁ + (S₂ − S₁) + … + (S_L − S_L₋₁) + the rest.
 *
 * Each term but the last is smooth on the grid of one level, and all but the first reach only neighbouring boxes.
 * This is the dual-space splitting of Jiang and Greengard, with the B-spline grids of multilevel summation.
 */
import { vec3 } from '../../geometry/vectors.js';
import { range, STRIP } from '../../kernels/loops/strip.js';
import type { Machine } from '../../kernels/machine.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Installed } from '../../runtime/team.js';
import { accuracyFor, patchSide } from './accuracy.js';
import { chooseDomain } from './domain.js';
import { type PatchStore, targetBranch } from './far-field.js';
import { MortonOrder } from './morton.js';
import { nearTasks } from './near-field.js';
import {
  DIRECT_AT_ONCE,
  MOVED_AT_ONCE,
  type SumArgs,
  type SumStages,
  type Sums,
  stagesOn,
} from './program.js';
import { BOX, BRANCH, boxOf, countIn, END, type Tree } from './tree.js';
import { type Reaches, TreeBuilder } from './tree-builder.js';
import { type Bounds, countOf, type PairLaw, type Points, RECORD, type Records, SUM_CELLS } from './types.js';
import type { Workspace } from './workspace.js';

export interface SumRequest extends PairLaw {
  readonly sources: Points;
  /** May be the same object. */
  readonly targets: Points;
  /** The factor on the results. */
  readonly strength: number;
  readonly into: Sums;
}

/** A stage to run, or a moment at which the calling thread may let other work in. */
export type Step =
  { [Name in keyof SumArgs]: { stage: Name; count: number; args: SumArgs[Name] } }[keyof SumArgs] | 'pause';

/** Steps, and then the number of targets that share their place with a source that is not softened. */
export type Steps = Generator<Step, number>;

const total = (values: Float64Array): number => values.reduce((a, b) => a + b, 0);

export function reachesOf(...sets: readonly Points[]): Reaches {
  let [least, greatest] = [Infinity, 0];
  for (const { reach } of new Set(sets)) {
    const all = typeof reach === 'number' ? Float64Array.of(reach) : reach;
    for (let n = 0; n < all.length; n++) {
      if (all[n] < least) least = all[n];
      if (all[n] > greatest) greatest = all[n];
    }
  }
  return [least, greatest];
}

export const boundsAround = (sets: readonly Bounds[]): Bounds => ({
  lo: vec3((axis) => Math.min(...sets.map(({ lo }) => lo[axis]))),
  hi: vec3((axis) => Math.max(...sets.map(({ hi }) => hi[axis]))),
});

/** Whether all pairs cost less than the tree. */
function isDirect({ sources, targets, periods, tolerance }: SumRequest): boolean {
  const [from, to] = [countOf(sources), countOf(targets)];
  const { crowd } = accuracyFor(tolerance);
  return (
    from * to === 0 || (!periods.some(Boolean) && from * to <= 3 * crowd * (from + to) + 60 * crowd ** 2)
  );
}

/** Copies the sources and the targets into records. */
export function* arrangeSteps(
  { sources, targets }: SumRequest,
  orders: readonly MortonOrder[],
  isSoftened: boolean,
  firstId: number,
  workspace: Workspace,
): Generator<Step, [Records, Records]> {
  const stride = isSoftened ? RECORD.softened : RECORD.plain;
  const all: Records[] = [];
  for (const [role, points] of [...new Set([sources, targets])].entries()) {
    const records = { values: workspace.doubles(`records ${role}`, stride * countOf(points)), stride };
    const args = { ...points, order: orders[role]?.order, firstId, records };
    yield { stage: 'arrange', count: Math.ceil(countOf(points) / MOVED_AT_ONCE), args };
    all.push(records);
  }
  return [all[0], all[1] ?? all[0]];
}

export function deliverStep({ into, strength }: SumRequest, sums: Float64Array, order?: Int32Array): Step {
  return {
    stage: 'deliver',
    count: Math.ceil(into.potential.length / MOVED_AT_ONCE),
    args: { ...into, sums, order, strength },
  };
}

export function mortonOrders(
  { sources, targets }: SumRequest,
  workspace: Workspace,
): [MortonOrder, MortonOrder] {
  const first = new MortonOrder(sources, workspace, 'source');
  return [first, targets === sources ? first : new MortonOrder(targets, workspace, 'target')];
}

/** Room for the patches of the branches that `has` picks. */
export function patchStore(
  tree: Tree,
  name: string,
  has: (branch: number) => boolean,
  workspace: Workspace,
): PatchStore {
  const slots = workspace.ints(`${name} slots`, tree.branches.length / BRANCH.size);
  let count = 0;
  for (let branch = 0; branch < slots.length; branch++) slots[branch] = has(branch) ? count++ : -1;
  const cells = count * patchSide(tree.domain.accuracy) ** 3 + STRIP;
  return { slots, values: workspace.doubles(name, cells) };
}

export const ascendStep = (args: SumArgs['ascend']): Step => ({
  stage: 'ascend',
  count: args.charges.slots.length,
  args,
});

/** From the charge on the patches to the targets' sums. */
export function* evaluateSteps(
  { tree, charges, sources }: SumArgs['ascend'],
  targets: Records,
  sums: Float64Array,
  workspace: Workspace,
): Steps {
  const listed = (name: string, values: readonly number[]): Int32Array => {
    const list = workspace.ints(name, values.length);
    list.set(values);
    return list;
  };
  const tasks = listed('near tasks', nearTasks(tree));
  const contacts = workspace.doubles('contacts', tasks.length / 2);
  yield { stage: 'near', count: contacts.length, args: { tree, tasks, sources, targets, sums, contacts } };
  const octants = range(8);
  const isParent = (branch: number): boolean =>
    octants.some((octant) => targetBranch(tree, branch, octant) >= 0);
  const potentials = patchStore(tree, 'potentials', isParent, workspace);
  const parents = listed(
    'parents',
    range(potentials.slots.length).filter((branch) => potentials.slots[branch] >= 0),
  );
  yield {
    stage: 'descend',
    count: parents.length + 1,
    args: { tree, charges, potentials, parents, targets, sums },
  };
  return total(contacts);
}

/** A sum in one process. */
export function* sumSteps(request: SumRequest, workspace: Workspace): Steps {
  const { screening, periods, tolerance } = request;
  const reaches = reachesOf(request.sources, request.targets);
  const count = countOf(request.targets);
  const sums = workspace.doubles('sums', SUM_CELLS * count);
  if (isDirect(request)) {
    const [sources, targets] = yield* arrangeSteps(request, [], reaches[1] > 0, 0, workspace);
    const contacts = workspace.doubles('contacts', Math.ceil(count / DIRECT_AT_ONCE));
    yield { stage: 'direct', count: contacts.length, args: { sources, targets, sums, contacts, screening } };
    yield deliverStep(request, sums);
    return total(contacts);
  }
  const bounds = boundsAround([request.sources, request.targets]);
  const typical = Math.sqrt(count * countOf(request.sources));
  const domain = chooseDomain(bounds, typical, reaches[1], { screening, periods, tolerance });
  const orders = mortonOrders(request, workspace);
  const builder = new TreeBuilder(domain, orders, reaches, workspace);
  for (const _ of builder.grow()) yield 'pause';
  const { tree } = builder;
  const [sources, targets] = yield* arrangeSteps(request, orders, reaches[1] > 0, 0, workspace);
  const hasCharge = (branch: number): boolean => countIn(tree, boxOf(tree, branch), BOX.sources, END) > 0;
  const ascent = { tree, sources, charges: patchStore(tree, 'charges', hasCharge, workspace) };
  yield ascendStep(ascent);
  const contacts = yield* evaluateSteps(ascent, targets, sums, workspace);
  yield deliverStep(request, sums, orders[1].order);
  return contacts;
}

/** Runs the steps on the calling thread alone, without a pause. */
export function runAtOnce(steps: Steps, machine: Machine): void {
  const stages = stagesOn(machine);
  for (const step of steps) {
    if (step === 'pause') continue;
    for (let index = 0; index < step.count; index++)
      stages[step.stage]({ index, after() {} }, step.args as never);
  }
}

/** The name of each stage in the timings, and its rough share of the work. */
const REPORTED: Readonly<Record<keyof SumArgs, readonly [name: string, share: number]>> = {
  arrange: ['tree', 0.02],
  direct: ['pairs', 0.9],
  ascend: ['spread', 0.15],
  near: ['pairs', 0.5],
  descend: ['grids', 0.28],
  deliver: ['tree', 0.02],
};

export async function runOnTeam<Result>(
  steps: Generator<Step, Result>,
  stages: Installed<SumStages>,
  monitor: Monitor,
): Promise<Result> {
  for (;;) {
    const start = performance.now();
    const { done, value: step } = steps.next();
    monitor.part(0, 'tree').addTime((performance.now() - start) / 1000);
    if (done) return step;
    if (step === 'pause') monitor.throwIfAborted();
    else if (step.count > 0) {
      const [name, share] = REPORTED[step.stage];
      await stages.run(step.stage, step.count, step.args as never, monitor.part(share, name));
    }
  }
}
