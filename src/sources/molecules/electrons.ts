/** An electron density in atomic units, whatever those of its file. */

import { ANGSTROMS, type LengthUnit, type Metadata } from '../../geometry/metadata.js';
import type { Spacing } from '../../geometry/types.js';
import { invalid } from '../../geometry/validate.js';
import { cellVolume, vec3 } from '../../geometry/vectors.js';
import { total } from '../../numerics/reductions.js';
import type { FullGrid } from './cut-tail.js';
import { type Nucleus, protonsOf } from './nuclei.js';
import { longestStep, samplesNear } from './samples-near.js';

export const bohrsIn = (unit: LengthUnit = 'bohr'): number => ANGSTROMS[unit] / ANGSTROMS.bohr;

export const integralOf = ({ values, spacing }: FullGrid): number => total(values) * cellVolume(spacing);

const scaled = (spacing: Spacing, factor: number): Spacing =>
  typeof spacing === 'number'
    ? spacing * factor
    : (spacing.map((entry) => scaled(entry, factor)) as unknown as Spacing);

/**
 * The unit of the volume that the density is per. Files in ångström come with either, and the two differ by a
 * factor of 6.7, so the number of electrons tells them apart. `grid` has its lengths in bohr.
 */
function volumeUnit(
  { lengthUnit = 'bohr', valueLengthUnit }: Metadata,
  grid: FullGrid,
  nuclei: readonly Nucleus[],
): LengthUnit {
  if (valueLengthUnit || lengthUnit === 'bohr') return valueLengthUnit ?? 'bohr';
  // One sample on a heavy nucleus can outweigh all the others.
  const spikes = nuclei
    .filter(({ charge }) => charge > 2)
    .flatMap(({ position }) => samplesNear(grid, position, 0.5 * longestStep(grid)));
  const perBohr = spikes.reduce(
    (rest, { index }) => rest - grid.values[index] * cellVolume(grid.spacing),
    integralOf(grid),
  );
  return perBohr ** 2 / bohrsIn('angstrom') ** 3 > protonsOf(nuclei) ** 2 ? 'angstrom' : 'bohr';
}

/** A copy in bohr and in electrons for each cubic bohr, and the unit of volume if that had to be guessed. */
export function inAtomicUnits(
  given: FullGrid,
  metadata: Metadata,
  nuclei: readonly Nucleus[],
): { grid: FullGrid; guessed?: LengthUnit } {
  const bohrs = bohrsIn(metadata.lengthUnit);
  const grid = {
    ...given,
    spacing: scaled(given.spacing, bohrs),
    origin: vec3((axis) => bohrs * given.origin[axis]),
  };
  const integral = integralOf(given);
  if (integral < 0)
    throw invalid(`an electron density is positive, but this one integrates to ${integral.toPrecision(5)}`);
  const unit = volumeUnit(metadata, grid, nuclei);
  const perValue = bohrsIn(unit) ** -3;
  const isStated = metadata.valueLengthUnit !== undefined || bohrs === 1;
  return {
    grid: { ...grid, values: given.values.map((value) => perValue * value) },
    guessed: isStated ? undefined : unit,
  };
}
