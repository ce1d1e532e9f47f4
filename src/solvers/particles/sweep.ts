/**
 * The order of the descent, and the room for its patches. Most branches are twigs, whose children are all leaves, and
 * their patches would take more memory than the particles. So the ascent spreads their charge on the level above,
 * which gives the same, and the descent sweeps each level and holds a twig's patch only while its neighbours need it.
 */
import { AXES } from '../../geometry/vectors.js';
import { range, STRIP } from '../../kernels/loops/strip.js';
import { patchSide } from './accuracy.js';
import { blockUnder, targetBranch } from './blocks.js';
import { BOX, BRANCH, boxOf, branchOf, childOf, countIn, END, levelOf, type Tree } from './tree.js';
import type { SumWorkspace } from './workspace.js';

/** The patches that are kept, and for each branch its slot among them or −1. */
export interface PatchStore {
  readonly values: Float64Array;
  readonly slots: Int32Array;
}

/** Tasks of the descent. Each does the block under a parent, which is −1 for the roots, or else spreads a twig. */
export interface Sweep {
  readonly branches: Int32Array;
  /** For each branch, its task or −1. */
  readonly tasks: Int32Array;
  /** For each branch, −1 if its patch is made by the ascent. For a twig, how many tasks must end to free its slot. */
  readonly waits: Int32Array;
}

/** Spreading twice costs a few percent of the time, so it is done only if the patches exceed this for each point. */
const MOST_CELLS_PER_POINT: number = 16;
/** A slot rests for this many blocks for each further thread, so that a thread seldom waits for it. */
const RESTING_BLOCKS: number = 3;
const OCTANTS: readonly number[] = range(8);

const branchCount = ({ branches }: Tree): number => branches.length / BRANCH.size;
const cellsOf = ({ domain }: Tree): number => patchSide(domain.accuracy) ** 3;

/** Room for the patches of the branches that `has` picks. */
export function patchStore(
  tree: Tree,
  name: string,
  has: (branch: number) => boolean,
  workspace: SumWorkspace,
): PatchStore {
  const slots = workspace.ints(`${name} slots`, branchCount(tree));
  let count = 0;
  for (let branch = 0; branch < slots.length; branch++) slots[branch] = has(branch) ? count++ : -1;
  return { slots, values: workspace.doubles(name, count * cellsOf(tree) + STRIP) };
}

/** −1, and then the branches that have a child branch with targets: by level, and layer by layer along the longest axis. */
function parentsOf(tree: Tree): number[] {
  const parents = range(branchCount(tree)).filter((branch) =>
    OCTANTS.some((octant) => targetBranch(tree, branch, octant) >= 0),
  );
  const placeOf = (branch: number, axis: number): number => tree.corners[3 * boxOf(tree, branch) + axis];
  const layers = AXES.map((axis) => new Set(parents.map((branch) => placeOf(branch, axis))).size);
  const [first, second] = [...AXES].sort((a, b) => layers[b] - layers[a]);
  parents.sort(
    (a, b) =>
      levelOf(tree, boxOf(tree, a)) - levelOf(tree, boxOf(tree, b)) ||
      placeOf(a, first) - placeOf(b, first) ||
      placeOf(a, second) - placeOf(b, second),
  );
  return [-1, ...parents];
}

function sweepOf(tree: Tree, order: readonly number[], waits: Int32Array, workspace: SumWorkspace): Sweep {
  const tasks = workspace.ints('sweep tasks', branchCount(tree)).fill(-1);
  for (let task = 1; task < order.length; task++) tasks[order[task]] = task;
  return { branches: workspace.copyOf('sweep', order), tasks, waits };
}

const noWaits = (tree: Tree, workspace: SumWorkspace): Int32Array =>
  workspace.ints('sweep waits', branchCount(tree)).fill(-1);

/** For patches that are all made by the ascent. */
export const plainSweep = (tree: Tree, workspace: SumWorkspace): Sweep =>
  sweepOf(tree, parentsOf(tree), noWaits(tree, workspace), workspace);

/** For one process with so many sources or targets. */
export function planSweep(
  tree: Tree,
  points: number,
  workspace: SumWorkspace,
): { charges: PatchStore; sweep: Sweep } {
  const hasCharge = (branch: number): boolean => countIn(tree, boxOf(tree, branch), BOX.sources, END) > 0;
  const charged = range(branchCount(tree)).filter(hasCharge);
  if (charged.length * cellsOf(tree) <= MOST_CELLS_PER_POINT * points)
    return { charges: patchStore(tree, 'charges', hasCharge, workspace), sweep: plainSweep(tree, workspace) };

  const [slots, waits] = [
    workspace.ints('charges slots', branchCount(tree)).fill(-1),
    noWaits(tree, workspace),
  ];
  let slotCount = 0;
  for (const branch of charged) {
    const isTwig =
      levelOf(tree, boxOf(tree, branch)) > 0 &&
      OCTANTS.every((octant) => branchOf(tree, childOf(tree, branch, octant)) < 0);
    if (isTwig) waits[branch] = 0;
    else slots[branch] = slotCount++;
  }
  const parents = parentsOf(tree);
  const reads = parents.map((parent) =>
    [...new Set(blockUnder(tree, parent)[1].map(({ branch }) => branch))].filter(
      (branch) => waits[branch] >= 0,
    ),
  );
  const lastRead = new Int32Array(slots.length);
  for (const [block, twigs] of reads.entries()) for (const twig of twigs) lastRead[twig] = block;

  const order: number[] = [];
  /** In the order in which they became free. */
  const freed: { slot: number; block: number; tasks: number }[] = [];
  const resting = RESTING_BLOCKS * (workspace.threads - 1);
  let reused = 0;
  for (const [block, twigs] of reads.entries()) {
    for (const twig of twigs) {
      if (slots[twig] >= 0) continue;
      const free =
        reused < freed.length && freed[reused].block + resting < block ? freed[reused++] : undefined;
      slots[twig] = free?.slot ?? slotCount++;
      waits[twig] = free?.tasks ?? 0;
      order.push(twig);
    }
    order.push(parents[block]);
    for (const twig of twigs)
      if (lastRead[twig] === block) freed.push({ slot: slots[twig], block, tasks: order.length });
  }
  const values = workspace.doubles('charges', slotCount * cellsOf(tree) + STRIP);
  return { charges: { slots, values }, sweep: sweepOf(tree, order, waits, workspace) };
}
