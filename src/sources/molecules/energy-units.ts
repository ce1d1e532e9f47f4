/** The units of energy that chemists use. Potentials are then per e. Constants are those of CODATA 2018. */
import { invalidOption } from '../../base/errors.js';
import type { Metadata } from '../../geometry/metadata.js';
import { bohrsIn } from './electrons.js';

export type EnergyUnit = 'hartree' | 'eV' | 'kJ/mol' | 'kcal/mol' | 'kT';

/** In kelvin. */
export const ROOM_TEMPERATURE: number = 298.15;
/** The size of a hartree. For kT, at one kelvin. */
export const HARTREE: Readonly<Record<EnergyUnit, number>> = {
  hartree: 1,
  eV: 27.211386245988,
  'kJ/mol': 2625.4996394799,
  'kcal/mol': 627.5094740631,
  kT: 315775.02480407,
};

/** What turns the results of a solve into a chosen unit. A field has the factor of the potential. */
export interface EnergyScale {
  readonly unit: EnergyUnit;
  readonly potential: number;
  readonly energy: number;
}

/** Results in hartree need no `source`. Those of `coulomb` need its metadata, and take its charges to be in e. */
export function energyScale(
  unit: EnergyUnit,
  temperature: number = ROOM_TEMPERATURE,
  source: Metadata = { lengthUnit: 'bohr' },
): EnergyScale {
  const { lengthUnit, valueLengthUnit = lengthUnit } = source;
  if (!(temperature > 0 && Number.isFinite(temperature)))
    throw invalidOption(`the temperature must be positive, in kelvin, not ${temperature}`);
  if (!lengthUnit) throw invalidOption("an energy unit needs the input's length unit: give it with --unit");
  // A density may be per cubic bohr in a file whose positions are in ångström.
  const charge = (bohrsIn(lengthUnit) / bohrsIn(valueLengthUnit)) ** 3;
  const potential = (charge * HARTREE[unit]) / (unit === 'kT' ? temperature : 1) / bohrsIn(lengthUnit);
  return { unit, potential, energy: charge * potential };
}
