/**
 * Macroparticles sample a smooth density, so the pairs that a mesh softens are noise and no loss. The best cells
 * balance two errors of the field: shot noise, which goes as 1/√(Nh), and smoothing, which goes as h².
 */

import type { Particles, Vec3 } from '../../geometry/types.js';
import { AXES, cross, dot, vec3 } from '../../geometry/vectors.js';
import { goldenFraction } from '../../numerics/golden.js';

/** Fewer particles than this are no sample of a density. */
export const FEWEST_MACROPARTICLES: number = 100;
const SAMPLE: number = 2048;
/** The share of the charge over which a line density is averaged. */
const WINDOW: number = 1 / 16;
/** A Gaussian's line density at the median particle, times σ. */
const MEDIAN_DENSITY: number = 0.318;
/** Fitted to Gaussian bunches of 10³ to 10⁶ particles, with h in widths: the best h·N^(1/5), noise²·N·h, and smoothing/h². */
const BEST_STEP: number = 1.55;
const NOISE: number = 3.5;
const SMOOTHING: number = 0.36;
/** The rms error of the field from which there is a warning. */
const MOST_ERROR: number = 0.08;

interface Bunch {
  /** σ for a Gaussian. A halo does not widen it, and for a train or a tilted bunch it is that of one slice. */
  readonly widths: Vec3;
  /** The number of equal particles that would be as noisy. */
  readonly count: number;
}

/** The coordinates of particles that are drawn in proportion to |q|, and their effective number. */
function sampleOf({ positions, charges }: Particles): { sample: number[][]; count: number } {
  let [most, total, squares] = [0, 0, 0];
  for (let n = 0; n < charges.length; n++) most = Math.max(most, Math.abs(charges[n]));
  const weight = (n: number): number => (most > 0 ? Math.abs(charges[n]) / most : 1);
  for (let n = 0; n < charges.length; n++) {
    total += weight(n);
    squares += weight(n) ** 2;
  }
  const sample: number[][] = [[], [], []];
  for (let drawn = 0, n = 0, passed = weight(0); drawn < SAMPLE; drawn++) {
    // Jittered, so as to fall in step with no period in the particles' order.
    const target = ((drawn + goldenFraction(drawn * drawn)) * total) / SAMPLE;
    while (passed < target && n < charges.length - 1) passed += weight(++n);
    for (const axis of AXES) sample[axis].push(positions[3 * n + axis]);
  }
  return { sample, count: total ** 2 / squares };
}

const ascending = (values: readonly number[]): Float64Array => Float64Array.from(values).sort();

function widthOf(coordinates: readonly number[]): number {
  const sorted = ascending(coordinates);
  const span = WINDOW * SAMPLE;
  const gaps = sorted
    .subarray(span)
    .map((x, n) => x - sorted[n])
    .sort();
  // Particles on a few planes have no gaps within one.
  return (MEDIAN_DENSITY * gaps[gaps.length >> 1]) / WINDOW || (sorted[SAMPLE - 1] - sorted[0]) / 4;
}

/** For each axis, the spread at fixed values of the other two coordinates, over the whole spread. */
function sliceShares(sample: readonly number[][]): Vec3 {
  const units = sample.map((coordinates) => {
    const sorted = ascending(coordinates);
    const [lo, hi] = [sorted[SAMPLE >> 6], sorted[SAMPLE - (SAMPLE >> 6)]];
    const clipped = coordinates.map((x) => (Math.min(Math.max(x, lo), hi) - lo) / (hi - lo || 1));
    const mean = clipped.reduce((sum, x) => sum + x) / SAMPLE;
    const norm = Math.sqrt(clipped.reduce((sum, x) => sum + (x - mean) ** 2, 0)) || 1;
    return clipped.map((x) => (x - mean) / norm);
  });
  const rows = AXES.map((i) =>
    vec3((j) => (i === j ? 1 : 0.999 * units[i].reduce((sum, x, n) => sum + x * units[j][n], 0))),
  );
  return vec3((axis) => {
    const cofactors = cross(rows[(axis + 1) % 3], rows[(axis + 2) % 3]);
    return Math.sqrt(dot(rows[axis], cofactors) / cofactors[axis]);
  });
}

function bunchOf(particles: Particles): Bunch {
  const { sample, count } = sampleOf(particles);
  const shares = sliceShares(sample);
  const widths = vec3((axis) => widthOf(sample[axis]) * shares[axis]);
  // A sheet or a line takes the least width that it has.
  const least = Math.min(...widths.filter((width) => width > 0));
  return { widths: vec3((axis) => widths[axis] || least), count };
}

/** The cell that gives the least error, unless the charge is all in one place. */
export function macroparticleCell(particles: Particles): Vec3 | undefined {
  const { widths, count } = bunchOf(particles);
  return widths[0] < Infinity ? vec3((axis) => BEST_STEP * count ** -0.2 * widths[axis]) : undefined;
}

/** `steps` are the lengths of the cell's edges. */
export function macroparticleWarnings(particles: Particles, steps: Vec3): string[] {
  const { widths, count } = bunchOf(particles);
  if (widths[0] === Infinity) return [];
  const cells = vec3((axis) => steps[axis] / widths[axis]);
  const noise = Math.sqrt(NOISE / (count * Math.cbrt(cells[0] * cells[1] * cells[2])));
  const blur = (SMOOTHING * dot(cells, cells)) / 3;
  const smoothing = blur / (1 + blur);
  const error = Math.hypot(noise, smoothing);
  if (error < MOST_ERROR) return [];
  const size = `the field may be off by about ${Math.round(100 * Math.min(1, error))}%, rms`;
  if (Math.max(...cells) > 1.5 * BEST_STEP * count ** -0.2) {
    const axis = cells.indexOf(Math.max(...cells));
    const across = Number((1 / cells[axis]).toPrecision(2));
    return [
      `the bunch's width along ${'xyz'[axis]} is only ${across} cells, so ${size}: use a finer grid, or leave out distant particles`,
    ];
  }
  return [
    `${Math.round(count)} macroparticles are a noisy sample: if they lie at random, ${size}. Use more of them`,
  ];
}
