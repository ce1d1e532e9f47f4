// XCrySDen's XSF: a structure, and data grids with x fastest whose spanning vectors reach the last sample.
import type { Atom, Metadata } from '../geometry/metadata.js';
import type { Grid, Vec3 } from '../geometry/types.js';
import { AXES, cross, dot, pointCount, vec3 } from '../geometry/vectors.js';
import { type ByteSource, requireSize } from './core/bytes.js';
import { numbersIn } from './core/decimal.js';
import { atomicNumberOf } from './core/elements.js';
import { invalid, unsupported } from './core/errors.js';
import type { ReadContext } from './core/format.js';
import { checkedShape, checkedSpacing, describeShape, scaled, toVec3 } from './core/layout.js';
import { checkLimit } from './core/limits.js';
import { asText, isLineEnd, type LineParser, TextReader } from './core/text.js';
import { cropped, readBlock, X_FASTEST } from './core/volume.js';

const PERIODIC_AXES: ReadonlyMap<string, number> = new Map([
  ['MOLECULE', 0],
  ['POLYMER', 1],
  ['SLAB', 2],
  ['CRYSTAL', 3],
]);

const passNumbers: LineParser = (bytes, start) => {
  let at = start;
  while (bytes[at] === 32) at++;
  if (bytes[at] > 57) return -1;
  while (!isLineEnd(bytes[at])) at++;
  return at;
};

/** The names of the 3D grids, and the lines that start them. */
async function listGrids(source: ByteSource): Promise<{ name: string; line: number }[]> {
  const text = new TextReader(source);
  const grids: { name: string; line: number }[] = [];
  let titleLine = 0;
  await text.eachLine(passNumbers, (line) => {
    // The line after the start of a block is free text, and may itself read like a keyword.
    if (/^\s*BEGIN_BLOCK/i.test(line)) titleLine = text.lineNumber + 1;
    const [start, label] = /^\s*(?:BEGIN_)?DATAGRID_?3D_?(.*)/i.exec(line) ?? [];
    if (start === undefined) return;
    if (grids.at(-1)?.line === titleLine && text.lineNumber === titleLine + 1) grids.pop();
    checkLimit('variables', grids.length + 1);
    const name = label.trim() || 'values';
    grids.push({
      name: grids.some((grid) => grid.name === name) ? `${name} ${grids.length + 1}` : name,
      line: text.lineNumber,
    });
  });
  return grids;
}

interface Structure {
  periodicAxes: number;
  cell: Vec3[];
  atoms: Atom[];
}

