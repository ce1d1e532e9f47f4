// VTK's legacy format: lines of keywords, each followed by its numbers as text or big-endian, with x fastest.
import type { Grid, Vec3 } from '../../geometry/types.js';
import { AXES, pointCount, stepVectors, vec3 } from '../../geometry/vectors.js';
import { bytesPerNumber, type NumberKind, type NumberType, numbersAt } from '../core/binary.js';
import { type ByteSource, requireSize } from '../core/bytes.js';
import { numbersIn } from '../core/decimal.js';
import { invalid, quote, unsupported } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { checkedShape, checkedSpacing, toVec3, wholeNumber } from '../core/layout.js';
import { checkLimit } from '../core/limits.js';
import { asText, TextReader } from '../core/text.js';
import { component, cropped, type NumberStream, readBlock, type Volume, X_FASTEST } from '../core/volume.js';
import { notRead } from '../foreign.js';
import { blankHidden, type Centering, GHOST_ARRAY, type Ghosts, ghostsFrom, ownedBox } from './ghosts.js';
import { evenPoints } from './rectilinear.js';
import { componentName, samplesOf } from './vti.js';

const KINDS: ReadonlyMap<string, NumberKind> = new Map([
  ['float', 'f4'],
  ['double', 'f8'],
  ['char', 'i1'],
  ['signed_char', 'i1'],
  ['unsigned_char', 'u1'],
  ['short', 'i2'],
  ['unsigned_short', 'u2'],
  ['int', 'i4'],
  ['vtkidtype', 'i4'],
  ['unsigned_int', 'u4'],
  ['long', 'i8'],
  ['vtktypeint64', 'i8'],
  ['unsigned_long', 'u8'],
  ['vtktypeuint64', 'u8'],
]);

/** The attributes whose line is `KEYWORD name type`, and their components. */
const WIDTHS: ReadonlyMap<string, number> = new Map([
  ['VECTORS', 3],
  ['NORMALS', 3],
  ['TENSORS', 9],
  ['TENSORS6', 6],
  ['GLOBAL_IDS', 1],
  ['PEDIGREE_IDS', 1],
  ['EDGE_FLAGS', 1],
]);

interface LegacyArray {
  readonly name: string;
  /** Undefined for the coordinates, and for data about the whole set. */
  readonly centering?: Centering;
  readonly tuples: number;
  readonly components: number;
  readonly open: () => NumberStream;
}

/** Goes through the file once, and notes its geometry and where its arrays lie. */
class LegacyIndex {
  readonly arrays: LegacyArray[] = [];
  readonly triples = new Map<string, Vec3>();
  private text: TextReader;
  private isBinary = false;
  private centering: Centering | undefined;
  private tuples = 0;
  private fieldsLeft = 0;

  constructor(private readonly source: ByteSource) {
    this.text = new TextReader(source);
  }

  async scan(): Promise<this> {
    await this.text.line();
    await this.text.line();
    const encoding = await this.text.filledLine('ASCII or BINARY');
    if (!/^(ascii|binary)$/i.test(encoding))
      throw invalid(`expected ASCII or BINARY, found ${quote(encoding)}`);
    this.isBinary = /^b/i.test(encoding);
    for (
      let line = await this.text.nextFilledLine();
      line !== undefined;
      line = await this.text.nextFilledLine()
    )
      await this.statement(line);
    return this;
  }

