/**
 * Mirrors for a density given as a function. Planes near its domain become part of the function, so that the
 * refinement sees no edge there. The others are left to the solves of its hierarchies.
 */

import type { Hierarchy, Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import { requireUnbounded } from '../../problem/boundaries.js';
import { boxesOf } from '../../problem/box-values.js';
import { resolveOptions } from '../../problem/settings.js';
import { ranksOf } from '../../problem/shared-settings.js';
import type { FunctionSource, Options, Solution } from '../../problem/types.js';
import { checkFormula, type Density, type FunctionDomain, sidesOf } from '../functions/formula.js';
import { loadDensity, sample } from '../functions/sampling.js';
import { type HierarchySolve, solveFunction } from '../functions/solve-function.js';
import { integralOf } from './hierarchy-extension.js';
import {
  bothSidesWarning,
  checkPlanes,
  imagesOf,
  type Plane,
  type Reflection,
  STRAY_SHARE,
  sumOfImages,
} from './planes.js';

/** Relative to the domain and its position: a plane this near to a point passes through it. */
const HAIR: number = 1e-12;

function reflected(point: Vec3, image: Reflection): Vec3 {
  return vec3((axis) =>
    image.reduce((x, plane) => (plane.axis === axis ? 2 * plane.at - x : x), point[axis]),
  );
}

/** A density and its images in some planes. */
class Unfolding {
  readonly density: Density;
  readonly domain: FunctionDomain;
  /** The largest |ρ| that has been met below and above each plane. */
  private readonly peaks: Float64Array = new Float64Array(6);

  constructor(
    given: Density,
    { lo, hi }: FunctionDomain,
    private readonly planes: readonly Plane[],
    hair: number,
  ) {
    const { peaks } = this;
    const clamped = (x: number, axis: number): number => Math.max(lo[axis], Math.min(hi[axis], x));
    const within: Density = (x, y, z) => {
      const [u, v, w] = [clamped(x, 0), clamped(y, 1), clamped(z, 2)];
      // Rounding in a reflection must not put the domain's edge outside it.
      if (Math.abs(u - x) + Math.abs(v - y) + Math.abs(w - z) > hair / 2) return 0;
      const value = given(u, v, w);
      for (const { axis, at } of planes) {
        const side = 2 * axis + ((axis === 0 ? x : axis === 1 ? y : z) > at ? 1 : 0);
        peaks[side] = Math.max(peaks[side], Math.abs(value));
      }
      // A sum would hide that the function gave no number.
      return typeof value === 'number' ? value : Number.NaN;
    };
    this.density = planes.reduce((inner: Density, { axis, at, sign }): Density => {
      const moved = (x: number, y: number, z: number, to: number): number =>
        axis === 0 ? inner(to, y, z) : axis === 1 ? inner(x, to, z) : inner(x, y, to);
      return (x, y, z) => {
        const height = (axis === 0 ? x : axis === 1 ? y : z) - at;
        if (Math.abs(height) >= hair) return inner(x, y, z) + sign * moved(x, y, z, at - height);
        // On the plane itself the source and its image would both count.
        return sign > 0 ? moved(x, y, z, at + hair) + moved(x, y, z, at - hair) : 0;
      };
    }, within);
    const end = (pick: typeof Math.min, own: Vec3, other: Vec3): Vec3 =>
      vec3((axis) => pick(own[axis], reflected(other, planes)[axis]));
    this.domain = { lo: end(Math.min, lo, hi), hi: end(Math.max, hi, lo) };
  }

  get warnings(): string[] {
    return this.planes
      .filter(({ axis }) => {
        const [below, above] = this.peaks.subarray(2 * axis);
        return Math.min(below, above) > STRAY_SHARE * Math.max(below, above);
      })
      .map(bothSidesWarning);
  }
}

/** ∫ of a density, on the nodes of a hierarchy that resolves it. */
function chargeOf({ density, domain }: Unfolding, nodes: Hierarchy): number {
  const values = boxesOf(nodes).map(({ shape, spacing, origin = [0, 0, 0] }) => {
    const result = new Float64Array(shape[0] * shape[1] * shape[2]);
    sample(
      density,
      { shape, origin, steps: vec3(() => spacing as number), first: [0, 0, 0] },
      domain,
      result,
      0,
    );
    return result;
  });
  return integralOf(nodes, values);
}

/** As `solveFunction`, with any mirrors that the options have. */
export async function solveMirroredFunction(
  source: FunctionSource,
  options: Options,
  solveHierarchy: HierarchySolve,
): Promise<Solution<Hierarchy>> {
  if (!ranksOf(options)) requireUnbounded(resolveOptions(options).boundaries, 'a function source');
  if (!Array.isArray(options?.mirrors)) return solveFunction(source, options, solveHierarchy);
  const planes = checkPlanes(options.mirrors);
  const { density, domain, features } = checkFormula(source);
  const { lo, hi } = domain;
  const width = Math.max(...sidesOf(domain));
  const hair = HAIR * Math.max(width, ...[...lo, ...hi].map((x) => Math.abs(x) / 100));
  const near = planes.filter(({ axis, at }) => at > lo[axis] - width / 2 && at < hi[axis] + width / 2);
  const mirrors = options.mirrors.filter((_, n) => !near.includes(planes[n]));
  const solveOpen = (formula: FunctionSource): Promise<Solution<Hierarchy>> =>
    solveFunction(formula, { ...options, mirrors: [] }, (hierarchy, inner) =>
      solveHierarchy(hierarchy, { ...inner, mirrors }),
    );
  if (near.length === 0) return solveOpen(source);

  const given = await loadDensity(density);
  const whole = new Unfolding(given, domain, near, hair);
  const copies = imagesOf(near).flatMap((image) =>
    features.map((feature) => ({ ...feature, at: reflected(feature.at, image) })),
  );
  const solution = await solveOpen({
    ...source,
    density: whole.density,
    domain: whole.domain,
    features: copies,
  });
  const even = near.map((plane): Plane => ({ ...plane, sign: 1 }));
  const charge = near.every(({ sign }) => sign > 0)
    ? solution.charge
    : chargeOf(new Unfolding(given, domain, even, hair), solution.potential);
  const shares = 2 ** near.length;
  const warnings = [...whole.warnings, ...solution.warnings];
  // The hierarchy need not be symmetric. The mean over the images is, and so is zero on a grounded plane.
  const sum = sumOfImages(solution, imagesOf(near));
  return {
    ...solution,
    charge: charge / shares,
    energy: solution.energy / shares,
    warnings,
    potentialAt: (points) => sum.potentialAt(points).map((value) => value / shares),
    fieldAt: (points) => sum.fieldAt(points).map((value) => value / shares),
  };
}
