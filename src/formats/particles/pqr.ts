// PQR: PDB atom records that end in x, y, z, charge and radius, in columns or in free format.
import type { Particles } from '../../geometry/types.js';
import type { ByteSource } from '../core/bytes.js';
import { endsNumber, numbersIn, POINT, parseDecimal } from '../core/decimal.js';
import { invalid, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { asText, isLineEnd, type LineParser, TextReader } from '../core/text.js';
import { ParticleList } from './list.js';

/** The common record, read without making a string: five decimals after the residue number, and no more. */
function parsePlain(bytes: Uint8Array, start: number, row: Float64Array): number {
  if (bytes[start] !== 65 || bytes[start + 1] !== 84 || bytes[start + 2] !== 79 || bytes[start + 3] !== 77)
    return -1;
  let at = start;
  while (bytes[at] !== POINT && !isLineEnd(bytes[at])) at++;
  while (at > start && bytes[at - 1] > 32) at--;
  let before = at - 1;
  while (before > start && bytes[before] <= 32) before--;
  if (!(bytes[before] >= 48 && bytes[before] <= 57)) return -1;
  for (let field = 0; field < 5; field++) {
    at = parseDecimal(bytes, at, row, field, POINT, POINT);
    if (at < 0 || !endsNumber(bytes[at]) || !Number.isFinite(row[field])) return -1;
    while (bytes[at] === 32) at++;
  }
  return isLineEnd(bytes[at]) ? at : -1;
}

/** The last five numbers of a record, if the residue number comes just before them. */
function parseFree(line: string): number[] | undefined {
  const words = line.trim().split(/\s+/);
  // Some programs add the element.
  if (/^[a-z]{1,2}(\d?[-+])?$/i.test(words[words.length - 1])) words.pop();
  const numbers: number[] = [];
  while (numbers.length < 5 && words.length > 0) {
    const parsed = numbersIn(words.pop() as string);
    if (parsed === undefined || parsed.length > 5) return undefined;
    numbers.unshift(...parsed);
  }
  return words.length > 2 && /^[a-z]?-?\d+[a-z]?$/i.test(words[words.length - 1]) ? numbers : undefined;
}

/** PDB's columns, where coordinates from 1000 up touch with no sign to part them. */
function parseColumns(line: string): number[] | undefined {
  const coordinates = [30, 38, 46].map((start) => line.slice(start, start + 8));
  if (!coordinates.every((field) => /^ *-?\d+\.\d{3}$/.test(field)) || line[29] !== ' ') return undefined;
  return numbersIn(
    `${coordinates.join(' ')} ${line
      .slice(54)
      .trim()
      .replace(/\s[a-z]{1,2}$/i, '')}`,
  );
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Particles> {
  const text = new TextReader(await asText(source));
  const list = new ParticleList(context);
  const row = new Float64Array(5);
  let isLaterModel = false;
  const plain: LineParser = (bytes, start) => {
    const end = isLaterModel ? -1 : parsePlain(bytes, start, row);
    if (end >= 0) list.add(row);
    return end;
  };
  await text.eachLine(plain, (typed) => {
    const line = typed.replaceAll('\u2212', '-');
    if (/^\s*MODEL\b/i.test(line) && list.count > 0) isLaterModel = true;
    if (isLaterModel || !/^\s*(ATOM|HETATM)(?![a-z])/i.test(line)) return;
    const numbers = [parseFree(line), parseColumns(line)].find((found) => found?.length === 5);
    if (!numbers?.every(Number.isFinite)) {
      const found = quote(line.trim().slice(-56));
      throw invalid(
        `line ${text.lineNumber}: expected a residue number, x, y, z, charge and radius, found ${found}`,
      );
    }
    row.set(numbers);
    list.add(row);
  });
  if (list.count === 0) throw invalid('there are no ATOM or HETATM records');
  if (isLaterModel) context.warn('the file has several models, and only the first is read');
  return { ...list.finish(), metadata: { lengthUnit: 'angstrom' } };
}