/** Reads up to and with line `last`. Of an animation's structures the first is kept. */
async function readStructure(
  text: TextReader,
  last: number,
  { options, warn }: ReadContext,
): Promise<Structure> {
  const structure: Omit<Structure, 'periodicAxes'> = { cell: [], atoms: [] };
  let section = '';
  let periodicAxes: number | undefined;
  while (text.lineNumber < last) {
    const line = ((await text.line()) ?? '').trim();
    const [word] = line.toUpperCase().split(/\s/, 1);
    if (/^#.*\bbohrs?\b/i.test(line) && !options.lengthUnit)
      warn('a comment says bohr, but XSF lengths are taken as angstrom: override with --unit');
    if (line === '' || line[0] === '#') continue;
    if (/^[A-Z][A-Z_-]{3}/.test(word)) {
      periodicAxes = PERIODIC_AXES.get(word) ?? periodicAxes;
      section = /^(PRIMCOORD|ATOMS)$/.test(word) && structure.atoms.length === 0 ? 'atoms' : word;
    } else if (section === 'DIM-GROUP' && /^[0-3]$/.test(word)) periodicAxes = Number(word);
    else if (section === 'PRIMVEC' && structure.cell.length < 3) {
      const numbers = numbersIn(line);
      if (numbers?.length !== 3 || !numbers.every(Number.isFinite))
        throw invalid(`line ${text.lineNumber}: expected a lattice vector`);
      structure.cell.push(toVec3(numbers));
    } else if (section === 'atoms' && !/^\d+\s+\d+$/.test(line)) {
      const numbers = numbersIn(line.slice(word.length));
      if (!numbers || numbers.length < 3 || !numbers.every(Number.isFinite))
        throw invalid(`line ${text.lineNumber}: expected an element, x, y and z`);
      checkLimit(
        'atoms',
        structure.atoms.push({ atomicNumber: atomicNumberOf(word), charge: 0, position: toVec3(numbers) }),
      );
    }
  }
  return { ...structure, periodicAxes: periodicAxes ?? structure.cell.length };
}

function isSame(vector: Vec3, other: Vec3 | undefined): boolean {
  return (
    other !== undefined &&
    Math.hypot(...vec3((axis) => vector[axis] - other[axis])) <= 1e-4 * Math.hypot(...other)
  );
}

/** Whether the structure repeats after `vector`: a cell's edge, or that of a supercell or a conventional cell. */
function isPeriod(vector: Vec3, { cell, periodicAxes }: Structure): boolean {
  if (cell.length < 3) return false;
  const volumeWith = (edges: readonly Vec3[]): number => dot(edges[0], cross(edges[1], edges[2]));
  const multiples = cell
    .slice(0, periodicAxes)
    .map((_, i) => Math.round(volumeWith(cell.with(i, vector)) / volumeWith(cell)));
  const nearest = vec3((axis) => multiples.reduce((sum, multiple, i) => sum + multiple * cell[i][axis], 0));
  return multiples.some(Boolean) && isSame(vector, nearest);
}

/** Whether the last plane along `axis` has the values of the first, to the digits of a text file. */
function repeatsFirstPlane({ shape, values }: Pick<Grid, 'shape' | 'values'>, axis: number): boolean {
  const stride = [shape[1] * shape[2], shape[2], 1][axis];
  const largest = values.reduce((max, x) => Math.max(max, Math.abs(x)), 0);
  for (let start = 0; start < values.length; start += stride * shape[axis]) {
    for (let i = start; i < start + stride; i++)
      if (Math.abs(values[i] - values[i + stride * (shape[axis] - 1)]) > 1e-4 * largest) return false;
  }
  return true;
}

export async function decode(stored: ByteSource, context: ReadContext): Promise<Grid> {
  const source = await asText(stored);
  const grids = await listGrids(source);
  if (grids.length === 0)
    throw unsupported('there is no DATAGRID_3D: 2D grids, band grids and bare structures are not read');
  const { name: title, line } = grids[context.choose(grids.map(({ name }) => name))];
  const text = new TextReader(source);
  const structure = await readStructure(text, line, context);
  const { periodicAxes, cell, atoms } = structure;
  const head = new Float64Array(15);
  await text.numbers(head.length)(head);
  if (!head.every(Number.isFinite))
    throw invalid(`line ${line}: the grid's origin and vectors are not finite`);
  const shape = checkedShape(head);
  const spans = AXES.map((axis) => toVec3(head, 6 + 3 * axis));
  const total = pointCount(shape);
  await requireSize(source, text.bytes.position + 2 * total - 1, `${describeShape(shape)} values`);
  const whole = { shape, values: context.allocate(total) };
  await readBlock(text.numbers(total), whole, X_FASTEST);
  await text.endNumbers(total);
  if (!/^END_/i.test((await text.nextFilledLine()) ?? ''))
    throw invalid('truncated: END_DATAGRID_3D does not follow the values');

  // ASE's n samples divide the cell, but it states spans of (n + 1)/n cells, which would stretch them.
  const aseCell = AXES.map((axis) => scaled(spans[axis], shape[axis] / (shape[axis] + 1)));
  // For a molecule it leaves the cell out, and starts one step in along each axis.
  const oneStep = vec3((row) => AXES.reduce<number>((x, axis) => x + aseCell[axis][row] / shape[axis], 0));
  const isFromAse =
    cell.length === 0
      ? title === 'grid#1' && isSame(toVec3(head, 3), oneStep)
      : AXES.every((axis) => isSame(aseCell[axis], cell[axis]));
  const spanned = AXES.filter(
    (axis) => shape[axis] > 1 && (isFromAse ? axis < periodicAxes : isPeriod(spans[axis], structure)),
  );
  const repeated = spanned.filter((axis) => repeatsFirstPlane(whole, axis));
  if (repeated.length > 0) context.warn("the periodic grid's last planes repeat its first, and are left out");
  if (isFromAse)
    context.warn('the grid overhangs the cell as ASE writes it, and is taken to divide the cell');
  else if (repeated.length < spanned.length)
    context.warn(
      'the grid spans the periodic cell, but its last planes differ from its first: they are kept, and the step may be off',
    );
  const volume = cropped(whole, {
    lo: [0, 0, 0],
    shape: vec3((axis) => shape[axis] - (repeated.includes(axis) ? 1 : 0)),
  });
  const steps = AXES.map((axis) =>
    isFromAse
      ? scaled(cell[axis] ?? aseCell[axis], 1 / volume.shape[axis])
      : scaled(spans[axis], 1 / Math.max(1, shape[axis] - 1)),
  );
  const spacing = checkedSpacing(steps);
  const periods = AXES.flatMap((axis): [string, true | number][] => {
    const name = 'xyz'[axis];
    if (isPeriod(scaled(steps[axis], volume.shape[axis]), structure)) return [[name, true]];
    // Along a step that no edge of the cell shares, the grid has no period that could be stated.
    const edge = cell
      .slice(0, periodicAxes)
      .find((vector) =>
        isSame(scaled(steps[axis], Math.hypot(...vector) / Math.hypot(...steps[axis])), vector),
      );
    if (edge) return [[name, Math.hypot(...edge)]];
    return axis < periodicAxes && cell.length < 3 ? [[name, true]] : [];
  });
  if (periods.length < periodicAxes)
    context.warn('the structure is periodic, but not along the axes of this grid');
  const metadata: Metadata = {
    lengthUnit: 'angstrom',
    atoms,
    ...(periods.length > 0 && { periodic: Object.fromEntries(periods) }),
  };
  return { ...volume, spacing, origin: toVec3(head, 3), metadata };
}
