/** The coarsest boxes. They tile each period, and are sized so that evenly spread particles fill the finest well. */
import type { Vec3 } from '../../geometry/types.js';
import type { Bounds } from '../../geometry/vectors.js';
import { AXES, type Axis, pointCount, vec3 } from '../../geometry/vectors.js';
import { range } from '../../kernels/loops/strip.js';
import { type SumAccuracy, withSteps } from './accuracy.js';
import type { Census, PairLaw } from './types.js';

export interface Domain extends PairLaw {
  readonly origin: Vec3;
  /** The sides of a box on level 0. One that is longer than its axis's period is a power of two times that. */
  readonly sides: Vec3;
  /** The boxes of level 0 along each axis. */
  readonly counts: Vec3;
  readonly accuracy: SumAccuracy;
}

/** The most boxes of level 0 along an axis. */
export const MOST_ROOTS: number = 8;
/** Boxes may be this much longer than their cutoff before the grids need more steps. */
const FREE_STRETCH: number = 1.04;

export const MOST_LEVELS: number = 200;
/** A table, since a power takes longer than most of what asks for it. */
const SHRINKAGE: Float64Array = Float64Array.from({ length: MOST_LEVELS + 4 }, (_, level) => 2 ** -level);

export const sideOf = ({ sides }: Domain, level: number, axis: Axis): number =>
  sides[axis] * SHRINKAGE[level];

/** The distance up to which the particles of a level's boxes are summed in pairs. */
export const cutoffOf = ({ sides }: Domain, level: number): number =>
  Math.min(sides[0], sides[1], sides[2]) * SHRINKAGE[level];

/** Whether a level's boxes are longer than the period, so that they have no neighbours along the axis but images. */
export const isFolded = (domain: Domain, level: number, axis: Axis): boolean =>
  domain.periods[axis] > 0 && sideOf(domain, level, axis) > 1.5 * domain.periods[axis];

/** The periods that a box of a level spans, or 1. */
export function imagesWithin(domain: Domain, level: number): number {
  const cutoff = cutoffOf(domain, level);
  return domain.periods.reduce((all, period) => all * (period > 0 ? Math.max(1, cutoff / period) : 1), 1);
}

/** The least multiple of 2ⁿ/16 that is no less, so that the corners of all boxes are exact. */
function roundedUp(length: number): number {
  const unit = 2 ** (Math.floor(Math.log2(length)) - 4);
  return unit * Math.ceil(length / unit);
}

/** The sides nearest to `size` that tile the periods, and cover the open axes. */
function domainOfSize(size: number, { lo, hi }: Bounds, law: PairLaw, base: SumAccuracy): Domain {
  const { periods } = law;
  const fitted = vec3((axis) => {
    const ratio = periods[axis] / size;
    if (ratio === 0) return Infinity;
    return ratio < 1 ? periods[axis] * 2 ** Math.round(-Math.log2(ratio)) : periods[axis] / Math.round(ratio);
  });
  const shortest = Math.min(...fitted);
  const open = Number.isFinite(shortest) ? shortest : roundedUp(size);
  const sides = vec3((axis) => (periods[axis] > 0 ? fitted[axis] : open));
  const unit = 2 ** (Math.floor(Math.log2(open)) - 8);
  // A flat cloud lies on nodes of every level, where the grids pull it to neither side.
  const origin = vec3((axis) =>
    periods[axis] > 0 || lo[axis] === hi[axis] ? lo[axis] : unit * Math.floor(lo[axis] / unit),
  );
  const counts = vec3((axis) =>
    Math.max(
      1,
      periods[axis] > 0
        ? Math.round(periods[axis] / sides[axis])
        : Math.ceil((hi[axis] - origin[axis]) / open),
    ),
  );

  const stretch = Math.max(...sides) / Math.min(...sides);
  const steps = Math.ceil((base.steps * stretch) / FREE_STRETCH - 1e-9);
  const accuracy = steps > base.steps ? withSteps(base, steps) : base;
  return { screening: law.screening, periods, origin, sides, counts, accuracy };
}

/** The time for `count` evenly spread particles, in units of one particle's sum over a box that holds one. */
function costOf(domain: Domain, { lo, hi, reaches, huddle }: Census, count: number): number {
  const { accuracy, counts, periods } = domain;
  const boxesOn = (level: number, round: (boxes: number) => number): number =>
    pointCount(
      vec3((axis) =>
        Math.max(1, round((periods[axis] || hi[axis] - lo[axis]) / sideOf(domain, level, axis))),
      ),
    );
  // Splitting a box that holds a crowd just pays for its patch.
  const perPatch = 0.7 * accuracy.crowd ** 2;
  let grids = perPatch * pointCount(vec3((axis) => counts[axis] * (periods[axis] > 0 ? 1 : 2)));
  // However the particles cluster, boxes stop at the least side that spans the softening.
  const slack = huddle > 0 ? 2 ** (Math.log2(cutoffOf(domain, 0) / reaches[0]) % 1) : 1;
  const least = huddle * slack ** 3;
  for (let level = 1; ; level++) {
    const occupancy = count / boxesOn(level, (boxes) => boxes);
    if (occupancy <= Math.max(least, accuracy.crowd) || level > 20)
      return grids + count * Math.max(least, occupancy);
    grids += perPatch * boxesOn(level, Math.ceil);
  }
}

/** The boxes of level 1 span the longest softening. */
export function chooseDomain(census: Census, law: PairLaw, accuracy: SumAccuracy): Domain {
  const { lo, hi, sources, targets } = census;
  const reach = census.reaches[1];
  const { periods } = law;
  const extent = Math.max(...AXES.map((axis) => periods[axis] || 1.01 * (hi[axis] - lo[axis])));
  const largest = Math.max(extent, 3 * reach) || Math.max(1, ...lo.map(Math.abs));
  const sizes = periods.some(Boolean)
    ? range(MOST_ROOTS).map((n) => largest / (n + 1))
    : range(6).map((n) => largest * 2 ** (n / 6));
  const candidates = [...sizes, 2 * largest]
    .map((size) => domainOfSize(size, census, law, accuracy))
    .filter((domain) => Math.max(...domain.counts) <= MOST_ROOTS && cutoffOf(domain, 1) >= reach);
  const costs = candidates.map((domain) => costOf(domain, census, Math.sqrt(sources * targets)));
  return candidates[costs.indexOf(Math.min(...costs))];
}
