/** What lies close to a sample of the particles. A grid softens the forces between such pairs. */
import { sampleOf } from '../../solvers/particles/types.js';
import type { Cloud } from './cloud.js';

/** The distance within which forces are softened. */
export const SOFT_CELLS: number = 3;
/** More particles than this stand for a smooth density, and no grid in reach would separate them. */
export const MOST_SEPARATED: number = 50_000;
/** Each probe is compared with every particle, so there are as many as this number of pairs allows. */
const MOST_PAIRS: number = 2 ** 22;
const FEWEST_PROBES: number = 16;

/** The median distance from a particle to the nearest that is elsewhere, or Infinity if there is none. */
export function neighbourDistance({ positions, charges: { length } }: Cloud): number {
  const probes = sampleOf(length, Math.max(FEWEST_PROBES, Math.floor(MOST_PAIRS / length)));
  const squares = Float64Array.from(probes, (probe) => {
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
