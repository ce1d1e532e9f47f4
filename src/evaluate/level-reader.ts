/**
 * Reads any box of any level into the heap, whatever the cut into boxes. `amr/fill-patch.ts` does that for a solver's
 * density, by a plan that is made beforehand. Here boxes are asked for at will, and the ghosts of a potential differ.
 * The geometry of a block is worked out once for as long as that object lives, so a time loop only replays it.
 */
import { Copier, type CopyList } from '../amr/copy-list.js';
import { type Image, imageOf, inverseOf } from '../amr/images.js';
import type { Placed } from '../amr/level-data.js';
import { type Box, boundingBox, grow, isEmpty, meets, overlap, shapeOf } from '../geometry/box.js';
import { vec3 } from '../geometry/vectors.js';
import { type ArrayRef, shifted, type View } from '../kernels/machine.js';
import { copyCommon, fillCommon, partOf } from './blocks.js';
import { extrapolateInto } from './extrapolation.js';
import { fillGhosts } from './face-stencils.js';
import { FOR_COARSE_SIDE, FOR_GHOSTS } from './interfaces.js';
import { KeptTiles } from './kept-tiles.js';
import { loadsOf, storesOf } from './level-copies.js';
import { holds } from './levels.js';
import { shellOf } from './shell-boxes.js';
import { GHOSTS } from './stencil.js';
import type { Workspace } from './workspace.js';

/** A potential's ghosts follow `interfaces.ts`. Those of a density's points or means are plain interpolants. */
export type Quantity = 'potential' | 'points' | 'means';

/** How a block gets its samples and its ghosts. */
interface BlockRecipe {
  /** The coarser samples that the ghosts come from, unless the level covers the block. */
  readonly coarse?: Placed;
  /** Kernels that interpolate those to the whole block, and that mend the ghosts once its own samples are there. */
  readonly interpolate?: () => void;
  readonly mend?: () => void;
  /** Fine samples beyond the block that `mend` needs. */
  readonly beyond: readonly Placed[];
  /** Its parts outside the domain. */
  readonly holes: readonly Box[];
}

/** The same cells, as the samples of which the block's are images. */
function seenThrough({ box, view }: Placed, image: Image): Placed {
  const { flip } = image;
  const shape = shapeOf(box);
  const { at } = shifted(
    view,
    vec3((axis) => (flip[axis] > 0 ? 0 : shape[axis] - 1)),
  );
  const strides = vec3((axis) => flip[axis] * view.strides[axis]);
  return { box: imageOf(box, inverseOf(image)), view: { at, strides } };
}

export class LevelReader {
  private readonly copier: Copier;
  private readonly identity: object = {};

  /**
   * `arrays` has one for each box, coarsest first. `shell` gives the values on `shellOf(workspace)`, for a base level
   * that is one box. Without it, values outside the domain are extrapolated.
   */
  constructor(
    readonly workspace: Workspace,
    arrays: readonly ArrayRef[],
    private readonly quantity: Quantity,
    private readonly shell?: () => readonly ArrayRef[],
  ) {
    this.copier = new Copier(workspace.machine, (id) => arrays[id], 0);
  }

  /** Loads a level's own samples and their images, and leaves the rest of the block as it is. */
  load(depth: number, block: Placed): void {
    if (depth === 0 && this.shell) this.loadShell(block, this.shell);
    this.copier.load(loadsOf(this.workspace.lattice, depth, block.box), 0, block.view);
  }

  /** Stores the part of a block that the level has, also across periodic edges. */
  store(depth: number, { box, view }: Placed): void {
    this.storeBy(storesOf(this.workspace.lattice, depth, box, [box]), view);
  }

  storeBy(stores: CopyList, view: View): void {
    this.copier.store(stores, 0, view);
  }

  /** Fills a block that has contiguous rows. Values are good up to `GHOSTS` outside the domain, and finite beyond. */
  read(depth: number, block: Placed): void {
    const { machine, lattice } = this.workspace;
    const gaps = lattice.levels[depth].outline.uncovered(block.box);
    if (gaps.length === 0 || (depth === 0 && this.shell)) {
      const reach = grow(lattice.bounds, GHOSTS);
      for (const gap of gaps) if (!holds(reach, gap)) fillCommon(machine, block, gap, 0);
      this.load(depth, block);
    } else this.readWithGhosts(depth, block);
  }

  /** A tile with its ghosts. It is kept for a while, but may be gone after the next call. */
  tile(depth: number, index: number): Placed {
    const box = this.workspace.paddedTiles(depth).boxes[index];
    return (
      KeptTiles.of(this.workspace, this.identity).find(box) ?? this.keep(this.buildTile(depth, index).block)
    );
  }

  /** A tile with its ghosts, and the coarser samples that those came from. Both lie in the same scratch every time. */
  buildTile(depth: number, index: number): { block: Placed; coarse?: Placed } {
    const { workspace } = this;
    const box = workspace.paddedTiles(depth).boxes[index];
    const block = workspace.about(box, this.quantity, () => workspace.block('tile', box));
    return { block, coarse: this.build(depth, block) };
  }

