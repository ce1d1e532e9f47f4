/** The ways in which a mesh can fail the particles without any error. The softening is measured by exact sums. */
import type { GridLayout } from '../../geometry/types.js';
import { AXES, pointCount, stepVectors, vec3 } from '../../geometry/vectors.js';
import type { Machine } from '../../kernels/machine.js';
import type { Sums } from '../../solvers/particles/program.js';
import { sampleOf } from '../../solvers/particles/types.js';
import { FEWEST_MACROPARTICLES, macroparticleWarnings } from '../beams/macroparticles.js';
import { type Cloud, isPoint } from './cloud.js';
import { ExactSampler } from './exact-sampler.js';
import { ImageSpace, periodOf } from './images.js';
import { MOST_SEPARATED, neighbourDistance, SOFT_CELLS } from './neighbours.js';
import type { ParticleSettings } from './options.js';
import { allocatorFor } from './summing.js';

/** Of a crowd, so many are probed at random, and up to so many that have this many times the mean |q|. */
const [CROWD_PROBES, HEAVY_PROBES, HEAVY_RATIO] = [128, 32, 30];
/** κh at which the deposit makes the screened field about 3% too strong. */
const MOST_SCREENING: number = 0.35;
/** Softening is reported from these shares of Σ|qφ| and Σ|qE|. In a crowd, it is wanted until it rules the force. */
const LOST_ENERGY: number = 0.02;
const LOST_FORCE: number = 0.1;
const LOST_FORCE_IN_CROWD: number = 0.5;
/** And from this share of one particle's field, or of the median field where its own cancels. */
const LOST_BY_ONE: number = 0.2;
/** No finer mesh is suggested than has this many nodes. */
const MOST_ADVISED_NODES: number = 256 ** 3;
const CURE: string = "use interaction: 'exact' (--interaction exact)";

const percent = (share: number): string => `${Math.round(100 * Math.min(1, share))}%`;
const lengthAt = (triples: Float64Array, n: number): number =>
  Math.hypot(triples[3 * n], triples[3 * n + 1], triples[3 * n + 2]);

function heaviest({ charges, magnitude }: Cloud): number[] {
  const least = (HEAVY_RATIO * magnitude) / charges.length;
  const heavy: number[] = [];
  for (let n = 0; n < charges.length; n++) if (Math.abs(charges[n]) > least) heavy.push(n);
  return heavy.sort((a, b) => Math.abs(charges[b]) - Math.abs(charges[a])).slice(0, HEAVY_PROBES);
}

function exactAt(
  cloud: Cloud,
  probes: readonly number[],
  settings: ParticleSettings,
  machine: Machine,
): Sums {
  const { positions, charges, lo, hi } = cloud;
  const space = new ImageSpace(settings.boundaries, cloud);
  const points = Float64Array.from(
    { length: 3 * probes.length },
    (_, m) => positions[3 * probes[(m / 3) | 0] + (m % 3)],
  );
  const particles = space.wrap({ positions: positions.slice(), charges, lo, hi, reach: 0, ids: 'none' });
  const sources = space.withImages(particles, allocatorFor());
  return new ExactSampler(sources, space, { ...settings, tolerance: 1e-3 }, machine).sum(points);
}

function advice(cloud: Cloud, { boundaries }: ParticleSettings, step: number): string {
  // If typical neighbours are apart already, the loss comes from a few closer pairs, and no spacing is sure to help.
  const spacing = Number((neighbourDistance(cloud) / SOFT_CELLS).toPrecision(2));
  const shape = vec3((axis) => 1 + (periodOf(boundaries[axis]) || cloud.hi[axis] - cloud.lo[axis]) / spacing);
  const isServed = spacing < step / 1.5 && pointCount(shape) <= MOST_ADVISED_NODES;
  return `If close pairs matter, ${CURE}${isServed ? `, or set grid: { spacing: ${spacing} } (--cell ${spacing}) or less` : ''}`;
}

