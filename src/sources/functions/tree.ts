/** Levels of blocks, each twice as fine as the one before. It knows their errors and their samples. */

import { allocateValues } from '../../base/allocate.js';
import {
  type Box,
  boundingBox,
  boxAt,
  coalesce,
  eachNode,
  grow,
  isEmpty,
  minus,
  overlap,
  shapeOf,
  volumeOf,
  ZERO,
} from '../../geometry/box.js';
import { CORNERS, TileSet, type Tiling, tileBox, tileRange } from '../../geometry/tiling.js';
import type { Hierarchy, Vec3 } from '../../geometry/types.js';
import { pointCount, vec3 } from '../../geometry/vectors.js';
import { copyBetween } from '../../kernels/array-blocks.js';
import { denseStrides, shifted } from '../../kernels/machine.js';
import { BLOCK, BLOCK_SHAPE, GROUP, GROUPS, RECORD } from './indicator.js';

export interface BlockAddress {
  readonly level: number;
  readonly index: Vec3;
}

export interface TreeBlock extends BlockAddress {
  readonly record: Float64Array;
  /** Bounds the nodes for which the next level has been asked. */
  flagged?: Box;
}

/** Nodes of a block, with the error that is expected there. */
export interface Spot {
  readonly block: TreeBlock;
  readonly nodes: Box;
  readonly error: number;
}

const BLOCKS: Tiling = { origin: ZERO, size: [BLOCK, BLOCK, BLOCK] };
const halved = (node: Vec3): Vec3 => vec3((axis) => Math.floor(node[axis] / 2));
const doubled = ({ lo, hi }: Box): Box => ({
  lo: vec3((axis) => 2 * lo[axis]),
  hi: vec3((axis) => 2 * hi[axis]),
});
const holds = (outer: Box | undefined, inner: Box): boolean =>
  outer !== undefined &&
  !isEmpty(overlap(outer, inner)) &&
  volumeOf(overlap(outer, inner)) === volumeOf(inner);

export class RefinementTree {
  readonly levels: {
    readonly indices: TileSet;
    readonly blocks: TreeBlock[];
    readonly samples: Float64Array[];
  }[] = [];

  /** The coarsest level has `cells` of size `step` from `origin` on. Refinement reaches `buffer` nodes past a spot. */
  constructor(
    readonly origin: Vec3,
    private readonly step: number,
    private readonly cells: Vec3,
    private readonly buffer: number,
  ) {}

  get blocks(): TreeBlock[] {
    return this.levels.flatMap(({ blocks }) => blocks);
  }

  stepOf(level: number): number {
    return this.step / 2 ** level;
  }

  positionOf(level: number, node: Vec3): Vec3 {
    return vec3((axis) => this.origin[axis] + node[axis] * this.stepOf(level));
  }

  coarsestPlaces(): BlockAddress[] {
    return TileSet.meeting(BLOCKS, [this.bounds(0)]).tiles.map((index) => ({ level: 0, index }));
  }

  add(block: TreeBlock, samples: Float64Array): void {
    this.levels[block.level] ??= { indices: new TileSet(), blocks: [], samples: [] };
    this.levels[block.level].samples.push(samples);
    this.levels[block.level].indices.add(block.index);
    this.levels[block.level].blocks.push(block);
  }

  /** The groups of nodes whose error exceeds `least`, and that no finer level has been asked for. */
  spotsAbove(least: number): Spot[] {
    return this.blocks.flatMap((block) => {
      const spots: Spot[] = [];
      for (let group = 0; group < GROUPS ** 3; group++) {
        const error = block.record[RECORD.errors + group];
        if (!(error > least)) continue;
        const within = [Math.floor(group / GROUPS ** 2), Math.floor(group / GROUPS) % GROUPS, group % GROUPS];
        const lo = vec3((axis) => BLOCK * block.index[axis] + GROUP * within[axis]);
        const nodes = boxAt(lo, [GROUP, GROUP, GROUP]);
        if (!holds(block.flagged, nodes)) spots.push({ block, nodes, error });
      }
      return spots;
    });
  }

  /** The node at a position on the finest level there. */
  finestAt(position: Vec3): Pick<Spot, 'block' | 'nodes'> {
    for (let level = this.levels.length - 1; ; level--) {
      const node = vec3((axis) => Math.floor((position[axis] - this.origin[axis]) / this.stepOf(level)));
      const nodes = boxAt(node, [1, 1, 1]);
      const block = this.find({ level, index: tileRange(BLOCKS, nodes).lo });
      if (block || level === 0) return { block: block as TreeBlock, nodes };
    }
  }

