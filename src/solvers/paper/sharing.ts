/** How the paper's scheme shares the density between patches and levels, and its two Mehrstellen forms. */
import {
  type Box,
  coalesce,
  eachNode,
  grow,
  isEmpty,
  minus,
  overlap,
  refine,
  sampled,
  shapeOf,
} from '../../geometry/box.js';
import { BoxTree } from '../../geometry/box-tree.js';
import { ownedParts, TileSet, tileBox, tileRange } from '../../geometry/tiling.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import { allocatePadded } from '../../kernels/sheets.js';
import { faceOf, StencilOperator } from '../../numerics/stencils.js';
import type { PatchData, Visit } from '../mlc/parts.js';
import type { MlcPlan } from '../mlc/plan.js';
import { MEHRSTELLEN_TERM, PRECONDITIONER } from './nested-boxes.js';
import { closedCube, closureOf } from './plan.js';
import type { PaperPlan } from './variant.js';

/** Multiplies by χ a block that holds a closed cube: by ½ for each face that a node is on. */
function halveFaces(machine: Machine, block: View, cells: number): void {
  for (const axis of AXES) {
    for (const position of [0, cells]) {
      const face = faceOf(block, axis, position);
      machine.copy(face, face, [1, cells + 1, cells + 1], 0.5);
    }
  }
}

/** χ of a closed cube. */
function indicator(machine: Machine, cells: number): View {
  return machine.once(`indicator ${cells}`, () => {
    const shape = shapeOf(closedCube(cells));
    const block = allocatePadded(machine, shape);
    machine.fill(block, shape, 1);
    halveFaces(machine, block, cells);
    return block;
  });
}

/** Adds `factor`·χ to a block that holds a closed cube. */
export function addIndicator(machine: Machine, block: View, cells: number, factor: number): void {
  machine.add(block, indicator(machine, cells), shapeOf(closedCube(cells)), factor);
}

/** One level's part in `paperData`. */
class WeightedLevel {
  /** The whole density on the patch at hand, with the strides of the patch's own block. */
  readonly whole: View;
  private readonly preconditioner: StencilOperator;
  private readonly finerPatches: TileSet;
  /** For each finer level, the nodes for which it gives the potential. */
  private readonly finerNodes: readonly BoxTree[];

  constructor(
    private readonly machine: Machine,
    private readonly plan: MlcPlan,
    private readonly level: number,
  ) {
    const { size } = plan.levels[level].tiling;
    this.whole = allocatePadded(
      machine,
      vec3((axis) => size[axis] + 1),
    );
    this.preconditioner = new StencilOperator(machine, PRECONDITIONER);
    this.finerPatches = new TileSet(plan.levels[level + 1]?.charged);
    this.finerNodes = plan.levels.slice(level + 1).map(({ tiling, targets }) => {
      const set = new TileSet(targets);
      return new BoxTree(coalesce(targets.flatMap((tile) => ownedParts(tiling, set, tile))));
    });
  }

  /** Equation (14). */
  precondition(target: View, closure: Box): void {
    const [planes, rows] = shapeOf(closure);
    for (let x = 0; x < planes; x++)
      this.preconditioner.apply(shifted(target, [x, 0, 0]).at, shifted(this.whole, [x, 0, 0]), rows, false);
  }

  /** Multiplies by χ − Σχ_k, over the finer patches k inside this one: equation (28). The base has no χ. */
  takeShare(density: View, closure: Box): void {
    const { machine, level, finerPatches } = this;
    if (level > 0) halveFaces(machine, density, shapeOf(closure)[0] - 1);
    const finer = this.plan.levels[level + 1];
    if (!finer) return;
    const isInside = (patch: Box): boolean =>
      level === 0 || shapeOf(overlap(patch, closure)).every((n) => n > 1);
    const patches: Box[] = [];
    eachNode(tileRange(finer.tiling, grow(refine(closure, finer.ratio), 1, 0)), (tile) => {
      const patch = sampled(closureOf(finer.tiling, tile), finer.ratio);
      if (finerPatches.has(tile) && isInside(patch)) patches.push(patch);
    });
    if (patches.length > 0) this.giveUp(density, closure, patches, finer.tiling.size[0] / finer.ratio);
  }

  private giveUp(density: View, closure: Box, patches: readonly Box[], cells: number): void {
    const { machine, level } = this;
    const shape = shapeOf(closure);
    const weights = machine.once(`share weights ${shape}`, () => allocatePadded(machine, shape));
    const [own, finer] = [
      level > 0 ? indicator(machine, shape[0] - 1) : undefined,
      indicator(machine, cells),
    ];
    // The weights are binary fractions, so where the finer patches take everything, exactly nothing is left.
    machine.zero(weights, shape);
    for (const patch of patches) {
      const part = overlap(patch, closure);
      machine.add(
        shifted(weights, minus(part.lo, closure.lo)),
        shifted(finer, minus(part.lo, patch.lo)),
        shapeOf(part),
      );
    }
    const { heap } = machine;
    for (let i = 0; i < shape[0]; i++) {
      for (let j = 0; j < shape[1]; j++) {
        const row = i * density.strides[0] + j * density.strides[1];
        for (let k = row; k < row + shape[2]; k++)
          heap[density.at + k] *= 1 - heap[weights.at + k] / (own ? heap[own.at + k] : 1);
      }
    }
  }

  /** Equation (15). Under finer patches, the potential is theirs, and so is the spacing in the term. */
  correct(potential: View, closure: Box, scale: number): void {
    const { machine, whole, level } = this;
    machine.add(potential, whole, shapeOf(closure), MEHRSTELLEN_TERM * scale);
    let refinement = 1;
    for (const [depth, nodes] of this.finerNodes.entries()) {
      const { ratio } = this.plan.levels[level + 1 + depth];
      const change = (MEHRSTELLEN_TERM * scale * (1 / ratio ** 2 - 1)) / refinement ** 2;
      refinement *= ratio;
      for (const index of nodes.meeting(refine(closure, refinement))) {
        const part = overlap(sampled(nodes.boxes[index], refinement), closure);
        const offset = minus(part.lo, closure.lo);
        if (!isEmpty(part))
          machine.add(shifted(potential, offset), shifted(whole, offset), shapeOf(part), change);
      }
    }
  }
}

/** Hands each patch its share of the density that `data` reads, and completes the potential that it writes. */
export function paperData<Args>(machine: Machine, plan: MlcPlan, data: PatchData<Args>): PatchData<Args> {
  const { mehrstellen } = (plan as PaperPlan).variant;
  const shares = plan.levels.map(({ demand }, level) =>
    demand === undefined ? undefined : new WeightedLevel(machine, plan, level),
  );
  const closure = ({ level, tile }: Visit<Args>): Box => grow(tileBox(plan.levels[level].tiling, tile), 0, 1);
  return {
    read(visit, density) {
      const [share, box] = [shares[visit.level] as WeightedLevel, closure(visit)];
      if (!data.read(visit, share.whole)) return false;
      const ghosts = +(mehrstellen === 'density');
      const read = shifted(share.whole, [-ghosts, -ghosts, -ghosts]);
      if (machine.measure(read, shapeOf(grow(box, ghosts))).magnitude === 0) return false;
      if (mehrstellen === 'density') share.precondition(density, box);
      else machine.copy(density, share.whole, shapeOf(box));
      share.takeShare(density, box);
      return true;
    },
    write(visit, owned, potential, density) {
      const share = shares[visit.level] as WeightedLevel;
      if (density && mehrstellen === 'potential') share.correct(potential, closure(visit), visit.scale);
      return data.write(visit, owned, potential, density && share.whole);
    },
  };
}
