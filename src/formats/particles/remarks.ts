// What a table's titles and comments say that bears on the answer.
import type { Metadata } from '../../geometry/metadata.js';
import { quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { namesAxes } from './names.js';

const LENGTH_UNITS = [
  /(?<![\p{L}\d/*.])([kcmnuµμp]m|Å)(?![\p{L}\d/])/u,
  /\b(in|units?)[\s:=]+[kcmnu]m\b(?!\/)/i,
  /(?<!\p{L})((kilo|milli|centi|micro|nano)met(er|re)|micron|inch(es)?|[aå]ngstr[oö]m|bohr|(atomic|cgs) unit)s?(?![\p{L}/])/iu,
];
const CHARGE_UNITS = [
  /(?<![\p{L}\d])([fpnuµμ]C|statC|esu|(pico|nano|micro|stat)coulombs?|(elementary|electron) charges?)(?![\p{L}\d])/u,
  /\b(in|units? of) \|?e\b(?![-+.]\w)/i,
];
const NEW_FRAME = /^\W+(t|time|(time ?)?step|frame|snapshot|iteration|turn)\b[\s:=#]*[-+.\d]/i;

const LEGEND_ENTRY =
  /^\s*[#%!]+\s*(?:col(?:umn)?\s*)?(\d{1,3})[\s:=.)-]+(\p{L}[^\s([]*)(?:[^([]*([([][^)\]]*[)\]]))?/iu;

/** The names in comments that give a column a line each, as `# Column 2: x [mm]` or `# 2 X`. */
export function legendNames(above: readonly string[], width: number): string[] | undefined {
  const entries = above
    .map((line) => LEGEND_ENTRY.exec(line.slice(0, 200)))
    .filter((entry) => entry !== null);
  const start = entries[0]?.[1] === '0' ? 0 : 1;
  if (entries.length !== width || entries.some(([, number], i) => Number(number) !== start + i))
    return undefined;
  // Other brackets hold a description.
  const names = entries.map(([, , name, unit = '']) => (/^.\S+( \S+)?.$/.test(unit) ? name + unit : name));
  return namesAxes(names) ? names : undefined;
}

/** Astropy's ECSV lists each column's unit in its comments. */
export function ecsvUnits(
  above: readonly string[],
  names: readonly string[] | undefined,
): string[] | undefined {
  if (!/^# %ECSV/.test(above[0])) return undefined;
  const entries = above.join(' ').matchAll(/- \{?name: ([^\s,}]+)[,\s#]+unit: ([^,}#]+)/g);
  const units = new Map([...entries].map(([, name, unit]) => [name, unit.trim()]));
  return names?.map((name) => units.get(name) ?? '');
}

/** A unit that is mentioned, but not for a column, is only pointed out. `known` has those of the columns. */
export function doubtUnits(
  remarks: readonly string[],
  known: Metadata | undefined,
  { warn }: ReadContext,
): void {
  const { length, charge } = known?.units ?? {};
  const patterns = [...(length ? [] : LENGTH_UNITS), ...(charge ? [] : CHARGE_UNITS)];
  const line = remarks.find((text) => patterns.some((pattern) => pattern.test(text)));
  if (line === undefined) return;
  warn(
    `${quote(line)} mentions a unit that is not applied: give units with --columns, as in x[mm],y[mm],z[mm],q[pC]`,
  );
}

/** Whether a comment among the rows reads as the start of another frame. */
export function startsFrame(comment: string): boolean {
  return NEW_FRAME.test(comment);
}
