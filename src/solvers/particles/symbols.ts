/**
 * What a level's grid multiplies each wave by. Level 0 carries the smooth part S₁ of the cutoff of level 1, and a
 * later level the difference Sₗ₊₁ − Sₗ, which ends at its own cutoff. Lengths are in units of that cutoff.
 */
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, pointCount, vec3 } from '../../geometry/vectors.js';
import { cutoffOf, type Domain, isFolded, sideOf } from './domain.js';
import { Splitting } from './splitting.js';
import { truncatedGreen } from './truncated-green.js';

/** The lengths of a level's boxes. */
export const stretchOf = (domain: Domain, axis: Axis): number => domain.sides[axis] / cutoffOf(domain, 0);

/** The waves that fit a period of so many boxes, the constant included. */
export function waveCount(domain: Domain, axis: Axis, period: number): number {
  const { bandwidth, steps } = domain.accuracy;
  const inBand = Math.floor((bandwidth * period * stretchOf(domain, axis)) / Math.PI) + 1;
  return Math.min(inBand, Math.ceil(steps * period));
}

const openAxesOf = ({ periods }: Domain): Axis[] => AXES.filter((axis) => periods[axis] === 0);

/** Beyond any two particles along the open axes, and the cutoff over which their charge is smoothed. */
const truncationRadius = (domain: Domain): number =>
  Math.hypot(...openAxesOf(domain).map((axis) => domain.counts[axis])) + 0.5;

/** The period of the transform on level 0, in boxes. */
export function rootPeriods(domain: Domain): Vec3 {
  const { periods, counts } = domain;
  return vec3((axis) => {
    if (periods[axis] === 0) return counts[axis] + truncationRadius(domain) + 0.5;
    return isFolded(domain, 0, axis) ? periods[axis] / sideOf(domain, 0, axis) : counts[axis];
  });
}

/** Whether screening leaves a level's grid nothing to carry. */
export const isScreenedOff = (domain: Domain, level: number): boolean =>
  domain.screening > 0 &&
  new Splitting(domain.accuracy.bandwidth, domain.screening * cutoffOf(domain, level + 1)).isNegligible;

/** All that `spectrumOf` depends on. In open space without screening, all levels but the first are alike. */
export function symbolKey(domain: Domain, level: number, periods: Vec3): number[] {
  const { accuracy, screening } = domain;
  const cutoff = cutoffOf(domain, level);
  const open = openAxesOf(domain);
  const root = level === 0 ? [open.length === 2 ? cutoff : 0, truncationRadius(domain), ...open] : [];
  const stretches = AXES.map((axis) => stretchOf(domain, axis));
  return [accuracy.bandwidth, accuracy.steps, screening * cutoff, ...periods, ...stretches, ...root];
}

/** The spectrum over the volume of the period, from the index of the wave along each axis. Zero beyond the band. */
export function spectrumOf(
  domain: Domain,
  level: number,
  periods: Vec3,
): (i: number, j: number, k: number) => number {
  const { bandwidth } = domain.accuracy;
  const cutoff = cutoffOf(domain, level);
  const screening = domain.screening * cutoff;
  const [coarse, fine] = [new Splitting(bandwidth, screening), new Splitting(bandwidth, screening / 2)];
  const lengths = vec3((axis) => periods[axis] * stretchOf(domain, axis));
  const open = openAxesOf(domain);
  const measure = open.reduce((product: number, axis) => product * lengths[axis], 1);
  const green = truncatedGreen(open.length, truncationRadius(domain), measure, 1 / cutoff);
  const [x, y, z] = lengths.map((length) => ((2 * Math.PI) / length) ** 2);
  const [isOpenX, isOpenY, isOpenZ] = AXES.map((axis) => Number(open.includes(axis)));
  const perVolume = 1 / pointCount(lengths);
  return (i, j, k) => {
    const [a, b, c] = [x * i * i, y * j * j, z * k * k];
    const square = a + b + c;
    if (square > 4 * bandwidth ** 2) return 0;
    if (level > 0) {
      if (square === 0) return perVolume * (coarse.remainder() - fine.remainder() / 4);
      return (
        (perVolume * 4 * Math.PI * (fine.filter(square / 4) - coarse.filter(square))) /
        (square + screening ** 2)
      );
    }
    const muSquare = screening ** 2 + (1 - isOpenX) * a + (1 - isOpenY) * b + (1 - isOpenZ) * c;
    // The mean of φ is zero, so this level takes back the mean of all that the finer ones add.
    if (open.length === 0 && muSquare === 0) return (-perVolume * fine.remainder()) / 4;
    return perVolume * fine.filter(square / 4) * green(isOpenX * a + isOpenY * b + isOpenZ * c, muSquare);
  };
}
