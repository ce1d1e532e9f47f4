import { isSealed } from '../../problem/boundaries.js';
import { bothSidesWarning } from '../mirrors/planes.js';
import type { Cloud } from './cloud.js';
import type { ParticleSettings } from './options.js';

/** What a cloud needs to tell about its boundaries, whatever the interaction. */
export type CloudTotals = Pick<Cloud, 'lo' | 'hi' | 'charge' | 'magnitude'>;

export function boundaryWarnings(
  { lo, hi, charge, magnitude }: CloudTotals,
  settings: ParticleSettings,
): string[] {
  const { boundaries, screening, equation, tolerance } = settings;
  const warnings = boundaries.flatMap(({ planes }, axis) => {
    const isCrossed = (at: number, n: number): boolean =>
      planes.length === 1 ? lo[axis] < at && hi[axis] > at : n === 0 ? lo[axis] < at : hi[axis] > at;
    return magnitude === 0 ? [] : planes.filter(({ at }, n) => isCrossed(at, n)).map(bothSidesWarning);
  });
  if (
    isSealed(boundaries) &&
    screening === 0 &&
    equation !== 'gravity' &&
    Math.abs(charge) > tolerance * magnitude
  ) {
    warnings.push(
      `no flux can leave these boundaries, so the net charge of ${+charge.toPrecision(6)} was taken out as a uniform background`,
    );
  }
  return warnings;
}

/** `contacts` particles share their place with another, or with an image, and are not softened. */
export function exactWarnings(cloud: CloudTotals, settings: ParticleSettings, contacts: number): string[] {
  const warnings = boundaryWarnings(cloud, settings);
  if (contacts === 0) return warnings;
  const who = contacts === 1 ? '1 particle is' : `${contacts} particles are`;
  const others = settings.planes.length > 0 ? "another, or as a mirror's image" : 'another';
  return [
    ...warnings,
    `${who} in the same place as ${others}: such pairs do not act on each other, unless softening is set`,
  ];
}
