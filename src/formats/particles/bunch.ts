import type { Particles } from '../../geometry/types.js';
import type { ReadContext } from '../core/format.js';

/** Beam codes also save a bunch as it passes a plane. Call this if its times, which `where` names, differ. */
export function doubtFlatBunch({ positions }: Particles, where: string, { warn }: ReadContext): void {
  for (let i = 5; i < positions.length; i += 3) {
    if (Math.abs(positions[i] - positions[2]) > 1e-12 * Math.abs(positions[2])) return;
  }
  warn(
    `all particles have z = ${positions[2]}, and the bunch's length is in ${where}: as read it is a flat ` +
      'sheet. Drift the particles to one time first',
  );
}
