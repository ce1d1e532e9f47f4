// What the name of a column says: its quantity and its unit.
import { UNIT_SPELLINGS } from '../../geometry/si.js';
import { oneLine } from '../core/errors.js';

const UNIT_IN_BRACKETS = /^(?!<\w+>$)([^([{<]*)[([{<]((?:\D|1(?:\.0*)?[eE]|10[\^*])[^)\]}>]*)[)\]}>]$/;
/** Simulation codes number their columns, as `2:x`, `[2]=x` or `x(2)`. */
const COLUMN_NUMBER = /^\[?\d+\]?[:=]|(?<=^([xyzqm]|mass|charge))\(\d+\)$/i;
const UNITS = `${UNIT_SPELLINGS}|au|k?g|msun`;
const UNIT_AT_END = new RegExp(`^(.*?)[\\s_/,]+(?:in[ _])?(${UNITS})$`, 'i');
/** R turns `x (m)` into `x..m.`. After one dot or a dash, only a unit with a prefix is taken for one. */
const UNIT_AFTER_DOT = new RegExp(`^(.*?)(?:\\.\\.(?=\\w+\\.$)|[.-](?=.[mc]$))(${UNITS})\\.?$`, 'i');
/** Not `xcm`, which is a centre of mass. */
const UNIT_GLUED = /^([xyz](?=[mnuμ]m$)|(?:q|charge)(?=[fpnuμ]c$))(..)$/i;
/** `mm`, `/ mm` or `in mm` as words of their own. One letter alone is more likely a column: `m` or `e`. */
const UNIT_AS_WORD = new RegExp(`(?<=\\S)\\s+(?:(?:/|in)\\s+|/|(?=\\S\\S))(${UNITS})(?=\\s|$)`, 'gi');
const PRIMED = /^[xyz]['′’]/i;
const POSITION = '(pos|position|positions|coord|coords|coordinate|coordinates|points|xyz)';
const AXIS_NAMES = ['x', 'y', 'z'].map(
  (axis, i) => new RegExp(`^((particle)?(${POSITION}|r)?${axis}|${axis}${POSITION}|${POSITION}${i})$`),
);

export const CHARGE = /^((partial|particle|initial|macro)?(charges?|mass(es)?)|q|m)$/;
export const LIKE_CHARGE = /charge|chg|valence|^q(\d|i|p|s|tot\w*|net|eff|part\w*|macro)$/;
export const WEIGHT = /^(particle|macro|macroparticle)?weight(s|ing)?$/;
export const LIKE_WEIGHT = new RegExp(
  'weight|macro|multipl|occup|probab|^(w[ip]?|(sp|p)?wts?|wg[ht]?t?s?|(particle)?counts?|mult|occ|prob|freq(uency)?|' +
    'frac(tion)?|pop|population|(scal(e|ing))?factor|scale|sign|intensity|vol|volume|dv|' +
    '(n|num|number|numberof)(p|e|real\\w*|phys\\w*|part\\w*|electrons?|protons?|ions?)?)$',
);
/** Other columns that change the answer, and what follows if they are left out. */
export const TELLING: readonly (readonly [name: RegExp, consequence: string])[] = [
  [
    /^(particle|is)?(status|state|alive|lost|live|active|dead|valid)(flag)?$|^flag$/,
    'lost particles count too',
  ],
  [/^((time)?step|frame|iteration|snapshot|turn)$/, 'if it has several values, the frames are stacked'],
  [/^(length|charge)?units?$/, 'give units with --columns, as in x[mm],y[mm],z[mm],q[pC]'],
  [/^(mu|dipoles?)x$/, 'only charges count, and no dipoles'],
];
/** What goes with a particle, and is never its charge unless the user says so. */
export const KINEMATIC =
  /^((particle|atom)?(id|ids|index|type|name|label|species|element|mol|tag)|t|time|[uvw]|([vpufai]|vel|velocity|velocities|momentum|momenta|forces?|acc|b?g|gb|beta)[xyz012]|[xyz](p|s|u|su|vel|dot))$/;
/** Beside a slope or a momentum along x, these complete a beam's phase space. */
export const LONGITUDINAL =
  /^(delta[pe]?|dpp?|de|p|pt|ptau|gamma|energy|e|ekin|ek|s|ct|zeta|tau|phase|clock)$/;

/** `Pos_X [mm]` is `posx` in `mm`. A slope, `x'` or `x [mrad]`, is `xp`. */
export function parseName(cell: string): { key: string; unit: string } {
  const text = cell.slice(0, 200).normalize('NFKC').trim().replace(COLUMN_NUMBER, '');
  const [, name = text, unit = ''] =
    UNIT_IN_BRACKETS.exec(text) ??
    UNIT_AT_END.exec(text) ??
    UNIT_AFTER_DOT.exec(text) ??
    UNIT_GLUED.exec(text) ??
    [];
  const key = name.toLowerCase().replace(/[^\p{L}\d]/gu, '');
  const isSlope = /^[xyz]$/.test(key) && (PRIMED.test(name) || /^[muμ]?rad$/.test(unit));
  return { key: isSlope ? `${key}p` : key, unit: oneLine(unit).trim() };
}

/** In a header that spaces part, joins each unit in brackets to the name before it. */
export function withBracketsJoined(header: string): string {
  return header.replace(/(\S)\s+(?=[([])/g, '$1');
}

/** The same for units that stand bare. */
export function withUnitsJoined(header: string): string {
  return withBracketsJoined(header.replace(/\s+/g, ' ')).replace(UNIT_AS_WORD, '[$1]');
}

/** For each of x, y and z, the columns whose names say so. */
export function axisColumns(names: readonly string[]): number[][] {
  const keys = names.map((name) => parseName(name).key);
  const where = (test: (i: number) => boolean): number[] => [...keys.keys()].filter(test);
  const plain = AXIS_NAMES.map((pattern) => where((i) => pattern.test(keys[i])));
  const primed = ['xp', 'yp', 'zp'].map((key) => where((i) => keys[i] === key && PRIMED.test(names[i])));
  // With no x beside it, x' is a coordinate in another frame.
  const isPrimed = (axis: number): boolean =>
    primed[axis].length > 0 && (plain[0].length === 0 || plain[axis].length === 0);
  const [x, y, z] = plain.map((found, axis) => (isPrimed(axis) ? primed[axis] : found));
  // Beside another z, and with no X, a capital Z is the atomic number.
  const hasAtomicNumber = z.length > 1 && !names.includes('X');
  return [x, y, hasAtomicNumber ? z.filter((i) => names[i] !== 'Z') : z];
}

export function namesAxes(names: readonly string[]): boolean {
  return axisColumns(names).every((found) => found.length > 0);
}
