/** The ways in which a grid can fail the particles without any error. */
import { stepVectors } from '../../grid/geometry.js';
import type { GridLayout } from '../../grid/types.js';
import { bothSidesWarning } from '../mirrors/planes.js';
import { type Cloud, isPoint } from './cloud.js';
import type { ParticleSettings } from './options.js';
import type { Transfer } from './transfer.js';

/** The distance within which forces are softened. */
const SOFT_CELLS: number = 3;
const MOST_PROBES: number = 4096;
/** A cell is crowded if it has this many of the probed particles, and this share of them. */
const CROWD: number = 10;
const CROWD_SHARE: number = 0.02;
/** κh at which the deposit makes the screened field about 3% too strong. */
const MOST_SCREENING: number = 0.35;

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
  { planes, screening }: ParticleSettings,
  { spacing }: GridLayout,
  transfer: Transfer,
): string[] {
  const warnings = planes
    .filter(({ axis, at }) => cloud.lo[axis] < at && cloud.hi[axis] > at)
    .map(bothSidesWarning);
  const step = Math.max(...stepVectors(spacing).map((vector) => Math.hypot(...vector)));
  const size = Math.hypot(...cloud.hi.map((x, axis) => x - cloud.lo[axis]));
  if (size < SOFT_CELLS * step && cloud.charges.length > 1) {
    const where = isPoint(cloud) ? 'in one place' : `within ${SOFT_CELLS} cells of each other`;
    warnings.push(`all the particles are ${where}, so the results depend on the size of a cell`);
  } else warnings.push(...crowding(cloud, transfer));
  const cells = 1 / (screening * step);
  if (cells < 1 / MOST_SCREENING)
    warnings.push(
      `the screening length is only ${cells.toPrecision(2)} cells, so forces are inexact: use a finer grid`,
    );
  return warnings;
}
