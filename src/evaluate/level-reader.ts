/**
 * Reads any box of any level into the heap, whatever the cut into boxes. `amr/fill-patch.ts` does that for a solver's
 * density, by a plan that is made beforehand. Here boxes are asked for at will, and the ghosts of a potential differ.
 */
import { type Image, imageOf, inverseOf, isMirrored } from '../amr/images.js';
import type { Placed } from '../amr/level-data.js';
import { type Box, boundingBox, grow, isEmpty, meets, overlap, shapeOf } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { vec3 } from '../geometry/vectors.js';
import { GRADIENTS } from '../kernels/loops/differences.js';
import { pitchFor, range } from '../kernels/loops/strip.js';
import { type ArrayRef, shifted, type View } from '../kernels/machine.js';
import type { RowMatrix, Terms } from '../kernels/row-matrix.js';
import { AxisOperator } from '../numerics/axis-operator.js';
import { tangentsOf } from '../numerics/stencils.js';
import { copyCommon, fillCommon, layersOf, partOf, stacked } from './blocks.js';
import { extrapolateInto } from './extrapolation.js';
import { FOR_COARSE_SIDE, FOR_GHOSTS, type InterfaceFace, SAFE_FINE_SAMPLES } from './interfaces.js';
import { holds } from './levels.js';
import { shellOf } from './shell-boxes.js';
import { GHOSTS } from './stencil.js';
import type { Workspace } from './workspace.js';

/** A potential's ghosts follow `interfaces.ts`. Those of a density's points or means are plain interpolants. */
export type Quantity = 'potential' | 'points' | 'means';

/** The coarse samples that a ten-point interpolant takes on each side. */
const TANGENT_REACH: number = 5;
/** The most heap cells that hold finished tiles: 64 MiB. */
const MOST_KEPT: number = 2 ** 23;

/** Tiles with their ghosts, in a ring in which new ones overwrite the oldest. */
class KeptTiles {
  readonly blocks: Map<string, Placed & { readonly written: number }> = new Map();
  owner: unknown;
  written: number = 0;
  readonly at: number;
  readonly cells: number;

  constructor(workspace: Workspace) {
    const boxes = workspace.lattice.levels.flatMap((_, depth) => workspace.paddedTiles(depth).boxes);
    this.cells = Math.min(
      MOST_KEPT,
      boxes.reduce((sum, box) => sum + cellsFor(box), 0),
    );
    this.at = workspace.machine.allocate(this.cells);
  }

  find(key: string): Placed | undefined {
    const block = this.blocks.get(key);
    return block && this.written - block.written <= this.cells ? block : undefined;
  }

  add(key: string, box: Box): Placed {
    const left = this.cells - (this.written % this.cells);
    if (cellsFor(box) > left) this.written += left;
    const { written } = this;
    const view = { at: this.at + (written % this.cells), strides: AxisOperator.strides(shapeOf(box)) };
    this.written += cellsFor(box);
    this.blocks.set(key, { box, view, written });
    return { box, view };
  }
}

