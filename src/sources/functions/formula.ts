/** A function source, checked. */

import type { Vec3 } from '../../geometry/types.js';
import { checkPoint, invalid, isRecord, show } from '../../geometry/validate.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import type { Feature, FunctionSource } from '../../problem/types.js';

export type Density = (x: number, y: number, z: number) => number;
export type FunctionDomain = FunctionSource['domain'];

export interface Formula {
  /** A function, or the URL of its module. */
  readonly density: Density | string;
  readonly domain: FunctionDomain;
  readonly features: readonly Feature[];
  readonly scanPoints: number;
  readonly maxLevels: number;
  readonly maxPoints: number;
}

/** The default, the least and the most of each count. */
const COUNTS = {
  scanPoints: [2 ** 24, 0, 2 ** 30],
  maxLevels: [20, 1, 30],
  maxPoints: [2 ** 25, 2 ** 18, 2 ** 32],
} as const;

/** The most that the domain's longest side may exceed its shortest by: all of it is covered with cubic cells. */
const MOST_STRETCH: number = 1e4;

export function isFunctionSource(source: unknown): source is FunctionSource {
  return isRecord(source) && ('density' in source || 'domain' in source) && !('shape' in source);
}

export const sidesOf = ({ lo, hi }: FunctionDomain): Vec3 => vec3((axis) => hi[axis] - lo[axis]);

function checkDensity(density: unknown): Formula['density'] {
  if (typeof density === 'function') return density as Density;
  if (density instanceof URL || (typeof density === 'string' && /^[a-z][a-z\d+.-]+:/i.test(density)))
    return `${density}`;
  throw invalid(
    `density must be a function of x, y and z, or the absolute URL of a module, not ${show(density)}`,
  );
}

function checkDomain(given: unknown): FunctionDomain {
  if (!isRecord(given)) throw invalid(`domain must be { lo, hi }, not ${show(given)}`);
  const domain = { lo: checkPoint(given.lo, 'domain.lo'), hi: checkPoint(given.hi, 'domain.hi') };
  const sides = sidesOf(domain);
  const corners = `${show(domain.lo)} to ${show(domain.hi)}`;
  if (!sides.every((side) => side > 0))
    throw invalid(`domain.hi must exceed domain.lo along every axis, but the domain is ${corners}`);
  const farthest = Math.max(...[...domain.lo, ...domain.hi].map(Math.abs));
  if (!sides.every((side) => side >= Math.max(1e-60, 1e-9 * farthest) && side <= 1e60))
    throw invalid(
      `the sides of the domain ${corners} must be from 1e-60 to 1e60, and 1e-9 of its position or more`,
    );
  if (Math.max(...sides) > MOST_STRETCH * Math.min(...sides))
    throw invalid(
      `the sides of the domain may be unequal up to ${MOST_STRETCH}:1, and ${show(sides)} is more`,
    );
  return domain;
}

function checkFeatures(features: unknown, { lo, hi }: FunctionDomain): Feature[] {
  if (!Array.isArray(features))
    throw invalid(`features must be a list of { at, width }, not ${show(features)}`);
  return Array.from(features, (feature, i) => {
    const { at: given, width } = isRecord(feature) ? feature : ({} as Record<string, unknown>);
    const at = checkPoint(given, `features[${i}].at`);
    if (typeof width !== 'number' || !(width > 0))
      throw invalid(`features[${i}].width must be a positive number, not ${show(width)}`);
    if (AXES.some((axis) => at[axis] < lo[axis] || at[axis] > hi[axis]))
      throw invalid(`features[${i}] at ${show(at)} lies outside the domain`);
    return { at, width };
  });
}

export function checkFormula(source: FunctionSource): Formula {
  const count = (name: keyof typeof COUNTS): number => {
    const [standard, least, most] = COUNTS[name];
    const value = source[name] ?? standard;
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw invalid(`${name} must be a whole number from ${least} to ${most}, not ${show(value)}`);
  };
  const density = checkDensity(source.density);
  const domain = checkDomain(source.domain);
  return {
    density,
    domain,
    features: checkFeatures(source.features ?? [], domain),
    scanPoints: count('scanPoints'),
    maxLevels: count('maxLevels'),
    maxPoints: count('maxPoints'),
  };
}
