// OpenDX, as APBS, VMD and GridDataFormats use it: one regular grid, and one array with z fastest.

import type { Grid, Vec3 } from '../geometry/types.js';
import { pointCount, stepVectors } from '../geometry/vectors.js';
import { binaryNumbers, bytesPerNumber, type NumberKind, type NumberType } from './core/binary.js';
import { type ByteSource, requireSize, utf8 } from './core/bytes.js';
import { numbersIn } from './core/decimal.js';
import { invalid, oneLine, quote, unsupported } from './core/errors.js';
import type { ReadContext, WrittenQuantity } from './core/format.js';
import { checkedShape, checkedSpacing, describeShape, originOf, toVec3 } from './core/layout.js';
import { checkLimit } from './core/limits.js';
import { asText, TextReader, textOf, valueLines } from './core/text.js';
import { readUnitsNote, unitsNote } from './core/units.js';

const KINDS: ReadonlyMap<string, NumberKind> = new Map([
  ['double', 'f8'],
  ['float', 'f4'],
  ['int', 'i4'],
  ['signed int', 'i4'],
  ['unsigned int', 'u4'],
  ['short', 'i2'],
  ['signed short', 'i2'],
  ['unsigned short', 'u2'],
  ['byte', 'u1'],
  ['signed byte', 'i1'],
  ['unsigned byte', 'u1'],
]);

/** The header up to `follows`, in lower case with single spaces and no quotes, and its comments. */
async function readHeader(text: TextReader): Promise<{ header: string; comments: string }> {
  let [header, comments] = ['', ''];
  for (let words = ''; !words.endsWith('follows'); ) {
    const [statement, ...comment] = (await text.filledLine('the OpenDX line "data follows"')).split('#');
    words = statement.toLowerCase().replace(/["']/g, '').trim();
    if (header.slice(-200).includes(' items ') && numbersIn(words)?.length) {
      throw invalid(`line ${text.lineNumber}: the line before the values must end in "data follows"`);
    }
    header += ` ${words}`;
    comments += `${comment.join('#')}\n`;
    if (/\bdata +(file|\d)/.test(words) && /\bitems\b/.test(words)) {
      throw unsupported('the values are stored apart from the header; only "data follows" is supported');
    }
    checkLimit('bytes in a line or header', header.length + comments.length);
  }
  return { header: header.replace(/\s+/g, ' '), comments };
}

/** The triples that follow each `keyword` in an object's description. */
function triples(object: string, keyword: string): Vec3[] {
  return [...object.matchAll(new RegExp(` ${keyword}((?: [-+.\\d]\\S*)*)`, 'g'))].map(([all, list]) => {
    const numbers = numbersIn(list);
    if (numbers?.length === 3 && numbers.every(Number.isFinite)) return toVec3(numbers);
    throw invalid(`expected three numbers in ${quote(all)}`);
  });
}

function binaryType(array: string): NumberType | undefined {
  if (!/ (binary|ieee) /.test(array)) return undefined;
  const name = / type ((?:\w*signed )?\S+)/.exec(array)?.[1] ?? 'float';
  const kind = KINDS.get(name);
  if (kind === undefined) throw unsupported(`binary values of type ${quote(name)} are not supported`);
  // APBS states no byte order and writes that of the machine.
  return { kind, littleEndian: !array.includes(' msb ') };
}

/** VMD's header says `double` over floats. Where the text resumes after the values shows their true size. */
async function trueType(
  stated: NumberType,
  source: ByteSource,
  start: number,
  total: number,
  { warn }: ReadContext,
): Promise<NumberType> {
  if (stated.kind[0] !== 'f') return stated;
  const isTextAfter = async (size: number): Promise<boolean> =>
    /^\s*(object|attribute) ["\w]/.test(textOf(await source.read(start + size * total, 24)));
  const other = stated.kind === 'f8' ? 4 : 8;
  if (!(await isTextAfter(other)) || (other === 8 && (await isTextAfter(4)))) return stated;
  warn(
    `the header says ${other === 4 ? 'double' : 'float'}, but the values have ${other} bytes each, and are read so`,
  );
  return { ...stated, kind: `f${other}` };
}

export async function decode(stored: ByteSource, context: ReadContext): Promise<Grid> {
  const source = await asText(stored);
  const text = new TextReader(source);
  const { header, comments } = await readHeader(text);
  const objects = header.split(/ object\b/);
  const positions = objects.find((object) => object.includes(' gridpositions '));
  const array = objects[objects.length - 1];
  if (positions === undefined)
    throw unsupported('there is no regular grid ("gridpositions") before the values');
  if (/ (rank [1-9]|category complex)/.test(array) && !/ rank 1 shape 1 /.test(array)) {
    throw unsupported('the values are vectors or complex, not real scalars');
  }

  const [counts] = [...triples(positions, 'counts'), ...triples(positions, 'gridpositions(?! counts)')];
  const [origin] = triples(positions, 'origin');
  const deltas = triples(positions, 'delta');
  if (!counts || !origin || deltas.length !== 3) throw invalid('expected counts, an origin and three deltas');
  const shape = checkedShape(counts);
  const spacing = checkedSpacing(deltas);
  const total = pointCount(shape);
  const items = Number(/ items (\d+) /.exec(array)?.[1]);
  if (items !== total)
    throw invalid(`the grid has ${describeShape(shape)} points but the array ${items} items`);

  const stated = binaryType(array);
  const type = stated && (await trueType(stated, source, text.bytes.position, total, context));
  const otherUnit = !readUnitsNote(comments).lengthUnit && /\b(bohrs?|nm)\b/i.exec(comments)?.[0];
  if (otherUnit && context.options.lengthUnit === undefined)
    context.warn(
      `a comment says ${otherUnit}, but OpenDX lengths are taken as angstrom: override with --unit`,
    );
  const needed = type ? total * bytesPerNumber(type) : 2 * total - 1;
  await requireSize(source, text.bytes.position + needed, `${describeShape(shape)} values`);
  const values = context.allocate(total);
  await (type ? binaryNumbers(text.bytes, type) : text.numbers(total))(values);
  if (!type) await text.endNumbers(total);
  for (let line = await text.line(); line !== undefined; line = await text.line()) {
    if (!/^\s*object .*class +array/i.test(line)) continue;
    context.warn('the file has more arrays, and only the first is read');
    break;
  }
  return { shape, spacing, origin, values, metadata: { ...readUnitsNote(comments), lengthUnit: 'angstrom' } };
}

export function* encodeGrid({
  name,
  components: [grid],
  metadata,
}: WrittenQuantity<Grid>): Generator<Uint8Array> {
  const counts = grid.shape.join(' ');
  // APBS and PyMOL match these lines word for word.
  const header = [
    `# ${oneLine(name).slice(0, 76)}`,
    `# ${unitsNote(metadata)}`,
    `object 1 class gridpositions counts ${counts}`,
    `origin ${originOf(grid).join(' ')}`,
    ...stepVectors(grid.spacing).map((step) => `delta ${step.join(' ')}`),
    `object 2 class gridconnections counts ${counts}`,
    `object 3 class array type double rank 0 items ${grid.values.length} data follows`,
  ];
  const trailer = [
    'attribute "dep" string "positions"',
    'object "regular positions regular connections" class field',
    'component "positions" value 1',
    'component "connections" value 2',
    'component "data" value 3',
  ];
  yield utf8(`${header.join('\n')}\n`);
  yield* valueLines(grid.values, 3, grid.values.length);
  yield utf8(`${trailer.join('\n')}\n`);
}