  /** Flags nodes, and those under them on the coarser levels. Returns the blocks that this needs and it lacks. */
  flag(spots: readonly Pick<Spot, 'block' | 'nodes'>[]): BlockAddress[] {
    const changed = new Set<TreeBlock>();
    for (const spot of spots) {
      let { nodes } = spot;
      for (let block: TreeBlock | undefined = spot.block; block && !holds(block.flagged, nodes); ) {
        block.flagged = boundingBox([block.flagged ?? nodes, nodes]);
        changed.add(block);
        nodes = { lo: halved(block.flagged.lo), hi: halved(grow(block.flagged, 1).hi) };
        block = this.find({ level: block.level - 1, index: halved(block.index) });
      }
    }
    const wanted = this.levels.map(() => new TileSet());
    for (const { level, flagged } of changed) {
      const fine = overlap(doubled(grow(flagged as Box, this.buffer)), this.bounds(level + 1));
      if (!isEmpty(fine)) eachNode(tileRange(BLOCKS, fine), (index) => wanted[level].add(index));
    }
    return wanted
      .flatMap(({ tiles }, level) => tiles.map((index) => ({ level: level + 1, index })))
      .filter((place) => !this.find(place));
  }

  /** Roughly max|φ| for ∇²φ = ρ, from the charges of the octants that are not refined. It errs on the low side. */
  roughPeak(): number {
    const leaves = this.blocks.flatMap(({ level, index, record }) =>
      CORNERS.flatMap((corner, octant) => {
        const child = vec3((axis) => 2 * index[axis] + corner[axis]);
        if (record[RECORD.peaks + octant] === 0 || this.find({ level: level + 1, index: child })) return [];
        const step = this.stepOf(level);
        return {
          centre: this.positionOf(
            level,
            vec3((axis) => ((child[axis] + 0.5) * BLOCK) / 2),
          ),
          charge: record[RECORD.sums + octant] * step ** 3,
          // A uniform cube's potential at its centre is that of its charge at 0.42 of its side.
          core: 0.21 * BLOCK * step,
          // No potential is smaller than this and has such a Laplacian.
          least: (record[RECORD.peaks + octant] * step ** 2) / 12,
        };
      }),
    );
    const potentialAt = ([x, y, z]: Vec3): number =>
      leaves.reduce((sum, { centre: [a, b, c], charge, core }) => {
        return sum + charge / Math.max(core, Math.sqrt((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2));
      }, 0) /
      (4 * Math.PI);
    const strongest = leaves
      .sort((a, b) => Math.abs(b.charge) / b.core - Math.abs(a.charge) / a.core)
      .slice(0, 16);
    const peak = Math.max(0, ...strongest.map(({ centre }) => Math.abs(potentialAt(centre))));
    return leaves.reduce((most, { least }) => Math.max(most, least), peak);
  }

  /** Moves the blocks' samples into few boxes of nodes, which share their faces. */
  takeHierarchy(): Hierarchy {
    const levels = this.levels.map(({ indices, samples }, level) => {
      const blocks = samples.splice(0);
      const cells = coalesce(
        indices.tiles.map((index) => overlap(tileBox(BLOCKS, index), this.bounds(level))),
      );
      return cells.map((box) => {
        const nodes = grow(box, 0, 1);
        const shape = shapeOf(nodes);
        const values = allocateValues(volumeOf(nodes));
        eachNode(tileRange(BLOCKS, box), (index) => {
          const part = overlap(nodes, grow(tileBox(BLOCKS, index), 0, 1));
          const target = shifted({ at: 0, strides: denseStrides(shape) }, minus(part.lo, nodes.lo));
          const source = { at: 0, strides: denseStrides(BLOCK_SHAPE) };
          copyBetween(values, target, blocks[indices.numberOf(index) as number], source, shapeOf(part));
        });
        return { shape, spacing: this.stepOf(level), origin: this.positionOf(level, box.lo), values };
      });
    });
    return { centering: 'node', levels };
  }

  /** An upper bound on the nodes of the boxes, if there were `more` blocks. */
  pointsWith(more: number): number {
    const finer = this.levels.slice(1).reduce((sum, { blocks }) => sum + blocks.length, more);
    return pointCount(vec3((axis) => this.cells[axis] + 1)) + finer * (BLOCK + 1) ** 3;
  }

  private bounds(level: number): Box {
    return { lo: ZERO, hi: vec3((axis) => this.cells[axis] * 2 ** level) };
  }

  private find({ level, index }: BlockAddress): TreeBlock | undefined {
    const number = this.levels[level]?.indices.numberOf(index);
    return number === undefined ? undefined : this.levels[level].blocks[number];
  }
}
