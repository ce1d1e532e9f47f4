// XYZ: a count, a comment, and a row for each atom. In extended XYZ the comment names the columns and the cell.
import type { Metadata } from '../../geometry/metadata.js';
import type { Particles } from '../../geometry/types.js';
import type { ByteSource } from '../core/bytes.js';
import { numbersIn } from '../core/decimal.js';
import { invalid, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { toVec3, wholeNumber } from '../core/layout.js';
import { checkLimit } from '../core/limits.js';
import { asText, TextReader } from '../core/text.js';
import { cellMetadata } from './cell.js';
import { splitCells, uncommented } from './cells.js';
import { givenNames, namedRoles, type Roles, withRoles } from './columns.js';
import { ParticleList } from './list.js';
import { namesAxes, withUnitsJoined } from './names.js';
import { emptyRow, parseRow } from './rows.js';
import { decode as decodeTable } from './table.js';

/** The value of `key=value` or `key="value"` in the comment. */
function entry(comment: string, key: string): string | undefined {
  const found = new RegExp(
    `(?:^|\\s)${key}\\s*=\\s*(?:"([^"]*)"|'([^']*)'|(\\[.*?\\]+(?!\\s*,))|(\\S+))`,
    'i',
  ).exec(comment);
  return found
    ?.slice(1)
    .find((text) => text !== undefined)
    ?.replace(/[[\],]/g, ' ');
}

/** `species:S:1:pos:R:3` is species, pos_x, pos_y and pos_z. */
function propertyNames(properties: string): string[] {
  if (!/^([^:]+:[SRIL]:\d{1,4}(:|$))+$/i.test(properties))
    throw invalid(`line 2: Properties is ${quote(properties)}, not a list of name:type:count`);
  const names: string[] = [];
  for (const [, name, count] of properties.matchAll(/([^:]+):.:(\d+)/g)) {
    checkLimit('variables', names.length + Number(count));
    for (let i = 0; i < Number(count); i++)
      names.push(count === '1' ? name : `${name}_${count === '3' ? 'xyz'[i] : i}`);
  }
  return names;
}

/** People head the columns in the comment, with or without the element's. */
function namesInComment(comment: string, width: number): string[] | undefined {
  const names = splitCells(withUnitsJoined(uncommented(comment).replaceAll(',', ' ')), ' ');
  if (!namesAxes(names) || ![width, width - 1].includes(names.length)) return undefined;
  return names.length === width ? names : ['element', ...names];
}

function plainRoles(width: number, context: ReadContext): Roles {
  const { variable, totalCharge } = context.options;
  const names = Array.from({ length: width }, (_, i) => ['element', 'x', 'y', 'z'][i] ?? `${i + 1}`);
  if (totalCharge !== undefined && width > 4) context.warn('the columns after z are not used');
  if (width <= 5 || variable !== undefined || totalCharge !== undefined) return namedRoles(names, context);
  throw invalid(
    `there are ${width - 4} columns after z and no names: give the charge's number with --variable`,
  );
}

function cellOf(comment: string, context: ReadContext): Metadata {
  const lattice = entry(comment, 'Lattice');
  if (lattice === undefined) return {};
  const numbers = numbersIn(lattice);
  if (numbers?.length !== 9 || !numbers.every(Number.isFinite))
    throw invalid(`line 2: Lattice is ${quote(lattice)}, not nine numbers`);
  const flags = (entry(comment, 'pbc') ?? 'T').trim().split(/\s+/);
  const isPeriodic = [0, 1, 2].map((axis) => /^(t|true|1)$/i.test(flags[axis] ?? flags[0]));
  return cellMetadata([toVec3(numbers, 0), toVec3(numbers, 3), toVec3(numbers, 6)], isPeriodic, context);
}

export async function decode(stored: ByteSource, context: ReadContext): Promise<Particles> {
  const text = new TextReader(await asText(stored));
  const first = await text.filledLine('the number of atoms');
  // Point clouds share the extension.
  if (!/^\d+(\s+[^-+.\d\s].*)?$/.test(first)) return decodeTable(stored, context);
  const count = wholeNumber(Number.parseInt(first, 10), 1, 'the number of atoms');
  const comment = (await text.line()) ?? '';
  let line = await text.filledLine('the first atom');
  const width = splitCells(line, ' ').length;
  const properties = entry(comment, 'Properties');
  const names =
    givenNames(width, context) ??
    (properties === undefined ? namesInComment(comment, width) : propertyNames(properties));
  if (width < 4 && !names)
    throw invalid(`line ${text.lineNumber}: expected an element, x, y and z, found ${quote(line)}`);
  const roles = names ? namedRoles(names, context) : plainRoles(width, context);
  const format = { ...roles, delimiter: ' ', mark: '.', width: names?.length ?? width } as const;
  const elementAt = names ? names.findIndex((name) => /^(species|element|atom|symbols?)$/i.test(name)) : 0;

  const [list, row] = [new ParticleList(context), emptyRow(format)];
  const atom: string[] = [];
  for (;;) {
    if (parseRow(line, text.lineNumber, format, row, context)) {
      list.add(row, row[3] * row[4]);
      if (elementAt >= 0) atom.push(line.split(/\s+/, elementAt + 1)[elementAt]);
    }
    if (list.count === count) break;
    line = await text.filledLine(`atom ${list.count + 1} of ${count}`);
  }
  const next = await text.nextFilledLine();
  if (next !== undefined && /^\d+$/.test(next))
    context.warn('the file has several frames, and only the first is read');
  else if (next !== undefined && splitCells(next, ' ').length === format.width)
    throw invalid(
      `line ${text.lineNumber}: there are more than the ${count} atoms that the first line gives`,
    );
  else if (next !== undefined) context.warn(`line ${text.lineNumber} and what follows are passed over`);

  const lengthUnit = roles.metadata?.lengthUnit ?? 'angstrom';
  if (
    /\bbohrs?\b|\bnm\b|positions\{atomic_unit|(units?|in)[\s:=]+(a\.u\.|atomic)/i.test(comment) &&
    !context.options.lengthUnit &&
    !roles.metadata?.units
  )
    context.warn(
      `the comment is ${quote(comment)}, but XYZ lengths are taken as angstrom: override with --unit`,
    );
  if (roles.totalCharge === undefined) list.doubtZeros();
  const labels = atom.length > 0 && { labels: { atom } };
  return withRoles(list.finish(), roles, { lengthUnit, ...labels, ...cellOf(comment, context) });
}
