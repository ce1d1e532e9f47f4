// Which column is which, for every format that lists particles in columns or in named arrays.
import { invalidOption } from '../../base/errors.js';
import type { FileUnit, Metadata } from '../../geometry/metadata.js';
import { unitNamed } from '../../geometry/si.js';
import type { Particles } from '../../geometry/types.js';
import { invalid, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { isLengthUnit } from '../core/units.js';
import {
  axisColumns,
  CHARGE,
  KINEMATIC,
  LIKE_CHARGE,
  LIKE_WEIGHT,
  LONGITUDINAL,
  namesAxes,
  parseName,
  TELLING,
  WEIGHT,
} from './names.js';

export const ABSENT = -1;
/** Where a row that was read keeps a time, after the numbers of `Roles.columns`. It may be missing. */
export const TIME = 5;

export interface Roles {
  /** The columns of x, y, z, the charge, and a weight that multiplies it. The last two may be `ABSENT`. */
  readonly columns: readonly number[];
  readonly metadata?: Metadata;
  /** If set, the charges that are read are only shares of this. */
  readonly totalCharge?: number;
}

/** The names that the user gave for `width` columns, with an empty one for each that is skipped. */
export function givenNames(
  width: number,
  context: ReadContext,
  respell = (names: string[]): string[] => names,
): string[] | undefined {
  const given = context.take('columns');
  if (given === undefined) return undefined;
  const names = respell((typeof given === 'string' ? given.split(',') : given).map((name) => name.trim()));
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

function doubtUnused(
  names: readonly string[],
  unused: readonly number[],
  charge: number,
  { warn, options }: ReadContext,
): void {
  const keys = names.map((name) => parseName(name).key);
  const rival = unused.find((i) => LIKE_CHARGE.test(keys[i]));
  // A mass or a weight was taken only for want of a column that is plainly the charge.
  if (rival !== undefined && options.variable === undefined && !/charge|^q$/.test(keys[charge]))
    warn(`the column ${quote(names[rival])} looks like a charge, and is not used: choose it with --variable`);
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
  if (context.options.columns === undefined) doubtUnused(names, unused, charge, context);
  else {
    // A misspelt `weight` must not drop a factor.
    const stray = unused.find((i) => !KINEMATIC.test(parseName(names[i]).key));
    if (stray !== undefined)
      context.warn(`the column ${quote(names[stray])} of --columns is not used: write - to skip one`);
  }
  if (charge !== ABSENT && /^(log|ln|dex)/i.test(parseName(names[charge]).unit))
    context.warn(`the column ${quote(names[charge])} looks like a logarithm, and is read as it is`);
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
