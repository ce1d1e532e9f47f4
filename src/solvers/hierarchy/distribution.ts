/** Which rank has which patch, where its values lie, and the copies that this rank's patches make. */

import { type Copy, type CopyList, packCopies, type StoredBlock } from '../../amr/copy-list.js';
import {
  type Found,
  firstCover,
  ImageSearch,
  ITSELF,
  isMirrored,
  refinedConditions,
} from '../../amr/images.js';
import { centreOffset, footprint, prolongation, type Sampling } from '../../amr/transfers.js';
import { type Box, grow, isEmpty, meets, overlap, subtract, volumeOf } from '../../geometry/box.js';
import type { BoxRanks, Lattice } from '../../geometry/nesting.js';
import { vec3 } from '../../geometry/vectors.js';
import { total } from '../../numerics/reductions.js';
import { coveredSamples } from './given.js';
import { type HierarchyPlan, type PatchLevel, trustedPart } from './plan.js';
import { ARRAYS, type CopyPurpose, type Output, type OwnPatch, type RankLevel } from './spec.js';

/** The rank that solves the root. */
export const ROOT_RANK: number = 0;

export interface RankPlace {
  readonly rank: number;
  readonly size: number;
  readonly boxRanks?: BoxRanks;
}

/** Where a patch's values lie. */
export type PatchStores = Pick<OwnPatch, 'density' | 'potential' | 'coarse'>;

export interface Stores {
  /** By level and patch, for all ranks. */
  readonly blocks: readonly (readonly PatchStores[])[];
  /** Of this rank's arrays, by their numbers. */
  readonly lengths: readonly number[];
  /** By lattice. */
  readonly searches: readonly ImageSearch[];
}

/** Each patch goes to the rank with most of its cells, as long as that keeps the level's work even. */
function ownersOf(
  { patches, lattice }: PatchLevel,
  searches: readonly ImageSearch[],
  { size, boxRanks }: RankPlace,
): number[] {
  const owners = patches.map(() => 0);
  if (size === 1) return owners;
  const costs = patches.map(({ block }) => volumeOf(block));
  const fair = total(costs) / size;
  const loads = new Array<number>(size).fill(0);
  for (const patch of [...patches.keys()].sort((a, b) => costs[b] - costs[a])) {
    const held = new Map<number, number>();
    if (boxRanks && lattice !== undefined) {
      for (const { index, box } of searches[lattice].within(patches[patch].core)) {
        const rank = boxRanks[lattice][index];
        held.set(rank, (held.get(rank) ?? 0) + volumeOf(box));
      }
    }
    const home = [...held].sort((a, b) => b[1] - a[1]).find(([rank]) => loads[rank] + costs[patch] <= fair);
    owners[patch] = home?.[0] ?? loads.indexOf(Math.min(...loads));
    loads[owners[patch]] += costs[patch];
  }
  return owners;
}

export function planStores(plan: HierarchyPlan, lattices: readonly Lattice[], place: RankPlace): Stores {
  const { sampling, conditions } = plan.options;
  let refinement = 1;
  const searches = lattices.map(({ ratio, boxes }) => {
    refinement *= ratio;
    return new ImageSearch(boxes, refinedConditions(conditions, refinement));
  });
  const ends = Array.from({ length: place.size }, () => new Array<number>(ARRAYS.boxes).fill(0));
  const reserve = (rank: number, array: number, box: Box): StoredBlock => {
    ends[rank][array] += volumeOf(box);
    return { box, rank, array, at: ends[rank][array] - volumeOf(box) };
  };
  if (plan.root) reserve(ROOT_RANK, ARRAYS.root, plan.root);
  const blocks = plan.levels.map((level) => {
    const transfer = prolongation(sampling, level.ratio);
    return ownersOf(level, searches, place).map((rank, patch) => {
      const { core, solved, block } = level.patches[patch];
      return {
        density: reserve(rank, ARRAYS.density, block),
        potential: reserve(rank, ARRAYS.potential, solved),
        coarse: reserve(
          rank,
          ARRAYS.coarse,
          level === plan.levels[0] ? { lo: core.lo, hi: core.lo } : footprint(transfer, core),
        ),
      };
    });
  });
  return { blocks, lengths: ends[place.rank], searches };
}