  private async statement(line: string): Promise<void> {
    const [first, name = '', second = '', third = ''] = line.split(/\s+/);
    const keyword = first.toUpperCase();
    const count = (word: string): number =>
      wholeNumber(Number(word || Number.NaN), 0, `a count in ${quote(line)}`);
    const { tuples, centering } = this;
    if (keyword === 'METADATA') {
      while ((await this.text.line())?.trim());
    } else if (this.fieldsLeft > 0) {
      this.fieldsLeft--;
      if (keyword !== 'NULL_ARRAY')
        await this.pass({ name: first, centering, components: count(name), tuples: count(second) }, third);
    } else if (keyword === 'FIELD') this.fieldsLeft = count(second);
    else if (keyword === 'DATASET') {
      if (!/^(STRUCTURED_POINTS|RECTILINEAR_GRID)$/i.test(name))
        throw notRead(`a VTK ${quote(name)}, not an even grid`, 'vtk or pyvista');
    } else if (/^(DIMENSIONS|ORIGIN|SPACING|ASPECT_RATIO)$/.test(keyword)) {
      const numbers = numbersIn(line.slice(first.length));
      if (numbers?.length !== 3 || !numbers.every(Number.isFinite))
        throw invalid(`expected three numbers in ${quote(line)}`);
      this.triples.set(keyword === 'ASPECT_RATIO' ? 'SPACING' : keyword, toVec3(numbers));
    } else if (keyword === 'EXTENT') {
      const ends = numbersIn(line.slice(first.length));
      if (ends?.length !== 6 || !ends.every(Number.isInteger))
        throw invalid(`expected six indices in ${quote(line)}`);
      this.triples.set(
        'EXTENT',
        vec3((axis) => ends[2 * axis]),
      );
      this.triples.set(
        'DIMENSIONS',
        vec3((axis) => ends[2 * axis + 1] - ends[2 * axis] + 1),
      );
    } else if (keyword === 'DIRECTION') {
      if (numbersIn(line.slice(first.length))?.join('') !== '100010001')
        throw unsupported('the grid is turned by a DIRECTION: save it as .vti');
    } else if (/^[XYZ]_COORDINATES$/.test(keyword))
      await this.pass({ name: keyword, components: 1, tuples: count(name) }, second);
    else if (/^(POINT|CELL)_DATA$/.test(keyword))
      [this.centering, this.tuples] = [keyword[0] === 'P' ? 'node' : 'cell', count(name)];
    else if (keyword === 'SCALARS') {
      // Hand-written files often lack the line for the table.
      await this.text.bytes.fill(32);
      if (/^\s*LOOKUP_TABLE/i.test(String.fromCharCode(...this.text.bytes.buffer.subarray(0, 32))))
        await this.text.filledLine('the table');
      await this.pass({ name, centering, tuples, components: count(third || '1') }, second);
    } else if (WIDTHS.has(keyword))
      await this.pass({ name, centering, tuples, components: WIDTHS.get(keyword) as number }, second);
    else if (keyword === 'TEXTURE_COORDINATES')
      await this.pass({ name, centering, tuples, components: count(second) }, third);
    // Colours are bytes in one form and fractions in the other, so they are passed over.
    else if (keyword === 'COLOR_SCALARS')
      await this.pass({ name, tuples, components: count(second) }, 'unsigned_char');
    else if (keyword === 'LOOKUP_TABLE')
      await this.pass({ name, tuples: count(second), components: 4 }, 'unsigned_char');
    else throw invalid(`expected a VTK keyword, found ${quote(line)}`);
  }

  /** Notes the array that starts here, and moves past it. */
  private async pass(array: Omit<LegacyArray, 'open'>, typeName: string): Promise<void> {
    const { source } = this;
    const [start, count] = [this.text.bytes.position, array.tuples * array.components];
    if (typeName === 'string') return this.passStrings(count);
    // Bits are packed, and mark samples: they are passed over.
    if (typeName === 'bit') {
      const bytes = this.isBinary ? Math.ceil(count / 8) : count;
      return this.pass({ name: array.name, components: 1, tuples: bytes }, 'unsigned_char');
    }
    const kind = KINDS.get(typeName.toLowerCase());
    if (!kind) throw unsupported(`the array ${quote(array.name)} has the type ${quote(typeName)}`);
    const type: NumberType = { kind, littleEndian: false };
    const end = start + (this.isBinary ? count * bytesPerNumber(type) : 2 * count - 1);
    await requireSize(source, end, `the array ${quote(array.name)}`);
    const open = this.isBinary
      ? () => numbersAt(source, start, type)
      : () => new TextReader(source, start).numbers(count);
    const name = array.name.replace(/%([0-7][\da-f])/gi, (_, code) =>
      String.fromCharCode(Number.parseInt(code, 16)),
    );
    checkLimit('variables', this.arrays.push({ ...array, name, open }));
    if (this.isBinary) this.text = new TextReader(source, end);
    else {
      const [numbers, room] = [this.text.numbers(count), new Float64Array(Math.min(count, 2 ** 16))];
      for (let left = count; left > 0; left -= room.length) await numbers(room.subarray(0, left));
      await this.text.endNumbers(count);
    }
  }

