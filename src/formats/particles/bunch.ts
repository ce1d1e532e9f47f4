import type { Particles } from '../../geometry/types.js';
import type { ReadContext } from '../core/format.js';

/** A bunch is flat if it is under a thousandth of the way that light goes between its times. */
const FLAT_SECONDS_PER_METRE = 1e3 / 299_792_458;

/**
 * Beam codes also save a bunch as it passes a plane. Call this if its times, which `where` names, differ. Where lengths
 * are in metres, their spread in `seconds` also finds a plane that the particles only nearly share.
 */
export function doubtFlatBunch(
  { positions }: Particles,
  where: string,
  { warn }: ReadContext,
  seconds = 0,
): boolean {
  const slack = Math.max(1e-12 * Math.abs(positions[2]), seconds / FLAT_SECONDS_PER_METRE);
  for (let i = 5; i < positions.length; i += 3) {
    if (Math.abs(positions[i] - positions[2]) > slack) return false;
  }
  warn(
    `all particles have z = ${positions[2]}, and the bunch's length is in ${where}: as read it is a flat ` +
      'sheet. Drift the particles to one time first',
  );
  return true;
}
