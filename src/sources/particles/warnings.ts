/** The ways in which a grid can fail the particles without any error. */

import type { GridLayout } from '../../geometry/types.js';
import { stepVectors, vec3 } from '../../geometry/vectors.js';
import { FEWEST_MACROPARTICLES, macroparticleWarnings } from '../beams/macroparticles.js';
import { bothSidesWarning } from '../mirrors/planes.js';
import { type Cloud, isPoint } from './cloud.js';
import { lostAt, MOST_SEPARATED, neighbourDistance, probesOf, SOFT_CELLS } from './neighbours.js';
import type { ParticleSettings } from './options.js';
import type { Transfer } from './transfer.js';

const MOST_PROBES: number = 4096;
/** A cell is crowded if it has this many of the probed particles, and this share of them. */
const CROWD: number = 10;
const CROWD_SHARE: number = 0.02;
/** κh at which the deposit makes the screened field about 3% too strong. */
const MOST_SCREENING: number = 0.35;
/** Softening is reported from these shares of Σ|qφ| and Σ|qE|. In a crowd, it is wanted until it rules the force. */
const LOST_ENERGY: number = 0.02;
const LOST_FORCE: number = 0.1;
const LOST_FORCE_IN_CROWD: number = 0.5;

/** What the solve gave: φ at each particle, and the field at any points. */
export interface Found {
  readonly potential: Float64Array;
  fieldAt(points: ArrayLike<number>): Float64Array;
}

function softening(cloud: Cloud, strength: number, step: number, found: Found): string[] {
  const { positions, charges } = cloud;
  const probes = probesOf(cloud);
  const fields = found.fieldAt(probes.flatMap((n) => [...positions.subarray(3 * n, 3 * n + 3)]));
  let [lostEnergy, energy, lostForce, force] = [0, 0, 0, 0];
  for (const [m, n] of probes.entries()) {
    const lost = lostAt(cloud, n, step);
    const charge = charges[n];
    lostEnergy += charge * strength * lost.potential;
    energy += Math.abs(charge * (found.potential[n] + strength * lost.potential));
    lostForce += Math.abs(charge * strength * lost.field);
    force += Math.abs(charge) * Math.hypot(...fields.subarray(3 * m, 3 * m + 3));
  }
  const [ofEnergy, ofForce] = [Math.abs(lostEnergy) / energy || 0, lostForce / (lostForce + force) || 0];
  const mostForce = charges.length > MOST_SEPARATED ? LOST_FORCE_IN_CROWD : LOST_FORCE;
  if (ofEnergy < LOST_ENERGY && ofForce < mostForce) return [];
  // If typical neighbours are apart already, the loss comes from a few closer pairs.
  const spacing = Number(Math.min(neighbourDistance(cloud) / SOFT_CELLS, step / 2).toPrecision(2));
  return [
    `pairs within ${SOFT_CELLS} cells are softened, which changes the energy by about ${Math.round(100 * ofEnergy)}% ` +
      `and the forces by about ${Math.round(100 * ofForce)}%. If close pairs matter, set grid: { spacing: ${spacing} } ` +
      `(--cell ${spacing}) or less`,
  ];
}

function crowding({ positions, charges }: Cloud, transfer: Transfer): string[] {
  const probes = Math.min(charges.length, MOST_PROBES);
  const counts = new Map<number, number>();
  for (let probe = 0; probe < probes; probe++) {
    const node = transfer.place(positions, Math.floor((probe * charges.length) / probes));
    counts.set(node, (counts.get(node) ?? 0) + 1);
  }
  const most = Math.max(0, ...counts.values());
  if (most < Math.max(CROWD, CROWD_SHARE * probes)) return [];
  return [
    `${Math.round((100 * most) / probes)}% of the particles share one cell, so the forces among them are far ` +
      'too weak: use a finer grid, or leave out distant particles',
  ];
}

export function particleWarnings(
  cloud: Cloud,
  { planes, screening, strength, gamma }: ParticleSettings,
  { spacing }: GridLayout,
  transfer: Transfer,
  found: Found,
): string[] {
  const warnings = planes
    .filter(({ axis, at }) => cloud.lo[axis] < at && cloud.hi[axis] > at)
    .map(bothSidesWarning);
  const steps = vec3((axis) => Math.hypot(...stepVectors(spacing)[axis]));
  const step = Math.max(...steps);
  const size = Math.hypot(...cloud.hi.map((x, axis) => x - cloud.lo[axis]));
  if (size < SOFT_CELLS * step && cloud.charges.length > 1) {
    const where = isPoint(cloud) ? 'in one place' : `within ${SOFT_CELLS} cells of each other`;
    warnings.push(`all the particles are ${where}, so the results depend on the size of a cell`);
  } else if (gamma && cloud.charges.length >= FEWEST_MACROPARTICLES) {
    warnings.push(...macroparticleWarnings(cloud, steps));
  } else {
    const crowded = crowding(cloud, transfer);
    warnings.push(...(crowded.length > 0 ? crowded : softening(cloud, strength, step, found)));
  }
  const cells = 1 / (screening * step);
  if (cells < 1 / MOST_SCREENING)
    warnings.push(
      `the screening length is only ${cells.toPrecision(2)} cells, so forces are inexact: use a finer grid`,
    );
  return warnings;
}
