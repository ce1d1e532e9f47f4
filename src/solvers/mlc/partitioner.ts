/** One rank's part of a plan: its patches, what it stores, and what it stores on behalf of others. */
import {
  type Box,
  boundingBox,
  eachNode,
  grow,
  isEmpty,
  minus,
  moved,
  overlap,
  plus,
  withRange,
} from '../../geometry/box.js';
import { TileSet, type Tiling, tileBox, tileRange } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import { addFor, type ByRank } from '../../runtime/copy-plan.js';
import { BaseSlabs } from './base-slabs.js';
import type { Owners } from './owners.js';
import type { Footprint, MlcPlan } from './plan.js';
import {
  facesMeeting,
  inOwnCharge,
  type LocalLevel,
  type LocalPart,
  NODES,
  ownChargeTiling,
  type Slot,
  type StoredNodes,
  unit,
} from './slots.js';

type PatchLists = Record<'sources' | 'targets' | 'kept', readonly Vec3[]>;

/** For each tile, the smallest box around all that it has been given. */
class SlotBounds {
  readonly slots: Slot[] = [];
  private readonly tiles: TileSet = new TileSet();

  include(tile: Vec3, box: Box): void {
    this.tiles.add(tile);
    const number = this.tiles.numberOf(tile) as number;
    const known = this.slots[number];
    this.slots[number] = { tile, box: known ? boundingBox([known.box, box]) : box };
  }
}

/** Works out a rank's part from its own patches and their neighbours. */
export class Partitioner {
  private readonly slabs: BaseSlabs;
  private readonly sets: readonly Record<'kept' | 'targets', TileSet>[];
  private readonly byRank: readonly Record<'sources' | 'targets' | 'kept', ByRank<Vec3>>[];

  constructor(
    private readonly plan: MlcPlan,
    private readonly owners: Owners,
    private readonly size: number,
  ) {
    this.slabs = new BaseSlabs(plan, size);
    this.sets = plan.levels.map(({ kept, targets }) => ({
      kept: new TileSet(size > 1 ? kept : []),
      targets: new TileSet(size > 1 ? targets : []),
    }));
    this.byRank = plan.levels.map(({ sources, targets, kept }, level) => {
      const group = (tiles: readonly Vec3[]): ByRank<Vec3> => {
        const groups: ByRank<Vec3> = new Map();
        for (const tile of tiles) addFor(groups, owners(level, tile), tile);
        return groups;
      };
      return { sources: group(sources), targets: group(targets), kept: group(kept) };
    });
  }

  partOf(rank: number): LocalPart {
    const own = this.byRank.map(({ sources, targets, kept }) => ({
      sources: sources.get(rank) ?? [],
      targets: targets.get(rank) ?? [],
      kept: kept.get(rank) ?? [],
    }));
    const parts = own.map(({ sources, targets }, level) => {
      const { slots, ...ghosts } = this.nodesOf(rank, level, own[level], own[level + 1]);
      const faces = this.facesOf(rank, level, level === 0 ? { sources: [], targets: [] } : own[level]);
      return {
        level: {
          sources,
          targets,
          tiling: this.nodeTiling(level),
          slab: level === 0 ? this.slabs.slabOf(rank) : undefined,
          slots: [...faces.slots, ...slots],
        },
        ghosts: { ...ghosts, faces: faces.ghosts },
      };
    });
    return {
      size: this.size,
      levels: parts.map(({ level }) => level),
      ghosts: parts.map(({ ghosts }) => ghosts),
    };
  }

  private nodeTiling(level: number): Tiling {
    return level > 0 ? this.plan.levels[level].tiling : this.slabs.tiling;
  }

  /** By node store, the boxes that a rank's patches add to on a level, and then those that they read. */
  private reach(
    level: number,
    own: PatchLists,
    finer: PatchLists | undefined,
  ): { added: Box[][]; read: Box[] } {
    const { plan } = this;
    const here = plan.levels[level];
    const inBase = (tiles: readonly Vec3[]): Box[] =>
      level === 0 ? tiles.map((tile) => tileBox(here.tiling, tile)) : [];
    if (!finer) return { added: [inBase(own.sources), []], read: inBase(own.targets) };
    const { tiling, ratio } = plan.levels[level + 1];
    const { coarseCharge, interpolated } = plan.footprints[level + 1] as Footprint;
    const corner = (tile: Vec3): Vec3 => vec3((axis) => tileBox(tiling, tile).lo[axis] / ratio);
    const corners = finer.sources.map(corner);
    const charges = corners.map((at) => moved(coarseCharge, at));
    const ownCharges =
      here.overlap === undefined ? [] : charges.map((box, i) => inOwnCharge(here, corners[i], box));
    return {
      added: [[...inBase(own.sources), ...charges], ownCharges],
      read: [...inBase(own.targets), ...finer.targets.map((tile) => moved(interpolated, corner(tile)))],
    };
  }

