// Which column is which, for every format that lists particles in columns or in named arrays.
import { invalidOption } from '../../base/errors.js';
import type { FileUnit, Metadata } from '../../geometry/metadata.js';
import { UNIT_SPELLINGS, unitNamed } from '../../geometry/si.js';
import type { Particles } from '../../geometry/types.js';
import { invalid, oneLine, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { isLengthUnit } from '../core/units.js';

export const ABSENT = -1;

export interface Roles {
  /** The columns of x, y, z, the charge, and a weight that multiplies it. The last two may be `ABSENT`. */
  readonly columns: readonly number[];
  readonly metadata?: Metadata;
  /** If set, the charges that are read are only shares of this. */
  readonly totalCharge?: number;
}

const UNIT_IN_BRACKETS = /^([^([{]*)[([{]((?:\D|1(?:\.0*)?[eE]|10[\^*])[^)\]}]*)[)\]}]$/;
/** Simulation codes number their columns, as `2:x`, `[2]=x` or `x(2)`. */
const COLUMN_NUMBER = /^\[?\d+\]?[:=]|(?<=^([xyzqm]|mass|charge))\(\d+\)$/i;
const UNIT_AT_END = new RegExp(`^(.*?)[\\s_/,]+(?:in[ _])?(${UNIT_SPELLINGS}|au|k?g|msun)$`, 'i');
const POSITION = '(pos|position|positions|coord|coords|coordinate|coordinates|points|xyz)';
const AXIS_NAMES = ['x', 'y', 'z'].map(
  (axis, i) => new RegExp(`^((particle)?(${POSITION}|r)?${axis}|${axis}${POSITION}|${POSITION}${i})$`),
);
const CHARGE = /^((partial|particle|initial|macro)?(charges?|mass(es)?)|q|m)$/;
const WEIGHT = /^(particle|macro|macroparticle)?weight(s|ing)?$/;
const LIKE_WEIGHT = new RegExp(
  'weight|macro|multiplicity|occupancy|^(w|wt|wgt|wght|counts?|pop|population|factor|vol|volume|dv|' +
    '(n|num|number|numberof)(p|e|real\\w*|phys\\w*|part\\w*|electrons?|protons?|ions?)?)$',
);
/** Other columns that change the answer, and what follows if they are left out. */
const TELLING: readonly (readonly [name: RegExp, consequence: string])[] = [
  [/^(particle)?(status|state|alive|lost|live)(flag)?$/, 'lost particles count too'],
  [/^((time)?step|frame|iteration|snapshot|turn)$/, 'if it has several values, the frames are stacked'],
  [/^(length|charge)?units?$/, 'give units with --columns, as in x[mm],y[mm],z[mm],q[pC]'],
];
/** What goes with a particle, and is never its charge unless the user says so. */
const KINEMATIC =
  /^((particle|atom)?(id|ids|index|type|name|label|species|element|mol|tag)|t|time|[uvw]|([vpufai]|vel|velocity|velocities|momentum|momenta|forces?|acc|b?g|gb|beta)[xyz012]|[xyz](p|s|u|su|vel|dot))$/;

/** Beside a slope or a momentum along x, these complete a beam's phase space. */
const LONGITUDINAL = /^(delta[pe]?|dpp?|de|p|pt|ptau|gamma|energy|e|ekin|ek|s|ct|zeta|tau|phase|clock)$/;

/** `Pos_X [mm]` is `posx` in `mm`. */
export function parseName(cell: string): { key: string; unit: string } {
  const text = cell.slice(0, 200).normalize('NFKC').trim().replace(COLUMN_NUMBER, '');
  const [, name = text, unit = ''] = UNIT_IN_BRACKETS.exec(text) ?? UNIT_AT_END.exec(text) ?? [];
  return { key: name.toLowerCase().replace(/[^\p{L}\d]/gu, ''), unit: oneLine(unit).trim() };
}

/** For each of x, y and z, the columns whose names say so. */
function axisColumns(names: readonly string[]): number[][] {
  const keys = names.map((name) => parseName(name).key);
  const [x, y, z] = AXIS_NAMES.map((pattern) => [...keys.keys()].filter((i) => pattern.test(keys[i])));
  // Beside another z, and with no X, a capital Z is the atomic number.
  const hasAtomicNumber = z.length > 1 && !names.includes('X');
  return [x, y, hasAtomicNumber ? z.filter((i) => names[i] !== 'Z') : z];
}

export function namesAxes(names: readonly string[]): boolean {
  return axisColumns(names).every((found) => found.length > 0);
}

/** The names that the user gave for `width` columns, with an empty one for each that is skipped. */
export function givenNames(width: number, context: ReadContext): string[] | undefined {
  const given = context.take('columns');
  if (given === undefined) return undefined;
  const names = (typeof given === 'string' ? given.split(',') : given).map((name) => name.trim());
  if (!namesAxes(names)) throw invalidOption(`--columns must name x, y and z, and is ${quote(names.join())}`);
  if (names.length > width)
    throw invalidOption(`--columns names ${names.length} columns, and the rows have ${width}`);
  return Array.from({ length: width }, (_, i) => (names[i] === '-' ? '' : (names[i] ?? '')));
}

/** The column that `--variable` gives by its name, or else by its number from 1. */
function chosenColumn(names: readonly string[], others: readonly number[], context: ReadContext): number {
  const wanted = `${context.options.variable}`;
  const label = (i: number): string => {
    if (names.includes(wanted)) return names[i];
    return wanted === `${i + 1}` || wanted.toLowerCase() === parseName(names[i]).key ? wanted : names[i];
  };
  const candidates = others.filter((i) => label(i) !== '');
  return candidates[context.choose(candidates.map(label))];
}

/** Beside u or v, after two components of a velocity, or in a unit of speed, w is a velocity too. */
function isVelocity(names: readonly string[], column: number): boolean {
  const keys = names.map((name) => parseName(name).key);
  return (
    keys[column] === 'w' &&
    (keys.some((key) => /^[uv]$/.test(key)) ||
      /^(u|v|vel|velocity)y$/.test(keys[column - 1]) ||
      /\/|s\^?-1/.test(parseName(names[column]).unit))
  );
}

/** In `q/m` and `log_m`, what looks like a unit of length is part of the name. */
function endsInLength(name: string): boolean {
  const { unit } = parseName(name);
  return unitNamed(unit, 'length').si !== undefined && unitNamed(unit, 'charge').si === undefined;
}

/** The columns of the charge and of its weight. */
function chargeColumns(names: readonly string[], others: readonly number[], context: ReadContext): number[] {
  const parsed = names.map(parseName);
  const named = (pattern: RegExp): number[] => others.filter((i) => pattern.test(parsed[i].key));
  const isGiven = context.options.columns !== undefined;
  const plainW = named(/^w$/).filter((i) => !isVelocity(names, i));
  const charges = named(CHARGE).filter((i) => !endsInLength(names[i]));
  const weights = [...named(WEIGHT), ...(isGiven ? plainW : [])];
  const oneOf = (candidates: readonly number[]): number =>
    candidates[context.choose(candidates.map((i) => names[i]))];

  if (context.options.totalCharge !== undefined) {
    if (charges.length > 0 || context.options.variable !== undefined) {
      const column = quote(context.options.variable ?? names[charges[0]]);
      throw invalidOption(
        `--total-charge is for positions without charges, and there is the column ${column}: skip it with --columns`,
      );
    }
    if (weights.length === 1 && !isGiven)
      context.warn(`the total charge is shared in proportion to the column ${quote(names[weights[0]])}`);
    return [ABSENT, weights.length === 1 ? weights[0] : ABSENT];
  }
  if (context.options.variable !== undefined) {
    const charge = chosenColumn(names, others, context);
    return [charge, isGiven && weights.length === 1 && weights[0] !== charge ? weights[0] : ABSENT];
  }
  if (weights.length === 1 && (charges.length === 1 || (isGiven && charges.length > 1))) {
    const charge = oneOf(charges);
    if (!isGiven) {
      const product = `${quote(names[charge])} times ${quote(names[weights[0]])}`;
      context.warn(`the charge is taken as ${product}: choose one column with --variable, or use --columns`);
    }
    return [charge, weights[0]];
  }
  const likely = [...new Set([...charges, ...weights, ...plainW])].sort((a, b) => a - b);
  if (charges.length + weights.length > 0) return [oneOf(likely), ABSENT];
  const isBeam = named(/^(xp|px)$/).length > 0;
  const isCoordinate = (key: string): boolean => KINEMATIC.test(key) || (isBeam && LONGITUDINAL.test(key));
  const possible =
    plainW.length > 0 ? plainW : others.filter((i) => names[i] !== '' && !isCoordinate(parsed[i].key));
  if (possible.length === 0) {
    const way = others.length > 0 ? 'choose one with --variable, or give' : 'give';
    throw invalid(`there is no column of charges or masses beside x, y and z: ${way} --total-charge`);
  }
  const charge = oneOf(possible);
  context.warn(`the column ${quote(names[charge])} is taken as the charge: choose another with --variable`);
  return [charge, ABSENT];
}

function doubtUnused(names: readonly string[], unused: readonly number[], { warn }: ReadContext): void {
  const keys = names.map((name) => parseName(name).key);
  for (const i of unused) {
    if (LIKE_WEIGHT.test(keys[i]) && !isVelocity(names, i)) {
      warn(
        `the column ${quote(names[i])} looks like a weight, and is not used: call it "weight" in --columns ` +
          'to multiply the charge by it',
      );
    }
    const consequence = TELLING.find(([name]) => name.test(keys[i]))?.[1];
    if (consequence) warn(`the column ${quote(names[i])} is not used: ${consequence}`);
  }
}

/** What a file's units mean for its metadata. */
export function unitsMetadata(length: FileUnit | undefined, charge: FileUnit | undefined): Metadata {
  return {
    ...((length || charge) && { units: { ...(length && { length }), ...(charge && { charge }) } }),
    ...(isLengthUnit(length?.symbol) && { lengthUnit: length.symbol }),
  };
}

/** `fileUnits` are those that the file gives apart from the names, by column. */
export function namedRoles(
  names: readonly string[],
  context: ReadContext,
  fileUnits: readonly string[] = [],
): Roles {
  const axes = axisColumns(names).map((found, axis) => {
    if (found.length === 1) return found[0];
    if (found.length === 0) throw invalid(`no column is named ${'xyz'[axis]}: name them with --columns`);
    const both = found.map((i) => quote(names[i])).join(' and ');
    throw invalid(`the columns ${both} name the same coordinate: choose with --columns`);
  });
  const unitOf = (i: number, quantity: 'length' | 'charge'): FileUnit | undefined => {
    const text = i === ABSENT ? '' : parseName(names[i]).unit || fileUnits[i];
    return text ? unitNamed(text, quantity) : undefined;
  };
  const lengths = axes.map((i) => unitOf(i, 'length'));
  if (new Set(lengths.map((unit) => unit?.symbol.toLowerCase())).size > 1) {
    const units = lengths.map((unit) => quote(unit?.symbol ?? 'none')).join(', ');
    throw invalid(`the coordinates differ in unit: x, y and z are in ${units}`);
  }
  const others = [...names.keys()].filter((i) => !axes.includes(i));
  const [charge, weight] = chargeColumns(names, others, context);
  const unused = others.filter((i) => i !== charge && i !== weight && names[i] !== '');
  if (context.options.columns === undefined) doubtUnused(names, unused, context);
  else {
    // A misspelt `weight` must not drop a factor.
    const stray = unused.find((i) => !KINEMATIC.test(parseName(names[i]).key));
    if (stray !== undefined)
      context.warn(`the column ${quote(names[stray])} of --columns is not used: write - to skip one`);
  }
  // Where the charge is a bare sign or number, the weight may carry the unit.
  const [ownUnit, weightUnit] = [charge, weight].map((i) =>
    i === ABSENT || endsInLength(names[i]) ? undefined : unitOf(i, 'charge'),
  );
  const chargeUnit = ownUnit ?? (charge !== ABSENT && weightUnit?.si ? weightUnit : undefined);
  return {
    columns: [...axes, charge, weight],
    metadata: unitsMetadata(lengths[0], chargeUnit),
    totalCharge: context.take('totalCharge'),
  };
}

/** Without names, or under a `header` that has other ones, the columns `numeric` are x, y, z and the charge. */
export function unnamedRoles(numeric: readonly number[], context: ReadContext, header?: string): Roles {
  const { variable } = context.options;
  const totalCharge = context.take('totalCharge');
  const rest = numeric.slice(3);
  if (totalCharge === undefined && rest.length === 0)
    throw invalid(
      'found no row with four numbers (x, y, z and a charge): for positions alone give --total-charge',
    );
  if (totalCharge === undefined && rest.length > 1 && variable === undefined) {
    throw invalid(
      `there are ${numeric.length} columns of numbers and no header that names x, y and z: ` +
        'name them in order with --columns, such as m,x,y,z',
    );
  }
  if (totalCharge !== undefined && variable !== undefined)
    throw invalidOption('give --variable for a column of charges, or --total-charge if there is none');
  const chosen = variable === undefined ? 0 : context.choose(rest.map((i) => `${i + 1}`));
  const columns = [...numeric.slice(0, 3), totalCharge === undefined ? rest[chosen] : ABSENT, ABSENT];
  if (rest.length > 0 || header !== undefined) {
    const order = Array.from(
      { length: Math.min(20, Math.max(...columns) + 1) },
      (_, i) => ['x', 'y', 'z', 'charge'][columns.indexOf(i)] ?? '-',
    );
    const cause =
      header === undefined
        ? 'the columns have no names, and'
        : `the header ${quote(header)} does not name x, y and z, so the columns`;
    context.warn(`${cause} are taken as ${order.join(', ')}: say otherwise with --columns`);
  }
  return { columns, totalCharge };
}

/** The particles that were read under `roles`, with its metadata and its total charge. */
export function withRoles({ positions, charges }: Particles, roles: Roles, more?: Metadata): Particles {
  if (roles.totalCharge !== undefined) {
    const sum = charges.reduce((total, share) => total + share, 0);
    if (sum === 0) throw invalid('the weights sum to zero, so they cannot share --total-charge');
    for (let i = 0; i < charges.length; i++) charges[i] = (charges[i] / sum) * roles.totalCharge;
  }
  return { positions, charges, metadata: { ...roles.metadata, ...more } };
}
