// Particles in CSV, TSV or columns of text. Plain rows are parsed from bytes, several times faster than a CSV
// library can; a row with quotes or anything else unusual goes through `splitCells`.
import { FreePoissonError } from '../../grid/errors.js';
import type { Particles } from '../../grid/types.js';
import { type ByteSource, type Chunks, utf8 } from '../core/bytes.js';
import { parseDecimal } from '../core/decimal.js';
import { invalid, oneLine, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { asText, TextReader, textOf } from '../core/text.js';
import { splitName } from '../registry.js';
import { COMMENT, cellNumber, isGrouped, splitCells } from './cells.js';
import { type Dialect, detectDialect } from './dialect.js';
import { ParticleList } from './list.js';

const [SPACE, QUOTE] = [32, 34];
const ROLES = ['x', 'y', 'z', 'the charge'];

/** A parser that fills `row` from a line of bytes, or returns false to leave the line to `parseRow`. */
function plainParser(
  dialect: Dialect,
  row: Float64Array,
): (bytes: Uint8Array, start: number, end: number) => boolean {
  const [delimiter, mark] = [dialect.delimiter.charCodeAt(0), dialect.mark.charCodeAt(0)];
  const roles = Int8Array.from({ length: dialect.width }, (_, column) => dialect.columns.indexOf(column));
  if (delimiter === mark) return () => false;
  const isPadding = (byte: number): boolean => byte <= SPACE && (byte !== delimiter || delimiter === SPACE);
  return (bytes, start, end) => {
    let at = start;
    for (let column = 0; column < roles.length; column++) {
      while (at < end && isPadding(bytes[at])) at++;
      const isQuoted = bytes[at] === QUOTE;
      // A comment starts with one of ! # % /.
      if (at === end || (bytes[at] < 38 && !isQuoted) || bytes[at] === 47) return false;
      if (roles[column] >= 0) {
        at = parseDecimal(bytes, isQuoted ? at + 1 : at, row, roles[column], mark, mark);
        if (at < 0 || !Number.isFinite(row[roles[column]]) || (isQuoted && bytes[at++] !== QUOTE))
          return false;
      } else {
        for (; at < end && bytes[at] !== delimiter && (delimiter !== SPACE || bytes[at] > SPACE); at++) {
          if (bytes[at] === QUOTE) return false;
        }
      }
      const cellEnd = at;
      while (at < end && isPadding(bytes[at])) at++;
      if (at < end && (delimiter === SPACE ? at === cellEnd : bytes[at++] !== delimiter)) return false;
    }
    return at === end;
  };
}

/** Fills `row`, or returns false for a line without data. */
function parseRow(
  line: string,
  number: number,
  dialect: Dialect,
  row: Float64Array,
  context: ReadContext,
): boolean {
  const cells = splitCells(line.replace('\x1a', ''), dialect.delimiter);
  if (cells.length === 0 || COMMENT.test(line)) return false;
  // Between spaces, a missing cell would shift those after it.
  if (cells.length > dialect.width || (dialect.delimiter === ' ' && cells.length < dialect.width)) {
    throw invalid(
      `line ${number}: expected ${dialect.width} columns, found ${cells.length} in ${quote(line)}`,
    );
  }
  for (const [role, column] of dialect.columns.entries()) {
    const cell = cells[column] ?? '';
    const value = cellNumber(cell, dialect.mark);
    if (value === undefined || !Number.isFinite(value)) {
      const found =
        cell === '' ? 'is missing' : `is ${quote(cell)}, not a finite number such as 1${dialect.mark}5`;
      throw invalid(`line ${number}: ${ROLES[role]} ${found}`);
    }
    if (isGrouped(cell, dialect.mark)) {
      context.warn(
        `numbers have thousands separators, and the decimal mark is taken to be "${dialect.mark}"`,
      );
    }
    row[role] = value;
  }
  return true;
}

async function firstLines(source: ByteSource): Promise<string[]> {
  const text = new TextReader(source);
  const lines: string[] = [];
  // Enough for a long preamble, and for evidence of the decimal mark.
  while (text.bytes.position < 2 ** 17) {
    const line = await text.line();
    if (line === undefined) break;
    lines.push(line.slice(0, 2 ** 16));
  }
  return lines;
}

export async function decode(stored: ByteSource, context: ReadContext): Promise<Particles> {
  const source = await asText(stored);
  const dialect = detectDialect(await firstLines(source), context);
  const list = new ParticleList(context);
  const row = new Float64Array(4);
  const parsePlain = plainParser(dialect, row);
  const text = new TextReader(source);
  await text.eachLine((bytes, start, end) => {
    if (text.lineNumber <= dialect.skip || start === end) return;
    if (
      parsePlain(bytes, start, end) ||
      parseRow(textOf(bytes.subarray(start, end)), text.lineNumber, dialect, row, context)
    ) {
      list.add(row);
    }
  });
  return { ...list.finish(), metadata: dialect.lengthUnit && { lengthUnit: dialect.lengthUnit } };
}

/** A name that no spreadsheet takes for a formula, and no reader for two cells. */
function headerCell(name: string): string {
  const text = oneLine(name).replace(/^\s*[-+=@]/, "'$&");
  return /^[\w.]+$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
}

export function encodeParticles(
  { positions, charges }: Particles,
  extra: Readonly<Record<string, Float64Array>>,
  fileName: string,
): Chunks {
  const count = charges.length;
  const names = ['x', 'y', 'z', 'charge'];
  const wrongLength = (name: string, { length }: Float64Array): FreePoissonError =>
    new FreePoissonError('INVALID_INPUT', `${quote(name)} has ${length} values for ${count} particles`);
  if (positions.length !== 3 * count) throw wrongLength('positions', positions);
  for (const [name, values] of Object.entries(extra)) {
    if (values.length === count) names.push(name);
    else if (values.length === 3 * count) names.push(`${name}_x`, `${name}_y`, `${name}_z`);
    else throw wrongLength(name, values);
  }
  const arrays = [positions, charges, ...Object.values(extra)];
  const delimiter = splitName(fileName).extension === 'csv' ? ',' : '\t';
  return (function* () {
    let text = `${names.map(headerCell).join(delimiter)}\n`;
    for (let i = 0; i < count; i++) {
      const cells = arrays.map((values) =>
        values.length === count ? values[i] : values.subarray(3 * i, 3 * i + 3).join(delimiter),
      );
      text += `${cells.join(delimiter)}\n`;
      if (text.length < 2 ** 16) continue;
      yield utf8(text);
      text = '';
    }
    yield utf8(text);
  })();
}
