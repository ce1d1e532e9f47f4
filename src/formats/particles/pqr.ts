// PQR: PDB atom records that end in x, y, z, charge and radius, in columns or in free format.
import type { Particles } from '../../geometry/types.js';
import type { ByteSource } from '../core/bytes.js';
import { endsNumber, numbersIn, POINT, parseDecimal } from '../core/decimal.js';
import { invalid, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { asText, isLineEnd, type LineParser, TextReader } from '../core/text.js';
import { crystalMetadata } from './cell.js';
import { ParticleList } from './list.js';
import { PqrLabels } from './pqr-labels.js';

const OTHER_RECORDS =
  /^\s*(REMARK|HEADER|TITLE|COMPND|SOURCE|AUTHOR|JRNL|CRYST1|ORIGX\d|SCALE\d|MTRIX\d|ANISOU|SIGATM|SSBOND|LINK|CISPEP|TER|CONECT|MASTER)(\b|\d)/i;

/** The common record, read without making a string: five decimals after the residue number, and no more. */
function parsePlain(bytes: Uint8Array, start: number, row: Float64Array, labels: PqrLabels): number {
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
  return isLineEnd(bytes[at]) && labels.scanPlain(bytes, start, before + 1) ? at : -1;
}

/** The last five numbers of a record, if the residue number comes just before them. */
function parseFree(line: string): number[] | undefined {
  const words = line.trim().split(/\s+/);
  // Some programs add the segment and the element.
  for (let i = 0; i < 2 && /^(?!nan|inf)[a-z]\w{0,3}[-+]?$/i.test(words[words.length - 1]); i++) words.pop();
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

/** Nothing in a record says which number is which, so a PDB file or swapped columns show only in their sizes. */
class Plausibility {
  private count = 0;
  private ones = 0;
  private readonly charge = { min: Infinity, max: -Infinity, sum: 0 };
  private readonly radius = { min: Infinity, max: -Infinity, sum: 0 };
  /** Whether the first record has its last two numbers where, and as, PDB has occupancy and B-factor. */
  hasPdbColumns = false;

  add(charge: number, radius: number): void {
    this.count++;
    if (charge === 1) this.ones++;
    Plausibility.extend(this.charge, charge);
    Plausibility.extend(this.radius, radius);
  }

  private static extend(range: Plausibility['charge'], value: number): void {
    range.min = Math.min(range.min, value);
    range.max = Math.max(range.max, value);
    range.sum += value;
  }

  doubt(): string | undefined {
    const { count, charge, radius } = this;
    const areOccupancies = charge.min >= 0 && charge.max <= 1 && this.ones >= count / 2;
    const pdb = 'this looks like a PDB file, with occupancies and B-factors in place of charges and radii';
    const swapped = 'PQR has the charge and then the radius, and here they look swapped';
    if (radius.min < 0) return `a radius is negative (${radius.min}): ${swapped}`;
    if (areOccupancies && (this.hasPdbColumns || (count > 1 && radius.max > 5)))
      return `most charges are 1, and radii reach ${radius.max} Å: ${pdb}`;
    if (count > 1 && this.hasPdbColumns && charge.min > 0 && charge.max <= 1)
      return `all charges are between 0 and 1, and stand in PDB's columns: ${pdb}`;
    const isIon = count === 1 && Number.isInteger(charge.max);
    if (!isIon && charge.min >= 0 && charge.sum > count && radius.sum < count)
      return `the charges average over 1 e and the radii under 1 Å: ${swapped}`;
    if (count > 1 && radius.max > 10)
      return `radii reach ${radius.max} Å, as B-factors do: check the charges`;
    if (count > 1 && radius.max > 0 && radius.max < 0.3)
      return `radii reach only ${radius.max}, as if in nm, but PQR's lengths are taken as angstrom`;
    const largest = Math.max(-charge.min, charge.max);
    if (count > 1 && (largest > 10 || (largest > 4 && !Number.isInteger(largest))))
      return `charges reach ${largest} e, which is no partial charge`;
    if (count > 1 && charge.min >= 1 && charge.sum > 4 * count)
      return `the charges average ${charge.sum / count} e, as atomic numbers do`;
    if (largest > 0 && largest < 1e-6) return `charges reach only ${largest}, but PQR's are in e`;
    return largest === 0 ? 'every charge is zero' : undefined;
  }
}

/** Whether a line that is no atom's record has the numbers of one, or has one stuck to its end. */
function hidesAtom(line: string): boolean {
  const count = (pattern: RegExp): number => line.match(pattern)?.length ?? 0;
  if (OTHER_RECORDS.test(line)) return /(ATOM|HETATM)\s*\d/.test(line) && count(/\d\.\d/g) >= 5;
  return count(/\d\.\d/g) >= 3 || count(/\s-?\d+(?=[\s.]|$)/g) >= 6;
}

function parseRecord(line: string, number: number): number[] {
  if (/\d\s*(ATOM|HETATM)\s*\d/.test(line)) throw invalid(`line ${number}: two records on one line`);
  const numbers = [parseFree(line), parseColumns(line)].find((found) => found?.length === 5);
  if (numbers?.every(Number.isFinite)) return numbers;
  const found = quote(line.trim().slice(-56));
  throw invalid(`line ${number}: expected a residue number, x, y, z, charge and radius, found ${found}`);
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Particles> {
  const text = new TextReader(await asText(source));
  const [list, labels, sizes] = [new ParticleList(context), new PqrLabels(), new Plausibility()];
  const row = new Float64Array(5);
  const passedOver: number[] = [];
  let [isLaterModel, isAfterEnd, repeatsAt, alternateAt, cell] = [false, false, 0, 0, ''];
  const add = (): void => {
    const isFirstAgain = labels.repeatsFirst();
    // Trajectories part their frames by END as well as by MODEL, but so do molecules that were joined by hand.
    isLaterModel = isAfterEnd && isFirstAgain;
    if (isLaterModel) return;
    if (isAfterEnd) context.warn('there are atoms after END, and they are read too');
    if (isFirstAgain) repeatsAt ||= text.lineNumber;
    if (labels.isAlternate()) alternateAt ||= text.lineNumber;
    isAfterEnd = false;
    list.add(row, row[3]);
    sizes.add(row[3], row[4]);
    labels.keep();
  };
  const plain: LineParser = (bytes, start) => {
    const end = isLaterModel || list.count === 0 ? -1 : parsePlain(bytes, start, row, labels);
    if (end >= 0) add();
    return end;
  };
  await text.eachLine(plain, (typed) => {
    const line = typed.replaceAll('\u2212', '-');
    if (/^\s*MODEL\b/i.test(line) && list.count > 0) isLaterModel = true;
    if (isLaterModel) return;
    if (/^\s*(ATOM|HETATM)(?![a-z])/i.test(line)) {
      row.set(parseRecord(line, text.lineNumber));
      if (list.count === 0) sizes.hasPdbColumns = /^.{54} {2}[01]\.\d\d[ \d]{3}\.\d\d(\s|$)/.test(line);
      labels.scan(line);
      add();
    } else if (/^\s*END(MDL)?\s*$/i.test(line)) isAfterEnd = list.count > 0;
    // Simulations give their box with the space group P 1. Any other is left over from the crystal structure.
    else if (/^CRYST1.*\sP ?1(\s{2,}\d+)?\s*$/.test(line)) cell = line.slice(6);
    else if (hidesAtom(line)) passedOver.push(text.lineNumber);
  });
  if (list.count === 0) throw invalid('there are no ATOM or HETATM records');
  if (isLaterModel) context.warn('the file has several models or frames, and only the first is read');
  if (repeatsAt > 0)
    context.warn(
      `line ${repeatsAt} repeats the first atom: if it starts a new frame, the frames are stacked`,
    );
  if (alternateAt > 0)
    context.warn(`line ${alternateAt} is another location of the atom before it, and both are counted`);
  if (passedOver.length > 0) {
    const more = passedOver.length > 1 ? `, and so were ${passedOver.length - 1} more` : '';
    context.warn(
      `line ${passedOver[0]} has numbers but does not start with ATOM or HETATM: it was passed over${more}`,
    );
  }
  const doubt = sizes.doubt();
  if (doubt) context.warn(doubt);
  return {
    ...list.finish(),
    metadata: { lengthUnit: 'angstrom', labels: labels.columns(), ...crystalMetadata(cell, context) },
  };
}
