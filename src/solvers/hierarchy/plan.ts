/**
 * The patches of every level. They depend on the set of the caller's cells and on the options alone: not on the cut
 * into boxes, nor on who runs them.
 */
import { type Clusters, cluster, widestGap } from '../../amr/cluster.js';
import { folded, ImageSearch, isAllOpen, refinedConditions } from '../../amr/images.js';
import { type InterfaceRun, interfaceZone, planRuns } from '../../amr/interface-runs.js';
import { footprint, prolongation, type Sampling, TRANSFER_REACH } from '../../amr/transfers.js';
import {
  type Box,
  boundingBox,
  grow,
  minus,
  plus,
  shapeOf,
  subtract,
  totalVolume,
  volumeOf,
  withRange,
} from '../../geometry/box.js';
import { parentsOf, subdivided } from '../../geometry/box-sets.js';
import { type Conditions, wallsOf } from '../../geometry/conditions.js';
import type { Lattice } from '../../geometry/nesting.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, pointCount, vec3 } from '../../geometry/vectors.js';
import { fastLength } from '../../kernels/fourier.js';
import { type GivenLevel, givenLevels } from './given.js';

export interface HierarchyOptions {
  readonly sampling: Sampling;
  /** Of the coarsest lattice, as are the conditions. */
  readonly steps: Vec3;
  readonly conditions: Conditions;
  readonly tolerance: number;
  /** κ times the coarsest lattice's shortest step. */
  readonly screening: number;
  /** Set if each level, of cubes, resolves the density until well inside the next finer one. */
  readonly isResolved: boolean;
  /** The root is one grid on one rank. Coarser levels are added until it has at most so many points. */
  readonly mostRootPoints: number;
}

/** core ⊂ solved ⊂ block ⊂ room */
export interface HaloPatch {
  /** The samples that it answers for. The cores of a level are disjoint, and hold the caller's boxes. */
  readonly core: Box;
  /** The core and its halo, whose outermost layer holds the boundary values. */
  readonly solved: Box;
  /** One layer more, where it has the density. */
  readonly block: Box;
  /** Where the density is put together. */
  readonly room: Box;
  /** The samples beside the caller's boxes that are interpolated from the fine side. */
  readonly runs: readonly InterfaceRun[];
}

export interface PatchLevel extends GivenLevel {
  readonly patches: readonly HaloPatch[];
  /** For each patch, those whose trusted parts, or images of them, hold some of its boundary values. */
  readonly neighbours: readonly (readonly number[])[];
}

export interface HierarchyPlan {
  readonly options: HierarchyOptions;
  /** Coarsest first. */
  readonly levels: readonly PatchLevel[];
  /** The grid on which the first level is solved. With none, screening has made its potential zero all around. */
  readonly root?: Box;
}

/** The halo where two patches meet, and outside a level at the default tolerance, in the longest step. */
const HALO: number = 5;
/** The halo of a core that holds its interface runs, which already reach three coarse steps out. */
const HALO_BEYOND_RUNS: number = 3;
/** The halo of a level that the caller did not ask to be coarsened, which must cost no accuracy. */
const WIDE_HALO: number = 12;
/** For the tolerances from 1e-6 to 1e-10, as noise needs them. A resolved density does with one step a digit. */
const EXTRA_HALO: readonly number[] = [0, 1, 3, 4, 6];
/** For the same tolerances: the largest errors found for noise, spikes and clumps, which are on cells of 1:4:4. */
const UNEQUAL_FLOORS: readonly number[] = [4e-6, 1e-6, 4e-7, 2e-7, 3e-8];
/** The most cells of a core along an axis. The root's patches only copy, and are smaller for the sake of threads. */
const [MOST_CORE, MOST_ROOT_CORE] = [64, 48];
/** Resolved densities come with tight tolerances, to which overlapping patches would take many sweeps. */
const MOST_RESOLVED_CORE: number = 128;
/** What a patch costs beside its points, in points. */
const PATCH_COST: number = 4000;
/** A root may have this many times the points of the patches that could solve it instead. */
const ROOT_ADVANTAGE: number = 4;
/** The cost of a patch's point beside its transforms, in the units of `fastLength`. */
const POINT_COST: number = 150;

const digitsBeyondDefault = (tolerance: number): number =>
  Math.max(0, Math.round(-Math.log10(tolerance)) - 6);

/** Where a patch's potential is better than the coarser level's. Nearer its boundary, the iteration would crawl. */
export const trustedPart = ({ solved }: HaloPatch): Box => grow(solved, -2);

/** One period, or the room in front of the walls, of which `inside` is a part. */
function domainOf(conditions: Conditions, inside: Box): Box {
  const [x, y, z] = conditions.map((condition, axis) => {
    if (condition.kind === 'periodic') return [0, condition.period];
    if (condition.kind === 'closed') return [condition.low.index + 0.5, condition.high.index + 0.5];
    if (condition.kind === 'open') return [-Infinity, Infinity];
    const face = condition.wall.index + 0.5;
    return inside.lo[axis] >= face ? [face, Infinity] : [-Infinity, face];
  });
  return { lo: [x[0], y[0], z[0]], hi: [x[1], y[1], z[1]] };
}

