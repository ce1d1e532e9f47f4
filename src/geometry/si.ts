// The units that particle files name, and the way from them to metres and coulombs.
import { ANGSTROMS, type FileUnit, type Metadata } from './metadata.js';
import type { Particles } from './types.js';

const PARSEC = 3.085677581491367e16;
export const ELEMENTARY_CHARGE = 1.602176634e-19;

/** The symbol, its size, and how it is spelled in lower case. */
type KnownUnit = readonly [symbol: string, si: number, spellings: string];

const LENGTHS: readonly KnownUnit[] = [
  ['m', 1, 'm|met(?:er|re)s?'],
  ['km', 1e3, 'km|kilomet(?:er|re)s?'],
  ['cm', 1e-2, 'cm|centimet(?:er|re)s?'],
  ['mm', 1e-3, 'mm|millimet(?:er|re)s?'],
  ['µm', 1e-6, '[uμ]m|mum|microns?|micromet(?:er|re)s?'],
  ['nm', 1e-9, 'nm|nanomet(?:er|re)s?'],
  ['pm', 1e-12, 'pm|picomet(?:er|re)s?'],
  ['fm', 1e-15, 'fm'],
  ['angstrom', 1e-10, 'å|a|aa|ang|[aå]ngstr(?:o|ö|oe)ms?'],
  ['bohr', ANGSTROMS.bohr * 1e-10, 'bohrs?|a0'],
  ['in', 0.0254, 'in|inch(?:es)?'],
  ['ft', 0.3048, 'ft|feet'],
  ['pc', PARSEC, 'pc|parsecs?'],
  ['kpc', 1e3 * PARSEC, 'kpc'],
  ['Mpc', 1e6 * PARSEC, 'mpc'],
];

const CHARGES: readonly KnownUnit[] = [
  ['C', 1, 'c|coulombs?'],
  ['mC', 1e-3, 'mc'],
  ['µC', 1e-6, '[uμ]c'],
  ['nC', 1e-9, 'nc|nanocoulombs?'],
  ['pC', 1e-12, 'pc|picocoulombs?'],
  ['fC', 1e-15, 'fc'],
  ['aC', 1e-18, 'ac'],
  ['e', ELEMENTARY_CHARGE, 'e|qe|\\|e\\|'],
];

/** A pattern for every spelling above, in lower case. */
export const UNIT_SPELLINGS: string = [...LENGTHS, ...CHARGES].map((known) => known[2]).join('|');

/**
 * A unit by any of its spellings, after a power of ten or not. Case says nothing: `pc` is a parsec for a length, and
 * `pC` for a charge. Only `Mm` stays unknown, since it may be a megametre or a capitalised millimetre.
 */
export function unitNamed(text: string, quantity: 'length' | 'charge'): FileUnit {
  const [, power, rest] = /^(?:1(?:\.0*)?e|10\^|10\*\*)([-+]?\d\d?)[\s*]*(\D+)$/i.exec(text) ?? [];
  const scaled = power === undefined ? undefined : unitNamed(rest, quantity).si;
  if (scaled !== undefined) return { symbol: text, si: scaled * Number(`1e${power}`) };
  if (text === 'Mm') return { symbol: text };
  const word = text.normalize('NFKC').toLowerCase().replaceAll(' ', '');
  const known = (quantity === 'length' ? LENGTHS : CHARGES).find(([, , spellings]) =>
    new RegExp(`^(?:${spellings})$`).test(word),
  );
  return known ? { symbol: known[0], si: known[1] } : { symbol: text };
}

function times<Numbers>(numbers: Numbers, factor: number): Numbers {
  if (factor === 1) return numbers;
  if (typeof numbers === 'number') return (numbers * factor) as Numbers;
  if (numbers instanceof Float64Array || Array.isArray(numbers))
    return numbers.map((x: number) => x * factor) as Numbers;
  return numbers;
}

function describeConversion({ length, charge }: NonNullable<Metadata['units']>): string[] {
  const quantities = [
    ['lengths', length, 'metres'],
    ['charges', charge, 'coulombs'],
  ] as const;
  return quantities.flatMap(([what, unit, target]) => {
    if (unit === undefined || unit.si === 1) return [];
    if (unit.si === undefined)
      return [`si takes ${what} as ${target}, and cannot convert the file's ${JSON.stringify(unit.symbol)}`];
    return [`${what} are converted from ${unit.symbol}: options and results are in ${target}`];
  });
}

/** The same particles in metres and coulombs, as far as their file names its units. A warning says what changed. */
export function inSiUnits(particles: Particles): Particles {
  const { metadata } = particles;
  const notes = metadata?.units ? describeConversion(metadata.units) : [];
  if (!metadata?.units || notes.length === 0) return particles;
  const { length, charge } = metadata.units;
  const metres = length?.si ?? 1;
  const periods = Object.entries(metadata.periodic ?? {}).map(([axis, period]) => [
    axis,
    times(period, metres),
  ]);
  return {
    ...particles,
    positions: times(particles.positions, metres),
    charges: times(particles.charges, charge?.si ?? 1),
    metadata: {
      ...metadata,
      lengthUnit: length?.si ? undefined : metadata.lengthUnit,
      units: {
        length: length?.si ? { symbol: 'm', si: 1 } : length,
        charge: charge?.si ? { symbol: 'C', si: 1 } : charge,
      },
      softening: times(metadata.softening, metres),
      boxSize: times(metadata.boxSize, metres),
      periodic: metadata.periodic && Object.fromEntries(periods),
      warnings: [...new Set([...(metadata.warnings ?? []), ...notes])],
    },
  };
}
