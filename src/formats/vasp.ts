// VASP's CHGCAR and its kin: a POSCAR, the size of the grid, and values with x fastest. Augmentation
// occupancies may follow, and then the spin density under the same line of sizes.
import type { Atom } from '../geometry/metadata.js';
import type { Grid, Vec3 } from '../geometry/types.js';
import { cellVolume, pointCount, type Steps, vec3 } from '../geometry/vectors.js';
import { type ByteSource, requireSize } from './core/bytes.js';
import { numbersIn } from './core/decimal.js';
import { atomicNumberOf } from './core/elements.js';
import { invalid, quote } from './core/errors.js';
import type { ReadContext } from './core/format.js';
import { checkedShape, checkedSpacing, describeShape, scaled, wholeNumber } from './core/layout.js';
import { checkLimit } from './core/limits.js';
import { asText, TextReader } from './core/text.js';
import { readBlock, X_FASTEST } from './core/volume.js';

/** Labels and comments. */
const AFTER_NUMBERS = /\s[^-+.\d\s].*/;

async function leadingNumbers(text: TextReader, what: string, least: number): Promise<number[]> {
  const line = await text.filledLine(what);
  const numbers = numbersIn(line.replace(AFTER_NUMBERS, ''));
  if (numbers?.every(Number.isFinite) && numbers.length >= least) return numbers;
  throw invalid(`line ${text.lineNumber}: expected ${what}, found ${quote(line)}`);
}

async function readPoscar(text: TextReader): Promise<{ cell: Steps; atoms: Atom[] }> {
  await text.line();
  const scale = await leadingNumbers(text, 'the scale of a VASP cell', 1);
  const vectors: number[][] = [];
  while (vectors.length < 3) vectors.push(await leadingNumbers(text, 'a lattice vector', 3));
  const timesEach = (factors: Vec3): Steps => {
    const [a, b, c] = vectors.map((vector) => vec3((axis) => vector[axis] * factors[axis]));
    return [a, b, c];
  };
  // A negative scale is the cell's volume, and three scale x, y and z.
  const uniform = scale[0] < 0 ? Math.cbrt(-scale[0] / cellVolume(timesEach([1, 1, 1]))) : scale[0];
  const factors = vec3((axis) => (scale.length === 3 ? scale[axis] : uniform));
  const cell = timesEach(factors);

  // Before VASP 5 there was no line of elements.
  let line = await text.filledLine('the numbers of atoms');
  const symbols: string[] = [];
  // With over 20 species both lists take several lines.
  for (; !/^\d/.test(line); line = await text.filledLine('the numbers of atoms'))
    checkLimit('variables', symbols.push(...line.split(/\s+/, 100)));
  const counts = numbersIn(line.replace(AFTER_NUMBERS, ''));
  if (!counts) throw invalid(`line ${text.lineNumber}: expected the numbers of atoms, found ${quote(line)}`);
  let mode = await text.filledLine('Direct or Cartesian');
  for (
    ;
    /^\d/.test(mode) && counts.length < symbols.length;
    mode = await text.filledLine('Direct or Cartesian')
  )
    counts.push(...mode.split(/\s+/, 100).map(Number));
  checkLimit(
    'atoms',
    counts.reduce((sum, count) => sum + wholeNumber(count, 0, 'a number of atoms'), 0),
  );
  if (/^s/i.test(mode)) mode = await text.filledLine('Direct or Cartesian');
  const atoms: Atom[] = [];
  for (const [kind, count] of counts.entries()) {
    for (let i = 0; i < count; i++) {
      const u = await leadingNumbers(text, `the position of atom ${atoms.length + 1}`, 3);
      const position = vec3((axis) =>
        /^[ck]/i.test(mode)
          ? u[axis] * factors[axis]
          : u[0] * cell[0][axis] + u[1] * cell[1][axis] + u[2] * cell[2][axis],
      );
      atoms.push({ atomicNumber: atomicNumberOf(symbols[kind] ?? ''), charge: 0, position });
    }
  }
  return { cell, atoms };
}

/** Moves past the line that heads the next block of this step, if there is one. */
async function findNextBlock(text: TextReader, shape: Vec3, { warn }: ReadContext): Promise<boolean> {
  for (let line = await text.nextFilledLine(); line !== undefined; line = await text.nextFilledLine()) {
    if (line.length < 40 && line.split(/\s+/).join() === shape.join()) return true;
    if (/^(direct|cartesian)/i.test(line)) {
      warn('the file has several steps, and only the first is read');
      break;
    }
  }
  return false;
}

export async function decode(stored: ByteSource, context: ReadContext): Promise<Grid> {
  const source = await asText(stored);
  const text = new TextReader(source);
  const { cell, atoms } = await readPoscar(text);
  const shape = checkedShape(await text.numberLine('the size of the grid, which a POSCAR lacks', 3));
  const spacing = checkedSpacing(cell.map((edge, axis) => scaled(edge, 1 / shape[axis])));
  const total = pointCount(shape);
  await requireSize(source, text.bytes.position + 2 * total - 1, `${describeShape(shape)} values`);
  const values = context.allocate(total);
  const readValues = async (): Promise<void> => {
    await readBlock(text.numbers(total), { shape, values }, X_FASTEST);
    await text.endLastLine(total);
  };
  await readValues();
  const names = (await findNextBlock(text, shape, context)) ? ['total', 'spin'] : ['total'];
  if (context.options.variable !== undefined && context.choose(names) === 1) {
    await readValues();
    if (await findNextBlock(text, shape, context))
      context.warn('the spin is not collinear: this is its x component');
  }

  if (/LOCPOT|ELFCAR/i.test(context.fileName))
    context.warn('by its name the file holds no density, so its values are read as they are');
  else {
    if (!/CHG|AECCAR/i.test(context.fileName))
      context.warn(
        "the values are divided by the cell's volume, as in a CHGCAR: name the file LOCPOT if it is a potential",
      );
    const volume = cellVolume(cell);
    for (let i = 0; i < total; i++) values[i] /= volume;
  }
  const periodic = { x: true, y: true, z: true } as const;
  const choice = names.length > 1 && { name: names[0], variables: names };
  return {
    shape,
    spacing,
    origin: [0, 0, 0],
    values,
    metadata: { ...choice, lengthUnit: 'angstrom', atoms, periodic },
  };
}