  /** Puts a copy of a block of `buildTile` where `tile` finds it. */
  keep(block: Placed): Placed {
    const copy = KeptTiles.of(this.workspace, this.identity).add(block.box);
    copyCommon(this.workspace.machine, block, copy);
    return copy;
  }

  private loadShell(block: Placed, values: () => readonly ArrayRef[]): void {
    const { machine, lattice } = this.workspace;
    const { hull, data } = shellOf(this.workspace);
    for (const image of lattice.images(lattice.levels[0], hull, block.box)) {
      const whole = seenThrough(block, image);
      if (!meets(whole.box, hull)) continue;
      const part = partOf(whole, overlap(whole.box, hull));
      if (holds(lattice.bounds, part.box)) continue;
      // The shell is worked out at this call, which may move the heap, so nothing is loaded before it.
      data.load(values(), part);
      if (image.sign < 0) machine.copy(part.view, part.view, shapeOf(part.box), -1);
    }
  }

  /** `load`, for a block that comes again. */
  private reload(depth: number, block: Placed): void {
    const { workspace } = this;
    if (depth === 0 && this.shell) this.loadShell(block, this.shell);
    const loads = workspace.about(block, 'loads', () => loadsOf(workspace.lattice, depth, block.box));
    this.copier.load(loads, 0, block.view);
  }

  private readWithGhosts(depth: number, block: Placed): void {
    const { workspace } = this;
    const donors = workspace.about(block, 'donors', () => this.donorsOf(depth, block.box));
    if (!donors) {
      this.build(depth, block);
      return;
    }
    for (const [index, part] of donors) copyCommon(workspace.machine, this.tile(depth, index), block, part);
    this.reload(depth, block);
  }

  /** The tiles whose ghosts fill the gaps in a box, each with the part that it gives. Nothing if they fall short. */
  private donorsOf(depth: number, box: Box): Map<number, Box> | false {
    const { lattice } = this.workspace;
    const padded = this.workspace.paddedTiles(depth);
    const donors = new Map<number, Box>();
    for (const gap of lattice.levels[depth].outline.uncovered(box)) {
      // Outside the domain, a tile's ghosts are good only near its own samples.
      if (!padded.covers(gap) || lattice.outside(lattice.levels[depth], gap).length > 0) return false;
      for (const index of padded.meeting(gap)) {
        const [part, known] = [overlap(gap, padded.boxes[index]), donors.get(index)];
        donors.set(index, known ? boundingBox([part, known]) : part);
      }
    }
    return donors;
  }

  /** Fills a block from its own level and the one below, and returns what it read of that. */
  private build(depth: number, block: Placed): Placed | undefined {
    const { workspace } = this;
    const recipe = workspace.about(block, 'recipe', () => this.recipeFor(depth, block));
    const { coarse, holes } = recipe;
    if (coarse && depth === 1 && this.shell) this.read(0, coarse);
    else if (coarse) this.readWithGhosts(depth - 1, coarse);
    recipe.interpolate?.();
    for (const part of [block, ...recipe.beyond]) this.reload(depth, part);
    recipe.mend?.();
    if (holes.length > 0) extrapolateInto(workspace.machine.heap, block, holes);
    return coarse;
  }

  private recipeFor(depth: number, block: Placed): BlockRecipe {
    const { workspace } = this;
    const { machine, lattice } = workspace;
    const { box } = block;
    const level = lattice.levels[depth];
    const beyond: Placed[] = [];
    if (level.outline.covers(box)) return { beyond, holes: [] };
    const holes = depth === 0 && this.shell ? [] : lattice.outside(level, box);
    if (depth === 0) return { beyond, holes };

    const coarse = workspace.block(`below ${depth}`, this.boxBelow(depth, box));
    const kind = this.quantity === 'means' ? 'mean' : 'between';
    const interpolate = workspace.record(() =>
      copyCommon(machine, workspace.resample(kind, coarse, depth - 1, box, depth), block),
    );
    if (this.quantity !== 'potential') return { coarse, interpolate, beyond, holes };

    const fineOn = (layers: Box): Placed => {
      if (holds(box, layers)) return block;
      beyond.push(workspace.block(`beyond ${beyond.length}`, layers));
      return beyond[beyond.length - 1];
    };
    const mend = workspace.record(() => {
      for (const face of workspace.interface(depth).meeting(grow(box, GHOSTS)))
        if (face.ghosts.some((part) => meets(part, box))) fillGhosts(workspace, face, coarse, block, fineOn);
    });
    return { coarse, interpolate, mend, beyond, holes };
  }

  /** What the ghosts in `box`, and the stencils on the coarse side of its faces, take from the level below. */
  private boxBelow(depth: number, box: Box): Box {
    const { lattice } = this.workspace;
    const under = (part: Box): Box => lattice.around(part, lattice.levels[depth], lattice.levels[depth - 1]);
    const inner = grow(box, -GHOSTS);
    const needs = [grow(under(box), FOR_GHOSTS.coarse)];
    if (!isEmpty(inner)) needs.push(grow(under(inner), FOR_COARSE_SIDE.coarse + 1));
    return boundingBox(needs);
  }
}
