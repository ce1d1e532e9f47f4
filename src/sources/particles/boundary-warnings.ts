import { meanChargeWarning } from '../../methods/mean-charge.js';
import { bothSidesWarning } from '../mirrors/planes.js';
import type { Cloud } from './cloud.js';
import type { ParticleSettings } from './options.js';

export type CloudTotals = Pick<Cloud, 'lo' | 'hi' | 'charge' | 'magnitude'>;

/** Whatever the interaction. */
export function boundaryWarnings(
  { lo, hi, charge, magnitude }: CloudTotals,
  settings: ParticleSettings,
): string[] {
  const crossed = settings.boundaries.flatMap(({ planes }, axis) =>
    planes.filter(({ at }, n) =>
      planes.length === 1 ? lo[axis] < at && hi[axis] > at : n === 0 ? lo[axis] < at : hi[axis] > at,
    ),
  );
  return magnitude === 0
    ? []
    : [...crossed.map(bothSidesWarning), ...meanChargeWarning(settings, charge, magnitude)];
}
