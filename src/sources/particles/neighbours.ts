/** What lies close to a sample of the particles. A grid softens the forces between such pairs. */
import type { Cloud } from './cloud.js';

/** The distance within which forces are softened. */
export const SOFT_CELLS: number = 3;
/** More particles than this stand for a smooth density, and no grid in reach would separate them. */
export const MOST_SEPARATED: number = 50_000;
/** Each probe is compared with every particle, so there are as many as this number of pairs allows. */
const MOST_PAIRS: number = 2 ** 22;
const FEWEST_PROBES: number = 16;
const GOLDEN: number = (Math.sqrt(5) - 1) / 2;

/** All of a few particles. Of many, a sample that falls in step with no period in their order. */
export function probesOf({ charges: { length } }: Cloud): number[] {
  const count = Math.min(length, Math.max(FEWEST_PROBES, Math.floor(MOST_PAIRS / length)));
  return Array.from({ length: count }, (_, n) =>
    count === length ? n : Math.floor((((n + 1) * GOLDEN) % 1) * length),
  );
}

/** The median distance from a particle to the nearest that is elsewhere, or Infinity if there is none. */
export function neighbourDistance(cloud: Cloud): number {
  const { positions } = cloud;
  const squares = Float64Array.from(probesOf(cloud), (probe) => {
    const [x, y, z] = positions.subarray(3 * probe, 3 * probe + 3);
    let least = Infinity;
    for (let n = 0; n < positions.length; n += 3) {
      const dx = x - positions[n];
      const dy = y - positions[n + 1];
      const dz = z - positions[n + 2];
      const square = dx * dx + dy * dy + dz * dz;
      if (square < least && square > 0) least = square;
    }
    return least;
  });
  return Math.sqrt(squares.sort()[squares.length >> 1] ?? Infinity);
}

/**
 * The Σq/r and the size of its gradient that cells of `step` lose at a particle. Two deposited particles act
 * much as Gaussians do, whose potential at s cells is erf(s)/r.
 */
export function lostAt(
  { positions, charges }: Cloud,
  probe: number,
  step: number,
): { potential: number; field: number } {
  const [x, y, z] = positions.subarray(3 * probe, 3 * probe + 3);
  const reach = (SOFT_CELLS * step) ** 2;
  let [potential, fx, fy, fz] = [0, 0, 0, 0];
  for (let n = 0; n < charges.length; n++) {
    const dx = x - positions[3 * n];
    const dy = y - positions[3 * n + 1];
    const dz = z - positions[3 * n + 2];
    const square = dx * dx + dy * dy + dz * dz;
    if (square >= reach || square === 0) continue;
    const r = Math.sqrt(square);
    const s = r / step;
    // Within 0.003 of erfc(s).
    const share = Math.exp(-s * (1.1 + 0.75 * s));
    const pull = (charges[n] * (share + (2 / Math.sqrt(Math.PI)) * s * Math.exp(-s * s))) / square;
    potential += (charges[n] * share) / r;
    fx += (pull * dx) / r;
    fy += (pull * dy) / r;
    fz += (pull * dz) / r;
  }
  return { potential, field: Math.hypot(fx, fy, fz) };
}