/** Starts each period after the widest gap in the tags, so that the patches move with them across its edge. */
function unwrapped(tags: readonly Box[], domain: Box, conditions: Conditions): Box[] {
  const moved = AXES.reduce((box, axis) => {
    const condition = conditions[axis];
    if (condition.kind !== 'periodic') return box;
    const { lo, hi } = boundingBox(tags);
    const { end, width } = widestGap(tags, axis);
    const start = width > condition.period - (hi[axis] - lo[axis]) ? end : lo[axis];
    return withRange(box, axis, start, start + condition.period);
  }, domain);
  return tags.flatMap((tag) => folded(tag, moved, conditions));
}

function canHalve(conditions: Conditions): boolean {
  return refinedConditions(conditions, 1 / 2).every((condition) => {
    if (condition.kind === 'periodic') return Number.isInteger(condition.period);
    return wallsOf(condition).every(({ index }) => Number.isInteger(index + 0.5));
  });
}

class Planner {
  /** The longest step over each axis's own: a halo is as wide in space along all. */
  private readonly stretch: Vec3;
  /** What a tolerance below the default adds to the halo outside a level, in steps of the coarser one. */
  private readonly extraHalo: number;

  constructor(private readonly options: HierarchyOptions) {
    const { steps, tolerance } = options;
    this.stretch = vec3((axis) => Math.max(...steps) / steps[axis]);
    const digits = digitsBeyondDefault(tolerance);
    this.extraHalo = options.isResolved ? digits : EXTRA_HALO[digits];
  }

  private halo(width: number): Vec3 {
    return vec3((axis) => Math.round(width * this.stretch[axis]));
  }

  /** What cells at ratio 2 resolve is smooth enough for the coarser level's plain interpolant, and needs none. */
  private hasRuns({ ratio, isThin }: GivenLevel): boolean {
    return !this.options.isResolved && (ratio > 2 || isThin || this.options.sampling === 'node');
  }

  /** The cores of whole groups of `ratio` cells. */
  private cores(tags: readonly Box[], ratio: number, most: number): Clusters {
    const overlap = this.halo(2 * HALO);
    const { boxes, cost } = cluster(
      tags.map((tag) => parentsOf(tag, ratio)),
      {
        most: Math.floor(most / ratio),
        grain: Math.ceil(8 / ratio),
        cost: (shape) => PATCH_COST + pointCount(vec3((axis) => ratio * shape[axis] + overlap[axis])),
      },
    );
    return { boxes: boxes.map((box) => subdivided(box, ratio)), cost };
  }

  /** The halo outside a level, if it is solved in patches. */
  outerHalo(level: GivenLevel, isBase: boolean): Vec3 {
    const extra = this.extraHalo * level.ratio;
    if (isBase) return this.halo(WIDE_HALO + extra);
    if (!this.hasRuns(level)) return this.halo(HALO + extra);
    return vec3(
      (axis) =>
        this.halo(HALO_BEYOND_RUNS + extra)[axis] + Math.round(3 * level.ratio * (this.stretch[axis] - 1)),
    );
  }

  /** The samples that the level's cores must hold for its own sake. */
  ownTags(level: GivenLevel, isBase: boolean): Box[] {
    const known = [...level.merged, ...level.voids];
    if (isBase || !this.hasRuns(level)) return known;
    return known.map((box) => interfaceZone(box, this.options.sampling, level.ratio));
  }

  /** The samples that cores with `halo` must hold for the sake of a finer level. */
  coarseTags({ patches, ratio }: PatchLevel, halo: Vec3): Box[] {
    const transfer = prolongation(this.options.sampling, ratio);
    return patches.map(({ core, room }) => {
      const [spread, read] = [footprint(transfer, core), footprint(transfer, room)];
      return boundingBox([spread, { lo: plus(read.lo, halo), hi: minus(read.hi, halo) }]);
    });
  }

  patches(level: GivenLevel, tags: readonly Box[], isBase: boolean): HaloPatch[] {
    const { sampling } = this.options;
    const { ratio, conditions, merged, voids } = level;
    const most = this.options.isResolved ? MOST_RESOLVED_CORE : MOST_CORE;
    const cores = this.cores(tags, sampling === 'node' ? 1 : ratio, most).boxes;
    const search = new ImageSearch(cores, conditions);
    const [outer, overlap] = [this.outerHalo(level, isBase), this.halo(HALO + 2 * this.extraHalo)];
    const known = !isBase && this.hasRuns(level) && new ImageSearch([...merged, ...voids], conditions);
    return cores.map((core) => {
      const solved = AXES.reduce((box, axis) => {
        const [below, above] = [-1, 1].map((direction) => {
          const beyond = (depth: number): Box =>
            direction < 0
              ? withRange(core, axis, core.lo[axis] - depth, core.lo[axis])
              : withRange(core, axis, core.hi[axis], core.hi[axis] + depth);
          if (search.within(beyond(1)).length === 0) return outer[axis];
          if (outer[axis] <= overlap[axis]) return overlap[axis];
          const halo = beyond(outer[axis]);
          const isInner = totalVolume(search.within(halo).map((part) => part.box)) === volumeOf(halo);
          return isInner ? overlap[axis] : outer[axis];
        });
        const least = core.hi[axis] - core.lo[axis] + below + above;
        const count = axis === 2 ? least : fastLength(least - 1, POINT_COST) + 1;
        const start = core.lo[axis] - below - ((count - least) >> 1);
        return withRange(box, axis, start, start + count);
      }, core);
      const block = grow(solved, 1);
      if (!known) return { core, solved, block, room: block, runs: [] };
      const boxesIn = (region: Box): Box[] => known.within(region).map(({ box }) => box);
      return { core, solved, block, ...planRuns(block, boxesIn, sampling, ratio) };
    });
  }

