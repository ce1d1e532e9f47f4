/**
 * Σ q·exp(−κr)/r and its gradient, by local corrections on an octree. Level l has a cutoff rₗ, the side of its boxes,
 * and a smooth kernel Sₗ that is exact beyond it. For a pair whose coarser particle is on level L,
 *
 *     exp(−κr)/r = S₁ + (S₂ − S₁) + … + (S_L − S_L₋₁) + the rest.
 *
 * Each term but the last is smooth on the grid of one level, and all but the first reach only neighbouring boxes.
 * This is the dual-space splitting of the DMK method, on the B-spline grids of multilevel summation.
 */

import { RECORD, SUM_CELLS } from '../../kernels/loops/records.js';
import { total } from '../../numerics/reductions.js';
import type { SumAccuracy } from './accuracy.js';
import { chooseDomain } from './domain.js';
import { countUp, MortonOrder } from './morton.js';
import { nearTasks } from './near-field.js';
import type { SumArgs, Sums } from './program.js';
import type { SumStep, SumSteps } from './steps.js';
import { patchStore, planSweep } from './sweep.js';
import type { Tree } from './tree.js';
import { TreeBuilder } from './tree-builder.js';
import { type Census, countOf, MOVED_AT_ONCE, type PairLaw, type Points, type Records } from './types.js';
import type { SumWorkspace } from './workspace.js';

export interface SumRequest extends PairLaw {
  /** This rank's. */
  readonly sources: Points;
  /** May be the same object. */
  readonly targets: Points;
  readonly census: Census;
  /** The factor on the results. */
  readonly strength: number;
  readonly into: Sums;
}

/** The targets of one task of a direct sum. A few are cut finer, so that threads can share them. */
const [FEWEST_DIRECT, MOST_DIRECT] = [16, 128];

/** Whether all pairs cost less than the tree. */
export function isDirect({ census, periods }: SumRequest, { crowd }: SumAccuracy): boolean {
  const { sources, targets, ranks } = census;
  if (sources * targets === 0) return true;
  return (
    ranks === 1 &&
    !periods.some(Boolean) &&
    sources * targets <= 3 * crowd * (sources + targets) + 60 * crowd ** 2
  );
}

/** Copies points into records, in the given order or their own. */
function* arrange(
  points: Points,
  order: Int32Array | undefined,
  { reaches, rank }: Census,
  workspace: SumWorkspace,
  name: string,
): SumSteps<Records> {
  const stride = reaches[1] > 0 ? RECORD.softened : RECORD.plain;
  const records = { values: workspace.doubles(name, stride * countOf(points)), stride };
  const { positions, charges, reach, ids } = points;
  const args = {
    positions,
    charges,
    reach,
    ids,
    order: order ?? countUp(workspace.ints('own order', countOf(points))),
    firstId: rank * 2 ** 32,
    records,
  };
  yield { stage: 'arrange', count: Math.ceil(countOf(points) / MOVED_AT_ONCE), args };
  return records;
}

/** The sources, unless they are `known`, and then the targets. */
function* arrangeBoth(
  { sources, targets, census }: SumRequest,
  orders: readonly MortonOrder[],
  workspace: SumWorkspace,
  known?: Records,
): SumSteps<[Records, Records]> {
  const first = known ?? (yield* arrange(sources, orders[0]?.order, census, workspace, 'records 0'));
  if (targets === sources) return [first, first];
  return [first, yield* arrange(targets, orders[1]?.order, census, workspace, 'records 1')];
}

export function deliver({ into, strength }: SumRequest, sums: Float64Array, order?: Int32Array): SumStep {
  const { potential, field } = into;
  const count = Math.ceil(potential.length / MOVED_AT_ONCE);
  return { stage: 'deliver', count, args: { potential, field, sums, order, strength } };
}

/** Each of these sums gives the number of targets that share their place with a source that is not softened. */
export function* sumDirectly(
  request: SumRequest,
  workspace: SumWorkspace,
  known?: Records,
): SumSteps<number> {
  const count = countOf(request.targets);
  const sums = workspace.doubles('sums', SUM_CELLS * count);
  const [sources, targets] = yield* arrangeBoth(request, [], workspace, known);
  const perTask = count < 8 * MOST_DIRECT ? FEWEST_DIRECT : MOST_DIRECT;
  const contacts = workspace.doubles('contacts', Math.ceil(count / perTask));
  const args = { sources, targets, sums, contacts, perTask, screening: request.screening };
  yield { stage: 'direct', count: contacts.length, args };
  yield deliver(request, sums);
  return total(contacts);
}

/** The tree of all ranks' points, with this rank's points in its order. */
export interface Sorted {
  readonly tree: Tree;
  /** For each box, its sources and its targets on all ranks. */
  readonly totals: Float64Array;
  readonly records: readonly [sources: Records, targets: Records];
  /** The caller's index of each target. */
  readonly order: Int32Array;
}

export function* sortIntoTree(
  request: SumRequest,
  accuracy: SumAccuracy,
  workspace: SumWorkspace,
): SumSteps<Sorted> {
  const { sources, targets, census, screening, periods } = request;
  const domain = chooseDomain(census, { screening, periods }, accuracy);
  const first = new MortonOrder(sources, workspace, 'source');
  const orders = [
    first,
    targets === sources ? first : new MortonOrder(targets, workspace, 'target'),
  ] as const;
  const builder = new TreeBuilder(domain, orders, census, workspace);
  yield* builder.grow();
  const records = yield* arrangeBoth(request, orders, workspace);
  return { tree: builder.tree, totals: builder.totals, records, order: orders[1].order };
}

export const ascend = (args: SumArgs['ascend']): SumStep => ({
  stage: 'ascend',
  count: args.charges.slots.length,
  args,
});

/** From the sources, and their charge on the patches, to the targets' sums. */
export function* evaluate(
  ascent: SumArgs['ascend'],
  targets: Records,
  sums: Float64Array,
  workspace: SumWorkspace,
): SumSteps<number> {
  const { tree, sweep, sources } = ascent;
  const tasks = workspace.copyOf('near tasks', nearTasks(tree));
  const contacts = workspace.doubles('contacts', tasks.length / 2);
  const { screening } = tree.domain;
  const args = { tree, tasks, sources, targets, sums, contacts, screening };
  yield { stage: 'near', count: contacts.length, args };
  const isParent = (branch: number): boolean => sweep.tasks[branch] >= 0 && sweep.waits[branch] < 0;
  const potentials = patchStore(tree, 'potentials', isParent, workspace);
  const constants = workspace.doubles('constants', potentials.slots.length);
  yield {
    stage: 'descend',
    count: sweep.branches.length,
    args: { ...ascent, potentials, constants, targets, sums },
  };
  return total(contacts);
}

/** In one process. */
export function* sumOnTree(
  request: SumRequest,
  { tree, records, order }: Sorted,
  workspace: SumWorkspace,
): SumSteps<number> {
  const points = Math.max(request.census.sources, request.census.targets);
  const ascent = { tree, sources: records[0], ...planSweep(tree, points, workspace) };
  yield ascend(ascent);
  const sums = workspace.doubles('sums', SUM_CELLS * order.length);
  const contacts = yield* evaluate(ascent, records[1], sums, workspace);
  yield deliver(request, sums, order);
  return contacts;
}