/** The samples of a level `factor` times as coarse that lie in a box. */
function samplesIn({ lo, hi }: Box, sampling: Sampling, factor: number): Box {
  const first = (fine: number): number => Math.ceil((fine - centreOffset(sampling, factor)) / factor);
  return { lo: vec3((axis) => first(lo[axis])), hi: vec3((axis) => first(hi[axis])) };
}

/** For ρφ, which is even in any wall. */
const unsigned = ({ stored, found, corner }: Copy): Copy => ({
  stored,
  found: { box: found.box, image: { ...found.image, sign: 1 } },
  corner,
});

/** The searches among one level's patches. */
class PatchSearch {
  readonly cores: ImageSearch;
  private readonly solved: ImageSearch;
  private readonly interiors: ImageSearch;
  private readonly trusted: ImageSearch;

  constructor({ patches, conditions }: PatchLevel) {
    this.cores = new ImageSearch(
      patches.map(({ core }) => core),
      conditions,
    );
    this.solved = new ImageSearch(
      patches.map(({ solved }) => solved),
      conditions,
    );
    this.interiors = new ImageSearch(
      patches.map(({ solved }) => grow(solved, -1)),
      conditions,
    );
    this.trusted = new ImageSearch(patches.map(trustedPart), conditions);
  }

  /** All of `box`: from cores where there are any, and else from halos. */
  cover(box: Box): Found[] {
    const { parts, gaps } = firstCover(box, [...this.cores.within(box), ...this.solved.within(box)]);
    if (gaps.length > 0) throw new RangeError('a patch reads beyond the coarser level');
    return parts;
  }

  /** The core and a part of the halo, such that no two patches have the same samples. */
  owned(patch: number, solved: Box): Box[] {
    const inner = grow(solved, -1);
    const isOwn = ({ index, image }: Found): boolean => index === patch && image === ITSELF;
    const isEarlier = ({ index, image }: Found): boolean =>
      !isMirrored(image) && (index === patch ? (image.shift.find(Boolean) ?? 0) < 0 : index < patch);
    const cores = this.cores.within(inner).filter((found) => !isOwn(found));
    const halos = this.interiors.within(inner).filter(isEarlier);
    const core = this.cores.boxes[patch];
    const { gaps } = firstCover(inner, [{ index: patch, image: ITSELF, box: core }, ...cores, ...halos]);
    return cores.length + halos.length === 0 ? [inner] : [core, ...gaps];
  }

  /** The parts of a patch's outermost layer that others have: in their cores, or else in their halos. */
  boundary(solved: Box): Found[] {
    const near = [...this.cores.within(solved), ...this.trusted.within(solved)];
    return subtract(solved, grow(solved, -1)).flatMap((face) => firstCover(face, near).parts);
  }
}

