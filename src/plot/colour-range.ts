/** The values that the colours span by default. The peaks at point charges would leave all else blank. */

import type { Grid } from '../geometry/types.js';
import { positionOf, sampleAt } from '../geometry/vectors.js';
import { goldenFraction } from '../numerics/golden.js';
import { type DrawnAtom, squaredDistance } from './atoms.js';

export interface ColourRange {
  readonly min: number;
  readonly max: number;
  /** Set for the density of a molecule, which falls by decades from its nuclei to its bonds. */
  readonly log?: boolean;
}

const MOST_PROBES: number = 20_000;
const MOST_DISTANCES: number = 4e7;
/** The extremes are given up where they are this many times the values that matter. */
const SPIKE: number = 10;
/** A potential is at least this share of its larger values over half of a grid. A density falls off far faster. */
const LONG_RANGE: number = 0.03;

/** The finite values at evenly spread samples outside the atoms, in ascending order. */
function outerValues(grid: Grid, atoms: readonly DrawnAtom[]): Float64Array {
  const { values, shape } = grid;
  const count = Math.min(values.length, MOST_PROBES, Math.ceil(MOST_DISTANCES / atoms.length));
  const found: number[] = [];
  for (let n = 0; n < count; n++) {
    const index = count === values.length ? n : Math.floor(goldenFraction(n) * values.length);
    const point = positionOf(grid, sampleAt(index, shape));
    const isInside = atoms.some(
      ({ position, vanDerWaals }) => squaredDistance(point, position) < vanDerWaals ** 2,
    );
    if (!isInside && Number.isFinite(values[index])) found.push(values[index]);
  }
  return Float64Array.from(found).sort();
}

/** `whole` has the extremes. With atoms the range is that of the values outside their van der Waals spheres. */
export function colourRangeOf(grid: Grid, atoms: readonly DrawnAtom[], whole: ColourRange): ColourRange {
  const outer = outerValues(grid, atoms);
  const sizes = outer.map(Math.abs).sort();
  const [typical, large] = [0.5, atoms.length > 0 ? 0.998 : 0.99].map(
    (share) => sizes[Math.floor(share * sizes.length)],
  );
  const peak = Math.max(-whole.min, whole.max);
  if (!(large > 0 && peak > (atoms.length > 0 ? SPIKE / 3 : SPIKE) * large)) return whole;
  const hasOneSign = whole.min > -1e-3 * large || whole.max < 1e-3 * large;
  if (hasOneSign && typical < LONG_RANGE * large)
    return { ...whole, log: atoms.some(({ atomicNumber }) => atomicNumber > 2) };
  if (hasOneSign)
    return atoms.length > 0 && peak > SPIKE * large
      ? { min: Math.max(whole.min, -large), max: Math.min(whole.max, large) }
      : whole;
  return atoms.length > 0 || typical > LONG_RANGE * large ? { min: -large, max: large } : whole;
}