  /** As text a string is a line. In binary the top two bits of its first byte say how wide its length is. */
  private async passStrings(count: number): Promise<void> {
    for (let i = 0; i < count; i++) {
      if (!this.isBinary) {
        if ((await this.text.line()) === undefined) throw invalid('truncated: the file ends among strings');
        continue;
      }
      const [head] = await this.text.bytes.take(1);
      const rest = await this.text.bytes.take([7, 3, 1, 0][head >> 6]);
      const length = rest.reduce((sum, byte) => 256 * sum + byte, head & 63);
      checkLimit('bytes in a line or header', length);
      await this.text.bytes.take(length);
    }
  }
}

async function pointLayout(
  { arrays, triples }: LegacyIndex,
  points: Vec3,
  context: ReadContext,
): Promise<ReturnType<typeof evenPoints>> {
  const lists = AXES.map((axis) => arrays.find(({ name }) => name === `${'XYZ'[axis]}_COORDINATES`));
  if (!lists.some(Boolean)) {
    const steps = triples.get('SPACING');
    if (!steps && context.options.spacing === undefined)
      context.warn('the file gives no spacing, so 1 is assumed');
    // Writers give a flat axis any step, zero included.
    const spacing = checkedSpacing(
      stepVectors(vec3((axis) => (points[axis] === 1 ? steps?.[axis] || 1 : (steps?.[axis] ?? 1)))),
    );
    const [zero, first] = ['ORIGIN', 'EXTENT'].map((name) => triples.get(name) ?? [0, 0, 0]);
    return { origin: vec3((axis) => zero[axis] + first[axis] * (steps?.[axis] ?? 1)), spacing };
  }
  const coordinates: Float64Array[] = [];
  for (const [axis, list] of lists.entries()) {
    if (list?.tuples !== points[axis]) throw invalid(`expected ${points[axis]} ${'XYZ'[axis]}_COORDINATES`);
    coordinates.push(new Float64Array(list.tuples));
    await list.open()(coordinates[axis]);
  }
  return evenPoints(coordinates);
}

export async function decode(stored: ByteSource, context: ReadContext): Promise<Grid> {
  const index = await new LegacyIndex(await asText(stored)).scan();
  const stated = index.triples.get('DIMENSIONS');
  if (!stated) throw invalid('there are no DIMENSIONS');
  const points = checkedShape(stated);
  const sampled = index.arrays.flatMap(({ centering, ...array }) =>
    centering ? [{ ...array, centering }] : [],
  );
  const variables = new Map<string, [array: (typeof sampled)[number], component: number]>();
  for (const array of sampled.filter(({ name }) => !GHOST_ARRAY.test(name))) {
    checkLimit('variables', variables.size + array.components);
    for (let i = 0; i < array.components; i++) {
      const name = componentName(array.name, i, array.components);
      variables.set(
        variables.has(name) ? `${name} (${array.centering === 'cell' ? 'Cell' : 'Point'}Data)` : name,
        [array, i],
      );
    }
  }
  if (variables.size === 0) throw invalid('there is no array of numbers on the points or the cells');
  const [chosen, part] = [...variables.values()][context.choose([...variables.keys()])];
  const read = async (array: typeof chosen, which: number): Promise<Volume> => {
    const shape = samplesOf(points, array.centering);
    if (array.tuples !== pointCount(shape) || array.components === 0)
      throw invalid(
        `${quote(array.name)} has ${array.tuples} values, and DIMENSIONS call for ${pointCount(shape)}`,
      );
    const volume = { shape, values: context.allocate(array.tuples) };
    await readBlock(component(array.open(), array.components, which), volume, X_FASTEST);
    return volume;
  };
  const { origin: zero, spacing } = await pointLayout(index, points, context);
  const whole = await read(chosen, part);
  const ghosts: Ghosts[] = [];
  for (const array of sampled.filter(({ name }) => GHOST_ARRAY.test(name)))
    ghosts.push(ghostsFrom(array.name, await read(array, 0), array.centering));
  blankHidden(whole, chosen.centering, ghosts, context);
  const owned = ownedBox(ghosts, chosen.centering, whole.shape);
  if (pointCount(owned.shape) < whole.values.length)
    context.warn('the layers that are marked as ghosts are left out');
  const inset = (axis: number): number => (chosen.centering === 'cell' && points[axis] > 1 ? 0.5 : 0);
  const origin = vec3(
    (axis) => zero[axis] + (owned.lo[axis] + inset(axis)) * stepVectors(spacing)[axis][axis],
  );
  return { ...cropped(whole, owned), spacing, origin };
}
