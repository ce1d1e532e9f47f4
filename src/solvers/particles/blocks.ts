/** The blocks of branches on which a level's kernel is applied: the roots, or the children of one parent. */
import type { Vec3 } from '../../geometry/types.js';
import { AXES } from '../../geometry/vectors.js';
import { isFolded } from './domain.js';
import { touchedFrom } from './near-field.js';
import {
  BOX,
  boxOf,
  branchOf,
  childOf,
  countIn,
  END,
  findAround,
  indicesOf,
  levelOf,
  PLACES,
  type Tree,
} from './tree.js';

/** A branch, at indices within a block. */
export interface Member {
  readonly branch: number;
  readonly at: Vec3;
}

/** The branch of a child that has targets, or −1. */
export function targetBranch(tree: Tree, branch: number, octant: number): number {
  const child = childOf(tree, branch, octant);
  return countIn(tree, child, BOX.targets, END) > 0 ? branchOf(tree, child) : -1;
}

function rootBlock(tree: Tree): [Member[], Member[]] {
  const { counts } = tree.domain;
  const all = tree.roots.flatMap((box, n): Member[] => {
    const at: Vec3 = [
      Math.floor(n / counts[2] / counts[1]),
      Math.floor(n / counts[2]) % counts[1],
      n % counts[2],
    ];
    return box < 0 ? [] : [{ branch: branchOf(tree, box), at }];
  });
  return [all.filter(({ branch }) => countIn(tree, boxOf(tree, branch), BOX.targets, END) > 0), all];
}

const around: Int32Array = new Int32Array(64);

/** The branches among a parent's children that have targets, and the branches that touch those. −1 has the roots. */
export function blockUnder(tree: Tree, parent: number): [members: Member[], neighbours: Member[]] {
  if (parent < 0) return rootBlock(tree);
  const [members, neighbours]: Member[][] = [[], []];
  let octants = 0;
  for (let octant = 0; octant < 8; octant++) {
    const branch = targetBranch(tree, parent, octant);
    if (branch < 0) continue;
    members.push({ branch, at: indicesOf(octant) });
    octants |= 1 << octant;
  }
  const level = levelOf(tree, boxOf(tree, parent)) + 1;
  const folded = AXES.filter((axis) => isFolded(tree.domain, level, axis));
  findAround(tree, parent, around);
  for (let place = 0; place < 64; place++) {
    const branch = branchOf(tree, around[place]);
    if (branch < 0 || (touchedFrom(place) & octants) === 0) continue;
    const at = PLACES[place];
    if (folded.every((axis) => at[axis] === 0)) neighbours.push({ branch, at });
  }
  return [members, neighbours];
}
