/** The factors of `--energy-unit`, for a client to apply. */
import { invalidOption } from '../base/errors.js';
import { ANGSTROMS, type Metadata } from '../geometry/metadata.js';
import { show } from '../geometry/validate.js';
import { checkOptions } from '../problem/settings.js';
import {
  type EnergyScale,
  type EnergyUnit,
  energyScale,
  HARTREE,
} from '../sources/molecules/energy-units.js';

interface ScaleRequest extends Pick<Metadata, 'lengthUnit' | 'valueLengthUnit'> {
  readonly temperature?: number;
}

const isKeyOf = (table: object, key: unknown): boolean =>
  typeof key === 'string' && Object.hasOwn(table, key);
const LENGTH_UNIT = [
  (value: unknown) => isKeyOf(ANGSTROMS, value),
  Object.keys(ANGSTROMS).join(' or '),
] as const;

export function energyScaleFor(unit: unknown, options: unknown): EnergyScale {
  if (!isKeyOf(HARTREE, unit))
    throw invalidOption(
      `the energy unit must be one of ${Object.keys(HARTREE).join(', ')}, not ${show(unit)}`,
    );
  checkOptions(options, {
    temperature: [Number.isFinite, 'a number'],
    lengthUnit: LENGTH_UNIT,
    valueLengthUnit: LENGTH_UNIT,
  });
  const { temperature, ...units } = options as ScaleRequest;
  if (temperature !== undefined && unit !== 'kT') throw invalidOption('temperature belongs to the unit kT');
  if (!units.lengthUnit) throw invalidOption("an energy unit needs the input's length unit: give lengthUnit");
  return energyScale(unit as EnergyUnit, temperature, units);
}
