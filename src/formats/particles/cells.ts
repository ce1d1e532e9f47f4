// The cells of a table's line, and the ways that people write a number in one.
import { numbersIn } from '../core/decimal.js';

/** A space stands for any run of white space. In this order the first that fits a line is the right one. */
export const DELIMITERS = ['\t', ';', '|', ',', ' '] as const;
export type Delimiter = (typeof DELIMITERS)[number];
export type DecimalMark = '.' | ',';

export const COMMENT = /^\s*"?(#|%|!|\/\/)/;

/** Trimmed and unquoted, without the empty cells that spreadsheets leave at the end. */
export function splitCells(line: string, delimiter: Delimiter): string[] {
  const cells = [''];
  let isQuoted = false;
  for (let i = 0; i < line.length; i++) {
    const [character, cell] = [line[i], cells[cells.length - 1]];
    if (character === '"' && !(isQuoted && line[++i] === '"')) {
      if (isQuoted) i--;
      isQuoted = !isQuoted;
    } else if (isQuoted) cells[cells.length - 1] += character;
    else if (delimiter === ' ' && character === '#' && cell === '') break;
    else if (delimiter === ' ' ? !/\s/.test(character) : character !== delimiter)
      cells[cells.length - 1] += character;
    else if (delimiter !== ' ' || cell !== '') cells.push('');
  }
  const trimmed = cells.map((cell) => cell.trim());
  while (trimmed.at(-1) === '') trimmed.pop();
  return trimmed;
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
  const signed = cell.replaceAll('\u2212', '-');
  const plain = isGrouped(signed, mark) ? signed.replace(mark === '.' ? /[,'’\s]/g : /[.'’\s]/g, '') : signed;
  if (plain.includes(mark === '.' ? ',' : '.')) return undefined;
  const numbers = numbersIn(plain);
  return numbers?.length === 1 ? numbers[0] : undefined;
}

export function isNumeric(cell: string): boolean {
  return (cellNumber(cell, '.') ?? cellNumber(cell, ',')) !== undefined;
}
