// Works out from a table's first lines where its data start, how they are written, and what its columns are called.
import { unitNamed } from '../../geometry/si.js';
import { invalid, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import {
  ASTRA_ROW,
  allCells,
  COMMENT,
  cellNumber,
  DELIMITERS,
  type DecimalMark,
  type Delimiter,
  isNumeric,
  splitCells,
  uncommented,
} from './cells.js';
import { givenNames, namedRoles, type Roles, unnamedRoles } from './columns.js';
import { namesAxes, parseName, withBracketsJoined, withUnitsJoined } from './names.js';
import { doubtUnits, ecsvUnits, legendNames } from './remarks.js';
import { withoutTecplotRecords } from './tecplot.js';

/** How a row is written. */
export interface RowFormat extends Pick<Roles, 'columns'> {
  readonly delimiter: Delimiter;
  readonly mark: DecimalMark;
  /** The number of columns. */
  readonly width: number;
}

export interface Dialect extends RowFormat, Roles {
  /** The number of lines above the data. */
  readonly skip: number;
  /** The number of rows, if a line above them seems to give it. */
  readonly statedCount?: number;
}

/** The names in a line that is a header, which may be a comment. Of several readings, one with `width` names wins. */
function headerNames(line: string, delimiter: Delimiter, width?: number): string[] | undefined {
  const text = uncommented(line);
  const readings = [delimiter, ...DELIMITERS]
    .map((mark) => splitCells(mark === ' ' ? withBracketsJoined(text) : text, mark))
    .filter(namesAxes);
  if (readings.length === 0 || width === undefined || readings[0].length <= width) return readings[0];
  const joined = splitCells(withUnitsJoined(text), ' ');
  const fits = (names: string[]): boolean => names.length === width && namesAxes(names);
  return (delimiter === ' ' ? [...readings, joined].find(fits) : undefined) ?? readings[0];
}

/** pandas heads columns that have no names with 0, 1, 2 …, and writes no float without its point. */
function isColumnNumbers([line, ...rows]: readonly string[], delimiter: Delimiter): boolean {
  const cells = splitCells(line, delimiter);
  const numbers = cells.slice(cells[0] === '' ? 1 : 0);
  if (rows.length === 0 || !numbers.every((cell, i) => cell === `${i}`)) return false;
  const isFloats = (row: string): boolean =>
    splitCells(row, delimiter)
      .slice(-numbers.length)
      .every((cell) => /[.,e]/.test(cell));
  const hasIndex = cells[0] === '' && splitCells(rows[0], delimiter)[0] !== '';
  return hasIndex || (delimiter !== ' ' && rows.every(isFloats));
}

function withoutColumnNumbers(lines: readonly string[], context: ReadContext): readonly string[] {
  const [first, delimiter] = findData(lines.slice(0, 1), 3) ?? [];
  if (first === undefined || !delimiter || !isColumnNumbers(lines.slice(0, 2000).filter(Boolean), delimiter))
    return lines;
  context.warn(`the first line, ${quote(lines[0])}, is taken for the numbers of the columns, not a particle`);
  return lines.with(0, '');
}

function countNumbers(line: string, delimiter: Delimiter): number {
  return COMMENT.test(line) ? 0 : splitCells(line, delimiter).filter(isNumeric).length;
}

/** The first line with at least `least` numbers, and the delimiter under which it has them. */
function findData(lines: readonly string[], least: number): [number, Delimiter] | undefined {
  for (const [index, line] of lines.entries()) {
    const delimiter = DELIMITERS.find((candidate) => countNumbers(line, candidate) >= least);
    if (delimiter) return [index, delimiter];
  }
  return undefined;
}

/** A number that reads under one mark only settles it. `1,234` reads under both. */
function decimalMark(cells: readonly string[], delimiter: Delimiter, { warn }: ReadContext): DecimalMark {
  const readsOnlyWith = (mark: DecimalMark, other: DecimalMark): string | undefined =>
    cells.find((cell) => cellNumber(cell, mark) !== undefined && cellNumber(cell, other) === undefined);
  const [point, comma] = [readsOnlyWith('.', ','), readsOnlyWith(',', '.')];
  if (point && comma)
    throw invalid(`the numbers mix decimal points and commas: ${quote(point)}, ${quote(comma)}`);
  if (point || comma) return point ? '.' : ',';
  const [withPoint, withComma] = ['.', ','].map((mark) =>
    cells.find((cell) => cell.includes(mark) && isNumeric(cell)),
  );
  if (withComma && (withPoint || delimiter !== ';')) {
    throw invalid(`${quote(withComma)} is ambiguous: save with decimal points and no thousands separators`);
  }
  const doubtful = withComma ?? withPoint;
  if (doubtful && delimiter === ';') warn(`${quote(doubtful)} is read as a decimal, not as thousands`);
  return withComma ? ',' : '.';
}

/** The first row of data. Above a header, even a line full of numbers is a title. */
function firstRow(lines: readonly string[], context: ReadContext): [number, Delimiter] {
  const top = lines.findIndex(
    (line) => /x|points|pos|coord/i.test(line) && !COMMENT.test(line) && headerNames(line, ','),
  );
  const isBelowData =
    top > 0 && lines.slice(0, top).some((line) => /^[-+\d.,;\seE]+$/.test(line) && findData([line], 4));
  const rest = top < 0 || isBelowData ? lines : lines.map((line, i) => (i < top ? '' : line));
  const short = findData(rest, 3);
  const found = findData(rest, 4) ?? (context.options.totalCharge === undefined ? undefined : short);
  if (found) return found;
  const shown = short?.[0] ?? rest.findIndex((line) => !COMMENT.test(line) && /(\d\D+){3}/.test(line));
  const example = shown < 0 ? '' : `; line ${shown + 1} is ${quote(lines[shown])}`;
  const isDamaged =
    short && splitCells(lines[short[0]], short[1]).filter((cell) => /^\W*\d/.test(cell)).length > 3;
  const way = short && !isDamaged ? ': for positions alone give --total-charge' : '';
  throw invalid(`found no row with four numbers (x, y, z and a charge)${example}${way}`);
}

/** Whether tabs only line the columns up, so that the empty cells between them mean nothing. */
function isPadded(rows: readonly string[], names: readonly string[] | undefined): boolean {
  const hasGaps = names?.includes('') || rows.some((row) => /(^|\t) *\t/.test(row.trimEnd()));
  const width = names?.filter(Boolean).length ?? splitCells(rows[0], '\t').filter(Boolean).length;
  return hasGaps === true && rows.every((row) => splitCells(row, ' ').length === width);
}

/** A header with more cells than any row may have its names over the wrong columns. */
function checkAlignment(
  names: readonly string[],
  rows: readonly string[],
  delimiter: Delimiter,
  { warn }: ReadContext,
): void {
  const width = rows.reduce((most, row) => Math.max(most, allCells(row, delimiter).length), 0);
  if (delimiter === ' ' || names.length <= width) return;
  const cause = `the header does not line up: it has ${names.length} cells, and the rows have ${width}`;
  if (names.includes('')) throw invalid(`${cause}; name the columns with --columns`);
  warn(`${cause}. They are matched from the left: say otherwise with --columns`);
}

/** R and pandas number the rows in a first column that has no cell in the header. */
function withRowNames(
  names: string[],
  rows: readonly string[],
  delimiter: Delimiter,
  { options, warn }: ReadContext,
): string[] {
  const start = splitCells(rows[0], delimiter)[0] === '0' ? 0 : 1;
  const isNumbered = (row: string, i: number): boolean => {
    const cells = splitCells(row, delimiter);
    return cells.length === names.length + 1 && cells[0] === `${start + i}`;
  };
  if (rows.length < 2 || !rows.every(isNumbered)) return names;
  if (options.columns === undefined)
    warn(
      'the header is one name short, and the first column is taken for row numbers: say otherwise with --columns',
    );
  return ['', ...names];
}

/** Whether these are units: three lengths, three times the same word, or a charge among single words. */
function areUnits(cells: readonly string[]): boolean {
  const isUnitOf = (quantity: 'length' | 'charge', cell: string): boolean =>
    unitNamed(cell, quantity).si !== undefined;
  if (cells.filter((cell) => isUnitOf('length', cell)).length >= 3) return true;
  if (cells.length < 3 || !cells.every((cell) => /^(\p{L}[^\s,;]{0,11})?$/u.test(cell))) return false;
  return cells.some(
    (cell, i) =>
      (cell !== '' && cell === cells[i + 1] && cell === cells[i + 2]) ||
      (/^.C$/.test(cell) && isUnitOf('charge', cell)),
  );
}

/** The cells of a row of units among `lines`, with one for each column. */
function unitRow(lines: readonly string[], delimiter: Delimiter, width: number): string[] | undefined {
  return lines
    .slice(-20)
    .flatMap((line) => [delimiter, ...DELIMITERS].map((mark) => splitCells(uncommented(line), mark)))
    .map((cells) => cells.map((cell) => cell.replace(/^[([{]\s*|\s*[)\]}]$/g, '').replace(/^[-1]$/, '')))
    .find(
      (cells) =>
        (delimiter === ' ' ? cells.length === width : cells.length <= width) &&
        areUnits(cells) &&
        !namesAxes(cells),
    );
}

export function detectDialect(typed: readonly string[], context: ReadContext): Dialect {
  const lines = withoutColumnNumbers(withoutTecplotRecords(typed), context);
  const [first, found] = firstRow(lines, context);
  const above = lines.slice(0, first);
  const headerAt = above.findLastIndex((line) => headerNames(line, found));
  const count = splitCells(lines[first], found).length;
  const names = headerAt < 0 ? legendNames(above, count) : headerNames(lines[headerAt], found, count);
  const rows = lines.slice(first, first + 2000).filter((line) => !COMMENT.test(line) && /\d/.test(line));
  if (rows.length === 0) rows.push(lines[first]);
  const delimiter = found === '\t' && isPadded(rows, names) ? ' ' : found;
  const cells = splitCells(lines[first], delimiter);

  // A damaged row must not pass for a title: reading starts at it, and fails there.
  const unitsOf = (width: number): string[] | undefined =>
    unitRow(
      above.filter((_, i) => i > headerAt || i === headerAt - 1),
      delimiter,
      width,
    );
  const damaged = above.findIndex(
    (line, i) =>
      i > headerAt &&
      countNumbers(line, delimiter) >= (names ? 1 : 3) &&
      !unitRow([line], delimiter, cells.length),
  );
  const skip = damaged < 0 ? first : damaged;
  const header =
    names && withRowNames(delimiter === ' ' ? names.filter(Boolean) : names, rows, delimiter, context);
  const widest = rows.reduce((most, row) => Math.max(most, splitCells(row, delimiter).length), 0);
  const given = givenNames(delimiter === ' ' ? cells.length : widest, context);
  if (header && !given) checkAlignment(header, rows, delimiter, context);
  const width = (given ?? header ?? cells).length;
  const titles =
    header ?? splitCells(uncommented(above.findLast((line) => line.trim() !== '') ?? ''), delimiter);
  // Names given in place of a header leave its units with the columns.
  const units =
    unitsOf(width) ??
    ecsvUnits(above, header) ??
    (titles?.length === width ? titles.map((name) => parseName(name).unit) : []);
  const known = given ?? header;
  const numeric = [...cells.keys()].filter((i) => isNumeric(cells[i]));
  const isTitled = titles.length === width && !titles.some(isNumeric) && !areUnits(titles);
  const roles = known
    ? namedRoles(known, context, units)
    : unnamedRoles(numeric, context, isTitled ? titles.join(' ') : undefined);
  if (!given) {
    const remarks = above.map((line, i) => (i === headerAt ? (/\S\s+(#.*)/.exec(line)?.[1] ?? '') : line));
    doubtUnits(remarks, roles.metadata, context);
    if (
      rows.every((row) => ASTRA_ROW.test(row)) &&
      /^(8|q|charge)$/i.test(`${context.options.variable ?? 8}`)
    )
      context.warn(
        "the rows look like ASTRA's, whose z is relative to the first row, but are read as a plain table: " +
          "for ASTRA's rules remove the lines above them",
      );
  }

  const numbers = rows.flatMap((line) => {
    const row = splitCells(line, delimiter);
    return roles.columns.map((column) => row[column] ?? '');
  });
  const marked = numbers.filter((cell) => /[.,]/.test(cell));
  const time =
    header && !given
      ? header.findIndex((name, i) => /^(t|time)$/.test(parseName(name).key) && !roles.columns.includes(i))
      : -1;
  const titled = above.filter((line) => line.trim() !== '' && !COMMENT.test(line));
  return {
    ...roles,
    ...(time >= 0 && { columns: [...roles.columns, time] }),
    ...(/^\s*\d+\s*$/.test(titled[0]) && { statedCount: Number(titled[0]) }),
    skip,
    delimiter,
    mark: decimalMark(marked, delimiter, context),
    width,
  };
}