function cellsFor(box: Box): number {
  const [planes, rows, columns] = shapeOf(box);
  return (planes * rows + 8) * pitchFor(columns);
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

/** The planes that `limitGhosts` takes, from a face's coarse layers and then its fine ones. */
function ghostRows(face: InterfaceFace): Terms[] {
  const { coarse } = FOR_GHOSTS;
  const ghosts = (fine: number): Float64Array[] =>
    range(GHOSTS).map((m) => face.weightsAt({ coarse, fine }, m + 1)[0]);
  const safe = ghosts(Math.min(face.thickness, SAFE_FINE_SAMPLES));
  const gains = ghosts(face.thickness).map((row, m) => row.map((weight, n) => weight - (safe[m][n] ?? 0)));
  const rise = (other: number): Terms => [
    [coarse, 1],
    [other, -1],
  ];
  return [
    ...[...safe, ...gains].map((row): Terms => Array.from(row, (weight, n) => [n, weight])),
    rise(0),
    rise(face.thickness > 1 ? coarse + 1 : 0),
  ];
}

export class LevelReader {
  private readonly arrays: readonly (readonly ArrayRef[])[];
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
    this.arrays = workspace.lattice.levels.map(({ firstId, boxes }) =>
      arrays.slice(firstId, firstId + boxes.length),
    );
  }

  /** Loads a level's own samples and their images, and leaves the rest of the block as it is. */
  load(depth: number, block: Placed): void {
    const { workspace } = this;
    const { machine, lattice } = workspace;
    const level = lattice.levels[depth];
    const shell = depth === 0 && this.shell ? shellOf(workspace) : undefined;
    const source = shell?.hull ?? level.hull;
    for (const image of lattice.images(level, source, block.box)) {
      const whole = seenThrough(block, image);
      if (!meets(whole.box, source)) continue;
      const part = partOf(whole, overlap(whole.box, source));
      // The shell is worked out at this call, which may move the heap, so nothing is loaded before it.
      if (shell && this.shell && !holds(level.hull, part.box)) shell.data.load(this.shell(), part);
      if (image.sign > 0) workspace.boxes(depth).load(this.arrays[depth], part);
      else {
        const own = shell
          ? [part.box]
          : level.tree.meeting(part.box).map((n) => overlap(level.boxes[n], part.box));
        for (const box of own) {
          const piece = partOf(part, box);
          workspace.boxes(depth).load(this.arrays[depth], piece);
          machine.copy(piece.view, piece.view, shapeOf(box), -1);
        }
      }
    }
  }

  /** Stores the part of a block that the level has, also across periodic edges. */
  store(depth: number, block: Placed): void {
    const { lattice } = this.workspace;
    const level = lattice.levels[depth];
    for (const image of lattice.images(level, level.hull, block.box)) {
      if (!isMirrored(image))
        this.workspace.boxes(depth).store(this.arrays[depth], seenThrough(block, image));
    }
  }

  /** Fills a block that has contiguous rows. Values are good up to `GHOSTS` outside the domain, and finite beyond. */
  read(depth: number, block: Placed): void {
    const { workspace } = this;
    const { machine, lattice } = workspace;
    const gaps = lattice.levels[depth].outline.uncovered(block.box);
    if (gaps.length === 0 || (depth === 0 && this.shell)) {
      const reach = grow(lattice.bounds, GHOSTS);
      for (const gap of gaps) if (!holds(reach, gap)) fillCommon(machine, block, gap, 0);
      this.load(depth, block);
      return;
    }
    const padded = workspace.paddedTiles(depth);
    // Outside the domain, a tile's ghosts are good only near its own samples.
    const isServed = (gap: Box): boolean =>
      padded.uncovered(gap).length === 0 && lattice.outside(lattice.levels[depth], gap).length === 0;
    if (!gaps.every(isServed)) {
      this.build(depth, block.box, () => block);
      return;
    }
    for (const index of new Set(gaps.flatMap((gap) => padded.meeting(gap))))
      copyCommon(machine, this.tile(depth, index), block);
    this.load(depth, block);
  }

  /** A tile with its ghosts. It is kept for a while, but may be gone after the next call. */
  tile(depth: number, index: number): Placed {
    return this.kept.find(`${depth} ${index}`) ?? this.buildTile(depth, index).block;
  }

  /** Also gives the coarser samples that the ghosts came from. A tile that is not to be kept lies in scratch. */
  buildTile(depth: number, index: number, keeps: boolean = true): { block: Placed; coarse?: Placed } {
    const { workspace } = this;
    const box = workspace.paddedTiles(depth).boxes[index];
    return this.build(depth, box, () =>
      keeps ? this.kept.add(`${depth} ${index}`, box) : workspace.block('tile', box),
    );
  }

  /**
   * Applies `normal` across a face, to the samples `section` of level `to`. Its first terms are layers of the other
   * level, which are resampled from `other` along the face. Its last are layers of level `to`, which `own` loads.
   */
  across(
    face: InterfaceFace,
    other: Placed,
    to: number,
    section: Box,
    layers: LayerCounts,
    normal: RowMatrix,
    own: (block: Placed) => void,
  ): View {
    const { workspace } = this;
    const { machine, lattice } = workspace;
    const { axis, outward, depth } = face;
    const tangents = tangentsOf(axis);
    const isToFine = to === depth;
    const from = isToFine ? depth - 1 : depth;
    const [fromLevel, toLevel] = [lattice.levels[from], lattice.levels[to]];
    const below = isToFine
      ? lattice.around(section, toLevel, fromLevel)
      : lattice.within(section, toLevel, fromLevel);
    const start = (isFine: boolean): [number, number] =>
      isFine ? [face.last, -outward] : [face.nearest, outward];
    const wanted = layersOf(grow(below, TANGENT_REACH), axis, ...start(!isToFine), layers.other);
    const source = overlap(wanted, other.box);
    const extent = shapeOf(source);
    const shape: Vec3 = [layers.other, extent[tangents[0]], extent[tangents[1]]];
    const stack = workspace.block('face', { lo: [0, 0, 0], hi: shape }).view;
    copyCommon(machine, other, stacked(stack, source, axis, start(!isToFine)[1]));
    const along = tangents.map((tangent) => workspace.rows('between', tangent, source, from, section, to));
    return workspace.operator.apply(stack.at, shape, [normal, ...along], (pass, _, planes) => {
      if (pass !== 1) return;
      const [first, direction] = start(isToFine);
      const box = layersOf(section, axis, first, direction, layers.own);
      own(stacked(shifted(planes, [layers.other, 0, 0]), box, axis, direction));
    });
  }

  private get kept(): KeptTiles {
    const kept = this.workspace.once('kept tiles', () => new KeptTiles(this.workspace));
    if (kept.owner !== this.identity) {
      kept.blocks.clear();
      kept.written = 0;
      kept.owner = this.identity;
    }
    return kept;
  }

  /** `place` is asked for room only after the coarser levels have been read, since that may overwrite kept tiles. */
  private build(depth: number, box: Box, place: () => Placed): { block: Placed; coarse?: Placed } {
    const { workspace } = this;
    const { machine, lattice } = workspace;
    const level = lattice.levels[depth];
    const isWhole = level.outline.uncovered(box).length === 0;
    const coarse = depth > 0 && !isWhole ? this.readBelow(depth, box) : undefined;
    const block = place();
    if (coarse) {
      const kind = this.quantity === 'means' ? 'mean' : 'between';
      copyCommon(machine, workspace.resample(kind, coarse, depth - 1, box, depth), block);
    }
    this.load(depth, block);
    if (coarse && this.quantity === 'potential') {
      for (const face of workspace.interface(depth).meeting(grow(box, GHOSTS)))
        if (meets(face.slab, box)) this.fillGhosts(face, coarse, block);
    }
    const holes = isWhole || (depth === 0 && this.shell) ? [] : lattice.outside(level, box);
    if (holes.length > 0) extrapolateInto(machine.heap, block, holes);
    return { block, coarse };
  }

  /** What the ghosts in `box`, and the stencils on the coarse side of its faces, take from the level below. */
  private readBelow(depth: number, box: Box): Placed {
    const { workspace } = this;
    const { lattice } = workspace;
    const under = (part: Box): Box => lattice.around(part, lattice.levels[depth], lattice.levels[depth - 1]);
    const inner = grow(box, -GHOSTS);
    const needs = [grow(under(box), FOR_GHOSTS.coarse)];
    if (!isEmpty(inner)) needs.push(grow(under(inner), FOR_COARSE_SIDE.coarse + 1));
    const coarse = workspace.block(`below ${depth}`, boundingBox(needs));
    this.read(depth - 1, coarse);
    return coarse;
  }

  private fillGhosts(face: InterfaceFace, coarse: Placed, block: Placed): void {
    const { workspace } = this;
    const { machine } = workspace;
    const { axis, outward, depth, last } = face;
    const stencil = { ...FOR_GHOSTS, fine: face.thickness };
    const normal = workspace.matrix(`ghosts ${face.ratio} ${face.gap} ${stencil.fine}`, () =>
      ghostRows(face),
    );
    const slab = layersOf(overlap(face.slab, block.box), axis, last + outward, outward, GHOSTS);
    const layers = { other: stencil.coarse, own: stencil.fine };
    const planes = this.across(face, coarse, depth, slab, layers, normal, (fine) => {
      if (holds(block.box, fine.box)) copyCommon(machine, block, fine);
      else this.load(depth, fine);
    });
    machine.use(GRADIENTS).limitGhosts(planes.at, planes.strides[0]);
    const ghosts = stacked(planes, slab, axis, outward);
    for (const part of face.ghosts) copyCommon(machine, ghosts, block, part);
  }
}

interface LayerCounts {
  readonly other: number;
  readonly own: number;
}
