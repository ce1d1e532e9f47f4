// One row of a table. Plain rows are parsed from bytes, several times faster than a CSV library can, and
// anything unusual goes through `splitCells`.
import { utf8 } from '../core/bytes.js';
import { parseDecimal } from '../core/decimal.js';
import { invalid, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { isLineEnd, type LineParser, type TextReader } from '../core/text.js';
import { COMMENT, cellNumber, isGrouped, isNumeric, splitCells, uncommented } from './cells.js';
import { ABSENT, TIME } from './columns.js';
import type { RowFormat } from './dialect.js';
import { namesAxes } from './names.js';
import { startsFrame } from './remarks.js';

const [SPACE, QUOTE] = [32, 34];
const SUMMARY = /^((grand |sub)?totals?|sum|mean|average):?$/i;
const ROLES = ['x', 'y', 'z', 'the charge'];

/** Room for the numbers that `Roles.columns` lists. An absent charge or weight stays 1. */
export function emptyRow({ columns }: RowFormat): Float64Array {
  return new Float64Array(columns.length).fill(1);
}

function firstLetters(bytes: ArrayLike<number>, at: number): number {
  return (bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2] | 0x202020;
}

/** How the labels of `SUMMARY` begin. */
const SUMMARY_STARTS = new Set(
  ['gra', 'sub', 'tot', 'sum', 'mea', 'ave'].map((text) => firstLetters(utf8(text), 0)),
);

/** A parser that fills `row` from bytes, or leaves the line to `parseRow`. */
export function plainParser(dialect: RowFormat, row: Float64Array): LineParser {
  const [delimiter, mark] = [dialect.delimiter.charCodeAt(0), dialect.mark.charCodeAt(0)];
  const roles = Int8Array.from({ length: dialect.width }, (_, column) => dialect.columns.indexOf(column));
  if (delimiter === mark) return () => -1;
  const isPadding = (byte: number): boolean =>
    byte <= SPACE && !isLineEnd(byte) && (byte !== delimiter || delimiter === SPACE);
  return (bytes, start) => {
    let at = start;
    for (let column = 0; column < roles.length; column++) {
      while (isPadding(bytes[at])) at++;
      const isQuoted = bytes[at] === QUOTE;
      // This leaves out the end of the line, and comments, which start with one of ! # % /.
      if ((bytes[at] < 38 && !isQuoted) || bytes[at] === 47) return -1;
      if (roles[column] >= 0) {
        at = parseDecimal(bytes, isQuoted ? at + 1 : at, row, roles[column], mark, mark);
        if (at < 0 || !Number.isFinite(row[roles[column]]) || (isQuoted && bytes[at++] !== QUOTE)) return -1;
      } else {
        if (bytes[at] > 64 && SUMMARY_STARTS.has(firstLetters(bytes, at))) return -1;
        for (
          ;
          !isLineEnd(bytes[at]) && bytes[at] !== delimiter && (delimiter !== SPACE || bytes[at] > SPACE);
          at++
        ) {
          if (bytes[at] === QUOTE) return -1;
        }
      }
      const cellEnd = at;
      while (isPadding(bytes[at])) at++;
      if (!isLineEnd(bytes[at]) && (delimiter === SPACE ? at === cellEnd : bytes[at++] !== delimiter))
        return -1;
    }
    return isLineEnd(bytes[at]) ? at : -1;
  };
}

/** Fills `row`, or returns false for a line without data. */
export function parseRow(
  line: string,
  number: number,
  dialect: RowFormat,
  row: Float64Array,
  context: ReadContext,
): boolean {
  const cells = splitCells(line.replace('\x1a', ''), dialect.delimiter);
  if (cells.length === 0) return false;
  if (COMMENT.test(line)) {
    // Where the first column holds labels, `#7` may have been meant as one.
    const mayBeRow =
      cells.length === dialect.width &&
      dialect.columns.slice(0, TIME).every((column) => column === ABSENT || isNumeric(cells[column]));
    if (mayBeRow) context.warn(`rows that start with ${quote(line.trim()[0])} are left out as comments`);
    else if (namesAxes(splitCells(uncommented(line), dialect.delimiter)))
      context.warn('the header comes again among the rows: if it starts a new frame, the frames are stacked');
    else if (startsFrame(line))
      context.warn(
        'a comment among the rows gives a time or a step: if it starts a new frame, the frames are stacked',
      );
    return false;
  }
  if (/^\s*ZONE\b.*=/i.test(line))
    throw invalid(`line ${number}: a second Tecplot zone: save one zone a file`);
  const summary = cells.find((cell) => SUMMARY.test(cell));
  if (summary !== undefined) {
    context.warn(`the row ${quote(summary)} is left out: it is taken for a summary, not a particle`);
    return false;
  }
  // Between spaces, a missing cell would shift those after it.
  if (cells.length > dialect.width || (dialect.delimiter === ' ' && cells.length < dialect.width)) {
    throw invalid(
      `line ${number}: expected ${dialect.width} columns, found ${cells.length} in ${quote(line)}; ` +
        'if the header does not line up, name the columns with --columns',
    );
  }
  for (const [role, column] of dialect.columns.entries()) {
    if (column === ABSENT) continue;
    const cell = cells[column] ?? '';
    const value = cellNumber(cell, dialect.mark);
    if (value === undefined || !Number.isFinite(value)) {
      if (role === TIME) continue;
      const found =
        cell === '' ? 'is missing' : `is ${quote(cell)}, not a finite number such as 1${dialect.mark}5`;
      throw invalid(`line ${number}: ${ROLES[role] ?? `column ${column + 1}`} ${found}`);
    }
    if (role !== TIME && isGrouped(cell, dialect.mark)) {
      context.warn(
        `numbers have thousands separators, and the decimal mark is taken to be "${dialect.mark}"`,
      );
    }
    row[role] = value;
  }
  return true;
}

/** Visits the remaining rows, as far as a line that matches `stop`. Returns whether there was such a line. */
export async function eachRow(
  text: TextReader,
  format: RowFormat,
  context: ReadContext,
  visit: (row: Float64Array) => void,
  stop?: RegExp,
): Promise<boolean> {
  const row = emptyRow(format);
  const parsePlain = plainParser(format, row);
  let isStopped = false;
  await text.eachLine(
    (bytes, start) => {
      const end = parsePlain(bytes, start);
      if (end >= 0) visit(row);
      return end;
    },
    (line) => {
      isStopped = stop?.test(line) === true;
      if (!isStopped && parseRow(line, text.lineNumber, format, row, context)) visit(row);
    },
    () => isStopped,
  );
  return isStopped;
}
