/** The units of a solve's results, as the page names them. */
import type { LengthUnit } from 'freepoisson';
import { potentialUnit, UNIT_SYMBOLS } from '../dist/plot/labels.js';
import type { PageOptions } from './settings.js';

export interface Units {
  /** What the source is an amount of. */
  readonly amount: 'mass' | 'charge';
  readonly ofAmount: string;
  readonly potential: string;
  readonly field: string;
  readonly energy: string;
}

/** `valueUnit` is the length unit that the potential is built on. Where none is known, units are given in words. */
export function unitsOf(
  { equation, energyUnit }: PageOptions,
  lengthUnit?: LengthUnit,
  valueUnit?: LengthUnit,
): Units {
  const length = lengthUnit ? UNIT_SYMBOLS[lengthUnit] : 'length';
  const potential = energyUnit ? `${energyUnit}/e` : potentialUnit(equation, valueUnit);
  if (potential === 'V') return { amount: 'charge', ofAmount: 'C', potential, field: 'V/m', energy: 'J' };
  if (potential) {
    const energy = energyUnit ?? (valueUnit === 'bohr' ? 'hartree' : 'e²/Å');
    return { amount: 'charge', ofAmount: 'e', potential, field: `${potential} per ${length}`, energy };
  }
  const amount = equation === 'gravity' ? 'mass' : 'charge';
  const factor = { gravity: 'G·', si: '(1/ε₀)·' }[equation as string] ?? '';
  return {
    amount,
    ofAmount: "in the input's unit",
    potential: `${factor}${amount}/${length}`,
    field: `${factor}${amount}/${length}²`,
    energy: `${factor}${amount}²/${length}`,
  };
}