  /** The slots and ghosts of the two node stores. */
  private nodesOf(rank: number, level: number, own: PatchLists, finer: PatchLists | undefined) {
    const { base, levels } = this.plan;
    const tilings = [this.nodeTiling(level), ownChargeTiling(levels[level])];
    const stored = [new SlotBounds(), new SlotBounds()];
    const slab = this.slabs.slabOf(rank);
    if (level === 0 && !isEmpty(slab))
      eachNode(tileRange(tilings[0], slab), (tile) =>
        stored[0].include(tile, overlap(slab, tileBox(tilings[0], tile))),
      );
    for (const tile of own.kept) {
      stored[0].include(tile, tileBox(tilings[0], tile));
      if (levels[level].overlap !== undefined) stored[1].include(tile, tileBox(tilings[1], tile));
    }
    /** Nothing, for a tile that nobody stores. */
    const keeper = (tile: Vec3): number | undefined => {
      if (level === 0) return this.slabs.keeperOf(tileBox(tilings[0], tile).lo[0]);
      return this.sets[level].kept.has(tile) ? this.owners(level, tile) : undefined;
    };
    const borrow = (which: number, boxes: readonly Box[], places: ByRank<StoredNodes>): void => {
      const touched = new SlotBounds();
      for (const whole of boxes) {
        const box = level === 0 ? overlap(whole, base) : whole;
        if (isEmpty(box)) continue;
        eachNode(tileRange(tilings[which], box), (tile) => {
          if ((keeper(tile) ?? rank) !== rank)
            touched.include(tile, overlap(box, tileBox(tilings[which], tile)));
        });
      }
      for (const { tile, box } of touched.slots) {
        stored[which].include(tile, box);
        addFor(places, keeper(tile) as number, { store: NODES + which, tile, box });
      }
    };
    const [charge, potential]: ByRank<StoredNodes>[] = [new Map(), new Map()];
    if (this.size > 1) {
      const { added, read } = this.reach(level, own, finer);
      for (const [which, boxes] of added.entries()) borrow(which, boxes, charge);
      borrow(0, read, potential);
    }
    return { slots: stored.map(({ slots }) => slots), charge, potential };
  }

  private facesOf(
    rank: number,
    level: number,
    { sources, targets }: Pick<LocalLevel, 'sources' | 'targets'>,
  ) {
    const { plan } = this;
    const { tiling } = plan.levels[level];
    const ghosts: ByRank<StoredNodes> = new Map();
    const slots = AXES.map((axis) => {
      const face = (tile: Vec3): Box => {
        const closure = grow(tileBox(tiling, tile), 0, 1);
        return withRange(closure, axis, closure.lo[axis], closure.lo[axis] + 1);
      };
      const [stored, touched] = [new SlotBounds(), new SlotBounds()];
      for (const tile of targets.flatMap((target) => [target, plus(target, unit(axis))]))
        stored.include(tile, face(tile));
      if (this.size === 1 || sources.length === 0) return stored.slots;
      const { corrected } = plan.footprints[level] as Footprint;
      for (const { lo, hi } of sources.map((source) => tileBox(tiling, source))) {
        for (const position of [lo[axis], hi[axis]]) {
          const plane = withRange(moved(corrected, lo), axis, position, position + 1);
          eachNode(facesMeeting(tiling, plane, axis), (tile) =>
            touched.include(tile, overlap(face(tile), plane)),
          );
        }
      }
      for (const { tile, box } of touched.slots) {
        const sides = [tile, minus(tile, unit(axis))].filter((side) => this.sets[level].targets.has(side));
        for (const other of new Set(sides.map((side) => this.owners(level, side)))) {
          if (other === rank) continue;
          stored.include(tile, box);
          addFor(ghosts, other, { store: axis, tile, box });
        }
      }
      return stored.slots;
    });
    return { slots, ghosts };
  }
}