function softening(
  { cloud, core, found, machine }: MeshOutcome,
  settings: ParticleSettings,
  step: number,
): string[] {
  const { charges } = cloud;
  const isCrowd = charges.length > MOST_SEPARATED;
  const sample = sampleOf(charges.length, isCrowd ? CROWD_PROBES : MOST_SEPARATED);
  const probes = isCrowd ? [...sample, ...heaviest(cloud)] : sample;
  const exact = exactAt(cloud, probes, settings, machine);
  const misses = exact.field.map((value, m) => value - found.field[3 * probes[(m / 3) | 0] + (m % 3)]);
  let [lostEnergy, energy, lostForce, force] = [0, 0, 0, 0];
  for (const [m, n] of sample.entries()) {
    lostEnergy += charges[n] * (exact.potential[m] - found.potential[n]);
    energy += Math.abs(charges[n] * exact.potential[m]);
    lostForce += Math.abs(charges[n]) * lengthAt(misses, m);
    force += Math.abs(charges[n]) * lengthAt(exact.field, m);
  }
  // In a crystal the exact field is zero, and a far weaker one than a neighbour's is as good.
  const sides = AXES.map((axis) => periodOf(settings.boundaries[axis]) || core.hi[axis] - core.lo[axis]);
  const faint =
    (Math.abs(settings.strength) * core.magnitude) /
    (10 * Math.max(...sides, step) ** 2 * core.charges.length ** (1 / 3));
  const typical = Math.max(
    faint,
    Float64Array.from(sample, (_, m) => lengthAt(exact.field, m)).sort()[sample.length >> 1],
  );
  let [worst, ofWorst] = [0, 0];
  for (let m = isCrowd ? sample.length : 0; m < probes.length; m++) {
    const share = lengthAt(misses, m) / Math.max(typical, lengthAt(exact.field, m));
    if (share > ofWorst) [worst, ofWorst] = [probes[m], share];
  }
  const least = (faint * cloud.magnitude * sample.length) / charges.length;
  const [ofEnergy, ofForce] = [Math.abs(lostEnergy) / energy || 0, lostForce / Math.max(force, least) || 0];
  const isWidespread = ofEnergy >= LOST_ENERGY || ofForce >= (isCrowd ? LOST_FORCE_IN_CROWD : LOST_FORCE);
  if (!isWidespread && ofWorst < LOST_BY_ONE) return [];
  const effect = isWidespread
    ? `the energy by about ${percent(ofEnergy)} and the forces by about ${percent(ofForce)}`
    : `the force on particle ${worst} by about ${percent(ofWorst)}`;
  return [
    `pairs within ${SOFT_CELLS} cells are softened, which changes ${effect}. ${advice(core, settings, step)}`,
  ];
}

export interface MeshOutcome {
  readonly cloud: Cloud;
  /** The part of it that is on the mesh. */
  readonly core: Cloud;
  /** What the solve gave for all of it. */
  readonly found: Sums;
  readonly machine: Machine;
}

export function meshWarnings(
  measured: MeshOutcome,
  settings: ParticleSettings,
  { spacing }: GridLayout,
): string[] {
  const { core } = measured;
  const count = core.charges.length;
  const steps = vec3((axis) => Math.hypot(...stepVectors(spacing)[axis]));
  const step = Math.max(...steps);
  const size = Math.hypot(...core.hi.map((x, axis) => x - core.lo[axis]));
  const warnings: string[] = [];
  if (size < SOFT_CELLS * step && count > 1) {
    const where = isPoint(core) ? 'in one place' : `within ${SOFT_CELLS} cells of each other`;
    warnings.push(`all the particles are ${where}, so the results depend on the size of a cell: ${CURE}`);
  } else if (settings.gamma && count >= FEWEST_MACROPARTICLES)
    warnings.push(...macroparticleWarnings(core, steps));
  else if (count > 0) warnings.push(...softening(measured, settings, step));
  const cells = 1 / (settings.screening * step);
  if (cells < 1 / MOST_SCREENING)
    warnings.push(
      `the screening length is only ${cells.toPrecision(2)} cells, so forces are inexact: ${CURE}, or a finer grid`,
    );
  return warnings;
}
