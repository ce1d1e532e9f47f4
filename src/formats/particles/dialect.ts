// Works out from a table's first lines where its data start, how they are written, and which column is which.
import type { LengthUnit } from '../../geometry/metadata.js';
import { invalid, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import {
  COMMENT,
  cellNumber,
  DELIMITERS,
  type DecimalMark,
  type Delimiter,
  isNumeric,
  splitCells,
} from './cells.js';

export interface Dialect {
  /** The number of lines above the data. */
  readonly skip: number;
  readonly delimiter: Delimiter;
  readonly mark: DecimalMark;
  /** The number of columns. */
  readonly width: number;
  /** The columns of x, y, z and the charge. */
  readonly columns: readonly number[];
  readonly lengthUnit?: LengthUnit;
}

const UNITS = /^(.*?)[\s_/]+(?:in )?([kcmunpµμ]?m|[km]?pc|au|å|a|ang|angstroms?|bohr|a0|[npf]?c|e|k?g|msun)$/;
const CHARGE = /^((partial|particle)?(charges?|mass(es)?|weights?)|q|m|w)$/;

/** `Pos_X [mm]` is `posx` in `mm`. */
function parseName(cell: string): { key: string; unit: string } {
  const text = cell.slice(0, 200).normalize('NFKC').toLowerCase();
  const [, name = text, unit = ''] = /^([^([]*)[([](\D[^)\]]*)[)\]]$/.exec(text) ?? UNITS.exec(text) ?? [];
  return { key: name.replace(/[^\p{L}\d]/gu, ''), unit: unit.trim() };
}

/** For each of x, y and z, the columns whose names say so. */
function axisColumns(names: readonly string[]): number[][] {
  const position = '(pos|position|coord|coords|coordinate|coordinates|points)';
  return ['x', 'y', 'z'].map((axis, i) => {
    const pattern = new RegExp(`^((particle)?(${position}|r)?${axis}|${axis}${position}|${position}${i})$`);
    return names.flatMap((name, column) => (pattern.test(parseName(name).key) ? [column] : []));
  });
}

/** The names in a line that is a header, which may be a comment and have a delimiter of its own. */
function headerNames(line: string, delimiter: Delimiter): string[] | undefined {
  const text = line.replace(/^\s*(#+|%|!|\/\/) ?/, '').replace(/^(columns?|fields):/i, '');
  // Between spaces, a unit in brackets belongs to the name before it.
  const split = (mark: Delimiter): string[] =>
    splitCells(mark === ' ' ? text.replace(/(\S)\s+(?=[([])/g, '$1') : text, mark);
  return [delimiter, ...DELIMITERS]
    .map(split)
    .find((names) => axisColumns(names).every((found) => found.length > 0));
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

function namedColumns(
  names: readonly string[],
  context: ReadContext,
): Pick<Dialect, 'columns' | 'lengthUnit'> {
  const axes = axisColumns(names).map((found) => {
    if (found.length === 1) return found[0];
    throw invalid(`the columns ${found.map((i) => quote(names[i])).join(' and ')} name the same coordinate`);
  });
  const units = new Set(axes.map((i) => parseName(names[i]).unit));
  if (units.size > 1)
    throw invalid(`the coordinates differ in unit: ${axes.map((i) => quote(names[i])).join(', ')}`);
  const [unit] = units;
  const lengthUnit = /^(å|a|ang|angstroms?|ångström)$/.test(unit)
    ? 'angstrom'
    : /^(bohr|a0)$/.test(unit)
      ? 'bohr'
      : undefined;

  const others = [...names.keys()].filter((i) => !axes.includes(i) && names[i] !== '');
  if (others.length === 0) throw invalid('there is no column of charges or masses beside x, y and z');
  const likely = others.filter((i) => CHARGE.test(parseName(names[i]).key));
  const isChosen = context.options.variable !== undefined;
  const candidates = isChosen || likely.length === 0 ? others : likely;
  const charge = candidates[context.choose(candidates.map((i) => names[i]))];
  if (!isChosen && likely.length === 0)
    context.warn(`the column ${quote(names[charge])} is taken as the charge`);
  return { columns: [...axes, charge], lengthUnit };
}

/** Without names, the numeric columns are x, y, z and the charge. */
function unnamedColumns(cells: readonly string[], context: ReadContext): number[] {
  const numeric = [...cells.keys()].filter((i) => isNumeric(cells[i]));
  const rest = numeric.slice(3);
  if (rest.length > 1 && context.options.variable === undefined) {
    throw invalid(
      `there are ${numeric.length} columns of numbers and no header that names x, y and z: add one, or, ` +
        "if the first three are x, y and z, give the number of the charge's column with --variable",
    );
  }
  const chosen = context.options.variable === undefined ? 0 : context.choose(rest.map((i) => `${i + 1}`));
  return [...numeric.slice(0, 3), rest[chosen]];
}

export function detectDialect(lines: readonly string[], context: ReadContext): Dialect {
  // Above a header, even a line full of numbers is a title.
  const top = lines.findIndex(
    (line) => /x|points|pos|coord/i.test(line) && !COMMENT.test(line) && headerNames(line, ','),
  );
  const isBelowData =
    top > 0 && lines.slice(0, top).some((line) => /^[-+\d.,;\seE]+$/.test(line) && findData([line], 4));
  const found = findData(top < 0 || isBelowData ? lines : lines.map((line, i) => (i < top ? '' : line)), 4);
  if (found === undefined) {
    const short = findData(lines, 3);
    const example = short ? `; line ${short[0] + 1} is ${quote(lines[short[0]])}` : '';
    throw invalid(`found no row with four numbers (x, y, z and a charge)${example}`);
  }
  const [first] = found;
  const above = lines.slice(0, first);
  const headerAt = above.findLastIndex((line) => headerNames(line, found[1]));
  const names = headerAt < 0 ? undefined : headerNames(lines[headerAt], found[1]);
  // Tabs that only line the columns up leave empty cells that the header does not have.
  const isPadded = found[1] === '\t' && /\S\t\t+\S/.test(lines[first]);
  const delimiter =
    isPadded && splitCells(lines[first], ' ').length === (names?.filter(Boolean).length ?? 4)
      ? ' '
      : found[1];
  const cells = splitCells(lines[first], delimiter);

  // A damaged row must not pass for a title: reading starts at it, and fails there.
  const damaged = above.findIndex(
    (line, i) => i > headerAt && countNumbers(line, delimiter) >= (names ? 1 : 3),
  );
  const skip = damaged < 0 ? first : damaged;
  const header = delimiter === ' ' ? names?.filter(Boolean) : names;
  const layout = header ? namedColumns(header, context) : { columns: unnamedColumns(cells, context) };
  const title = above.findLast((line) => line.trim() !== '');
  if (!header && title && splitCells(title.replace(COMMENT, ''), delimiter).length === cells.length) {
    context.warn(`${quote(title)} does not name x, y and z, so the columns are taken as x, y, z and charge`);
  }
  const numbers = lines
    .slice(first, first + 2000)
    .filter((line) => !COMMENT.test(line))
    .flatMap((line) => {
      const row = splitCells(line, delimiter);
      return layout.columns.map((column) => row[column] ?? '');
    });
  const marked = numbers.filter((cell) => /[.,]/.test(cell));
  const mark = decimalMark(marked, delimiter, context);
  return { ...layout, skip, delimiter, mark, width: (header ?? cells).length };
}