  /** The level as the root, unless a coarser one should be added. */
  root(
    { conditions }: GivenLevel,
    tags: readonly Box[],
    domain: Box,
  ): { root: Box; patches: HaloPatch[] } | undefined {
    const { screening, mostRootPoints } = this.options;
    if (screening > 0 && isAllOpen(conditions)) return undefined;
    const around = grow(boundingBox(tags), TRANSFER_REACH);
    const [lo, hi] = (['lo', 'hi'] as const).map((end) =>
      vec3((axis) => (Number.isFinite(domain[end][axis]) ? domain : around)[end][axis]),
    );
    const points = volumeOf({ lo, hi });
    if (points > mostRootPoints && canHalve(conditions)) return undefined;
    const { boxes, cost } = this.cores(tags, 1, points > 2 ** 21 ? MOST_CORE : MOST_ROOT_CORE);
    if (points > Math.max(MOST_CORE ** 3, ROOT_ADVANTAGE * cost) && canHalve(conditions)) return undefined;
    const patches = boxes.map((core) => {
      const solved = grow(core, TRANSFER_REACH);
      return { core, solved, block: solved, room: solved, runs: [] };
    });
    return { root: { lo, hi }, patches };
  }
}

/** Whether a plan has a root, or else `screening` leaves nothing of the potential at the edge of its first level. */
export function screensEnough({ options, levels, root }: HierarchyPlan, screening: number): boolean {
  const decay = screening * levels[0].step * WIDE_HALO;
  return root !== undefined || (isAllOpen(options.conditions) && decay > Math.log(10 / options.tolerance));
}

/** From the finest level to the coarsest, since each must hold what the one before reads of it. */
export function planHierarchy(lattices: readonly Lattice[], options: HierarchyOptions): HierarchyPlan {
  const planner = new Planner(options);
  const given = givenLevels(lattices, options.sampling, options.conditions);
  const levels: PatchLevel[] = [];
  let inside = given[0].merged[0];
  for (let index = given.length - 1; ; index--) {
    const [finer] = levels;
    const isBase = index <= 0;
    const level: GivenLevel = given[index] ?? {
      ratio: 2,
      step: 2 * finer.step,
      conditions: refinedConditions(finer.conditions, 1 / 2),
      merged: [],
      voids: [],
    };
    inside = level.merged[0] ?? parentsOf(inside, 2);
    const domain = domainOf(level.conditions, inside);
    const leastHalo = isBase ? vec3(() => TRANSFER_REACH) : planner.outerHalo(level, false);
    const tags = [
      ...planner.ownTags(level, isBase),
      ...(finer ? planner.coarseTags(finer, leastHalo) : []),
    ].flatMap((tag) => folded(tag, domain, level.conditions));
    const asRoot = isBase && planner.root(level, tags, domain);
    if (asRoot)
      return {
        options,
        levels: [{ ...level, patches: asRoot.patches, neighbours: [] }, ...levels],
        root: asRoot.root,
      };
    const patches = planner.patches(level, unwrapped(tags, domain, level.conditions), isBase);
    const trusted = new ImageSearch(patches.map(trustedPart), level.conditions);
    const neighbours = patches.map(({ solved }) => {
      const inside = grow(solved, -1);
      const reaching = trusted.within(solved).filter(({ box }) => subtract(box, inside).length > 0);
      return [...new Set(reaching.map((found) => found.index))];
    });
    levels.unshift({ ...level, patches, neighbours });
    if (isBase && screensEnough({ options, levels }, options.screening)) return { options, levels };
  }
}

/**
 * What joining levels of unequal cells may cost, over the potential's peak, if the tolerance is below that and below
 * the default. The coarser level is then of fourth order, and no affordable halo keeps its error out.
 */
export function unequalCellsFloor({
  options: { steps, tolerance },
  levels,
}: HierarchyPlan): number | undefined {
  const digits = digitsBeyondDefault(tolerance);
  const floor = UNEQUAL_FLOORS[digits] * (1 - (Math.min(...steps) / Math.max(...steps)) ** 4);
  return levels.length > 1 && digits > 0 && floor > tolerance ? floor : undefined;
}

export const largestShape = (boxes: readonly Box[]): Vec3 =>
  vec3((axis) => boxes.reduce((most, box) => Math.max(most, shapeOf(box)[axis]), 1));
