// The cells of a table's line, and the ways that people write a number in one.
import { numbersIn } from '../core/decimal.js';

/** A space stands for any run of white space. In this order the first that fits a line is the right one. */
export const DELIMITERS = ['\t', ';', '|', ',', ' '] as const;
export type Delimiter = (typeof DELIMITERS)[number];
export type DecimalMark = '.' | ',';

/** A spreadsheet's error values, such as #N/A, are not comments. */
export const COMMENT = /^\s*"?(#(?!N\/A|[A-Z/0]+[!?]|#+"?[\t,;])|%|!|\/\/|```)/;

/** A row of ASTRA's: ten numbers that end in two integers, a species and a status. */
export const ASTRA_ROW = /^\s*([-+]?[.\d][-+.\dEeDd]*\s+){8}([1-9]|1[0-4])(\.0*)?\s+-?\d{1,3}(\.0*)?\s*$/;

export function uncommented(line: string): string {
  return line.replace(/^\s*(#+|%|!|\/\/) ?/, '').replace(/^(columns?|fields|units):/i, '');
}

/** Trimmed and unquoted cells, and whether the last one's quotation goes on in the next line. */
function scanCells(line: string, isDelimiter: (character: string) => boolean): [string[], boolean] {
  const cells: string[] = [];
  let cell = '';
  let isQuoted = false;
  for (let i = 0; i < line.length; i++) {
    const character = line[i];
    if (isQuoted) {
      // Within quotes, two stand for one.
      if (character !== '"' || line[i + 1] === '"') cell += character === '"' ? line[i++] : character;
      else isQuoted = false;
    } else if (isDelimiter(character)) {
      cells.push(cell.trim());
      cell = '';
    } else if (cell !== '') cell += character;
    else if (character === '"') isQuoted = true;
    else cell = character.trim();
  }
  return [[...cells, cell.trim()], isQuoted];
}

export function allCells(line: string, delimiter: Delimiter): string[] {
  // A remark may follow the last cell. Where a delimiter comes after the mark, that is part of a label.
  const remark = line.search(delimiter === ' ' ? /\s#\s|(?<=\d)\s+!\s/ : /(?<=\d) +[#!][^"]{0,200}$/);
  const isRemark = remark >= 0 && (delimiter === ' ' || !line.includes(delimiter, remark));
  const text = isRemark ? line.slice(0, remark) : line;
  if (delimiter !== ' ') return scanCells(text, (character) => character === delimiter)[0];
  const [words] = scanCells(text, (character) => /\s/.test(character));
  return words.filter((word) => word !== '');
}

/** A line's cells, without the empty ones that spreadsheets leave at the end. */
export function splitCells(line: string, delimiter: Delimiter): string[] {
  const cells = allCells(line, delimiter);
  while (cells.at(-1) === '') cells.pop();
  return cells;
}

/** Whether a quoted cell is still open at the end of a line, under any delimiter. */
export function endsInQuotes(line: string): boolean {
  return (
    line.includes('"') &&
    !COMMENT.test(line) &&
    scanCells(line, (character) => '\t;|,'.includes(character))[1]
  );
}

const GROUPED = {
  '.': /^[-+]?[1-9]\d{0,2}([,'’\s]\d{3})+(\.\d*)?$/,
  ',': /^[-+]?[1-9]\d{0,2}([.'’\s]\d{3})+(,\d*)?$/,
} as const;

export function isGrouped(cell: string, mark: DecimalMark): boolean {
  return GROUPED[mark].test(cell.replace('\u2212', '-'));
}

/** A cell's number under a decimal mark, or undefined if it is none. Digits may be grouped in threes. */
export function cellNumber(cell: string, mark: DecimalMark): number | undefined {
  const signed = cell.replaceAll('\u2212', '-').replace(/[\uff0b-\uff19]/g, (wide) => wide.normalize('NFKC'));
  const plain = isGrouped(signed, mark) ? signed.replace(mark === '.' ? /[,'’\s]/g : /[.'’\s]/g, '') : signed;
  if (plain.includes(mark === '.' ? ',' : '.')) return undefined;
  const numbers = numbersIn(plain);
  return numbers?.length === 1 ? numbers[0] : undefined;
}

export function isNumeric(cell: string): boolean {
  return (cellNumber(cell, '.') ?? cellNumber(cell, ',')) !== undefined;
}
