import { ANGSTROMS, type LengthUnit, type Metadata } from '../../geometry/metadata.js';
import type { Grid } from '../../geometry/types.js';
import { stepVectors } from '../../geometry/vectors.js';
import { originOf, scaled } from './layout.js';

export function isLengthUnit(word: unknown): word is LengthUnit {
  return word === 'bohr' || word === 'angstrom';
}

/** What turns a length in `from` into one in `to`. */
export function lengthFactor(from: LengthUnit, to: LengthUnit): number {
  return ANGSTROMS[from] / ANGSTROMS[to];
}

/** The same samples with their positions, and those of the atoms, in another unit. Values stay as they are. */
export function inUnit(grid: Grid, lengthUnit: LengthUnit): Grid {
  const from = grid.metadata?.lengthUnit;
  if (from === undefined || from === lengthUnit) return grid;
  const factor = lengthFactor(from, lengthUnit);
  const [a, b, c] = stepVectors(grid.spacing).map((step) => scaled(step, factor));
  const valueUnit = grid.metadata?.valueLengthUnit ?? from;
  return {
    ...grid,
    spacing: [a, b, c],
    origin: scaled(originOf(grid), factor),
    metadata: {
      ...grid.metadata,
      lengthUnit,
      valueLengthUnit: valueUnit === lengthUnit ? undefined : valueUnit,
      atoms: grid.metadata?.atoms?.map((atom) => ({ ...atom, position: scaled(atom.position, factor) })),
    },
  };
}

/** The units as a line for a file's comment. It fits an MRC label, and `readUnitsNote` reads it back. */
export function unitsNote({ lengthUnit, valueLengthUnit }: Metadata): string {
  const values = valueLengthUnit ? `, values based on ${valueLengthUnit}` : '';
  return `freepoisson: lengths in ${lengthUnit ?? 'unknown units'}${values}`;
}

/** The units that a comment of ours states. Empty for any other text. */
export function readUnitsNote(text: string): Metadata {
  const note = /freepoisson: lengths in (bohr|angstrom)(?:, values based on (bohr|angstrom))?/.exec(text);
  return {
    ...(isLengthUnit(note?.[1]) && { lengthUnit: note[1] }),
    ...(isLengthUnit(note?.[2]) && { valueLengthUnit: note[2] }),
  };
}

/** Follows the units in an AMR format's note if the cell values are not averages, as they are by custom. */
export const POINT_VALUES_NOTE = '; point values, not cell averages';