export function distributeLevels(
  plan: HierarchyPlan,
  lattices: readonly Lattice[],
  { blocks, searches }: Stores,
  { rank, boxRanks }: RankPlace,
): RankLevel[] {
  const { levels, root, options } = plan;
  const { sampling } = options;
  const patchSearches = levels.map((level) => new PatchSearch(level));
  // Each rank numbers its own boxes, in order.
  const counts = new Map<number, number>();
  const callers = lattices.map(({ boxes }, lattice) =>
    boxes.map((box, index): StoredBlock => {
      const owner = boxRanks?.[lattice][index] ?? 0;
      const number = counts.get(owner) ?? 0;
      counts.set(owner, number + 1);
      return { box, rank: owner, array: ARRAYS.boxes + number, at: 0 };
    }),
  );
  const fromCallers = (lattice: number, box: Box): Copy[] =>
    isEmpty(box)
      ? []
      : searches[lattice]
          .within(box)
          .map((found) => ({ stored: callers[lattice][found.index], found, corner: box.lo }));

  return levels.map((level, index): RankLevel => {
    const { lattice, ratio, step, conditions } = level;
    const transfer = prolongation(sampling, ratio);
    const voids = new ImageSearch(level.voids, conditions);
    const own = level.patches
      .flatMap((patch, number) =>
        blocks[index][number].density.rank === rank ? { ...patch, ...blocks[index][number], number } : [],
      )
      .sort((a, b) => volumeOf(b.block) - volumeOf(a.block));
    const listed = (copiesOf: (patch: (typeof own)[number], n: number) => Copy[]): CopyList =>
      packCopies(own.map(copiesOf));
    const from = (other: number, store: keyof PatchStores, parts: readonly Found[], { lo }: Box): Copy[] =>
      parts.map((found) => ({ stored: blocks[other][found.index][store], found, corner: lo }));

    const finer = levels.at(index + 1);
    const spreads = new ImageSearch(blocks[index + 1]?.map(({ coarse }) => coarse.box) ?? [], conditions);
    const covered = new ImageSearch(
      finer && lattice !== undefined ? coveredSamples(finer, sampling) : [],
      conditions,
    );
    const restricted = new ImageSearch(
      finer?.patches.map(({ core }) => samplesIn(core, sampling, finer.ratio)) ?? [],
      conditions,
    );
    const coveredIn = (box: Box): Copy[] => {
      const [parts, holders] = [covered.within(box), restricted.within(box)];
      const both: Found[] = [];
      for (const { index: holder, image, box: held } of holders)
        for (const part of parts)
          if (meets(part.box, held)) both.push({ index: holder, image, box: overlap(part.box, held) });
      return from(index + 1, 'coarse', both, box);
    };
    const givenIn = (box: Box): Copy[] => (lattice === undefined ? [] : fromCallers(lattice, box));
    const coarser = (store: keyof PatchStores, box: Box): Copy[] =>
      index === 0 ? [] : from(index - 1, store, patchSearches[index - 1].cover(box), box);
    const isRefined = levels[index - 1]?.lattice !== undefined;
    const grid = index === 0 && root ? { box: root, rank: ROOT_RANK, array: ARRAYS.root, at: 0 } : undefined;
    const inRoot = new ImageSearch(grid ? [grid.box] : [], conditions);
    const boundaries = own.map(({ solved }) => (grid ? [] : patchSearches[index].boundary(solved)));

    const copies: Record<CopyPurpose, CopyList> = {
      givenInCore: listed(({ core }) => (isRefined ? givenIn(core) : [])),
      coveredInCore: listed(({ core }) => (isRefined ? coveredIn(core) : [])),
      given: listed(({ room }) => givenIn(room)),
      covered: listed(({ room }) => coveredIn(room)),
      coarseDensity: listed(({ room }) => (isRefined ? coarser('density', footprint(transfer, room)) : [])),
      finerChargeInCore: listed(({ core }) => from(index + 1, 'coarse', spreads.within(core), core)),
      finerCharge: listed(({ block }) =>
        grid ? [] : from(index + 1, 'coarse', spreads.within(block), block),
      ),
      coarsePotential: listed(({ block }) => coarser('potential', footprint(transfer, block))),
      boundary: listed(({ solved }, n) => from(index, 'potential', boundaries[n], solved)),
      coarseProducts: listed(({ coarse }) => (isRefined ? coarser('density', coarse.box).map(unsigned) : [])),
      toRoot: listed(({ core }) =>
        grid ? [{ stored: grid, found: { box: core, image: ITSELF }, corner: core.lo }] : [],
      ),
      fromRoot: listed(({ solved }) =>
        grid ? inRoot.within(solved).map((found) => ({ stored: grid, found, corner: solved.lo })) : [],
      ),
    };
    const outputs: Output[] = [];
    const owned = own.map(({ solved, number }) =>
      lattice ? patchSearches[index].owned(number, solved) : [],
    );
    for (let target = lattice ?? -1, factor = 1; target >= 0; factor *= lattices[target--].ratio) {
      const boxes = own.map(({ core, solved }) =>
        samplesIn(factor === 1 ? core : grow(solved, -1), sampling, factor),
      );
      const copiesOf = (_: unknown, n: number): Copy[] => {
        const near = fromCallers(target, boxes[n]).filter(({ found }) => !isMirrored(found.image));
        if (factor === 1 || near.length === 0) return near;
        const parts: Copy[] = [];
        for (const part of owned[n].map((box) => samplesIn(box, sampling, factor))) {
          if (isEmpty(part)) continue;
          for (const { stored, found, corner } of near) {
            if (meets(found.box, part))
              parts.push({ stored, found: { box: overlap(found.box, part), image: found.image }, corner });
          }
        }
        return parts;
      };
      outputs.push({ factor, boxes, copies: listed(copiesOf) });
    }
    const patches = own.map((patch, n) => ({
      ...patch,
      voids: voids.within(patch.room).map(({ box }) => box),
      boundarySources: boundaries[n].map((found) => found.index),
    }));
    return { ratio, step, isRefined, count: level.patches.length, patches, copies, outputs };
  });
}
