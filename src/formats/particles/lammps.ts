// A LAMMPS text dump: ITEM records for the count and the box, then named columns.
import { unitNamed } from '../../geometry/si.js';
import type { Particles, Vec3 } from '../../geometry/types.js';
import { AXES, type Steps, vec3 } from '../../geometry/vectors.js';
import type { ByteSource } from '../core/bytes.js';
import { invalid } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { toVec3, wholeNumber } from '../core/layout.js';
import { asText, TextReader } from '../core/text.js';
import { cellMetadata } from './cell.js';
import { givenNames, namedRoles, unitsMetadata, withRoles } from './columns.js';
import { ParticleList } from './list.js';
import { eachRow } from './rows.js';

/** The length and the charge of each `units` style that has them. */
const UNIT_STYLES: ReadonlyMap<string, readonly [string, string]> = new Map([
  ['real', ['angstrom', 'e']],
  ['metal', ['angstrom', 'e']],
  ['electron', ['bohr', 'e']],
  ['nano', ['nm', 'e']],
  ['micro', ['um', 'pC']],
  ['si', ['m', 'C']],
  ['cgs', ['cm', 'statC']],
]);

interface Cell {
  readonly corner: Vec3;
  readonly edges: Steps;
  readonly isPeriodic: readonly boolean[];
}

async function readCell(text: TextReader, item: string): Promise<Cell> {
  const width = item.includes('abc') ? 4 : item.includes('xy') ? 3 : 2;
  const rows: number[][] = [];
  while (rows.length < 3) rows.push(await text.numberLine('the bounds of the box', width));
  const isPeriodic = (item.match(/\b[pfsm]{2}\b/g) ?? []).map((kind) => kind === 'pp');
  if (width === 4)
    return {
      corner: vec3((axis) => rows[axis][3]),
      edges: [toVec3(rows[0]), toVec3(rows[1]), toVec3(rows[2])],
      isPeriodic,
    };
  // The bounds of a tilted box are those of the upright box around it.
  const [xy, xz, yz] = rows.map((row) => row[2] ?? 0);
  const overhangs = [[0, xy, xz, xy + xz], [0, yz], [0]];
  const corner = vec3((axis) => rows[axis][0] - Math.min(...overhangs[axis]));
  const [a, b, c] = vec3((axis) => rows[axis][1] - Math.max(...overhangs[axis]) - corner[axis]);
  return {
    corner,
    edges: [
      [a, 0, 0],
      [xy, b, 0],
      [xz, yz, c],
    ],
    isPeriodic,
  };
}

const COORDINATE = /^([xyz])s?u?$/;

/** Of the four kinds of coordinate along an axis, the first that is there gets the plain name. */
function withPlainAxes(names: readonly string[]): string[] {
  const chosen = ['x', 'y', 'z'].map((axis) =>
    ['', 'u', 's', 'su'].map((end) => axis + end).find((name) => names.includes(name)),
  );
  return names.map((name) => (chosen.includes(name) ? name[0] : COORDINATE.test(name) ? '' : name));
}

/** Turns the coordinates that are fractions of the box into lengths. Each depends on the fractions after it. */
function unscale(
  row: Float64Array,
  isScaled: readonly boolean[],
  { corner, edges }: Cell,
): ArrayLike<number> {
  const fractions = [0, 0, 0];
  const at = (axis: number): number =>
    corner[axis] +
    fractions[0] * edges[0][axis] +
    fractions[1] * edges[1][axis] +
    fractions[2] * edges[2][axis];
  for (const axis of [2, 1, 0])
    fractions[axis] = isScaled[axis] ? row[axis] : (row[axis] - at(axis)) / edges[axis][axis];
  return vec3((axis) => (isScaled[axis] ? at(axis) : row[axis]));
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Particles> {
  const text = new TextReader(await asText(source));
  let [count, style] = [0, ''];
  let cell: Cell | undefined;
  let item = '';
  for (; !item.startsWith('ITEM: ATOMS'); ) {
    item = (await text.filledLine('ITEM: ATOMS')).replace(/\s+/g, ' ');
    if (item === 'ITEM: UNITS') style = await text.filledLine('the units');
    else if (item === 'ITEM: NUMBER OF ATOMS') [count] = await text.numberLine('the number of atoms', 1);
    else if (item.startsWith('ITEM: BOX BOUNDS')) cell = await readCell(text, item);
  }
  wholeNumber(count, 1, 'the number of atoms');
  if (!cell) throw invalid('there is no ITEM: BOX BOUNDS before the atoms');
  const stated = item.split(' ').slice(2);
  const names = givenNames(stated.length, context, withPlainAxes) ?? withPlainAxes(stated);
  const roles = namedRoles(names, context);
  // Whatever --columns calls them, the file says which are fractions.
  const isScaled = AXES.map((axis) => /^[xyz]su?$/.test(stated[roles.columns[axis]]));
  const hasFractions = isScaled.includes(true);
  if (
    hasFractions &&
    isScaled.includes(false) &&
    cell.edges[0][1] + cell.edges[0][2] + cell.edges[1][2] !== 0
  )
    throw invalid('in a general triclinic box all three coordinates must be scaled, or none');
  const format = { ...roles, delimiter: ' ', mark: '.', width: names.length } as const;

  const box = cell;
  const list = new ParticleList(context);
  const add = (row: Float64Array): void =>
    list.add(hasFractions ? unscale(row, isScaled, box) : row, row[3] * row[4]);
  const hasMore = await eachRow(text, format, context, add, /^\s*ITEM:/);
  if (list.count !== count)
    throw invalid(`truncated or damaged: the frame has ${count} atoms, and ${list.count} are listed`);
  if (hasMore) context.warn('the file has several frames, and only the first is read');
  list.doubtZeros();
  const [length, charge] = UNIT_STYLES.get(style) ?? [];
  const isCharge = names[roles.columns[3]] === 'q';
  const units =
    length && charge
      ? unitsMetadata(unitNamed(length, 'length'), isCharge ? unitNamed(charge, 'charge') : undefined)
      : {};
  return withRoles(list.finish(), roles, { ...units, ...cellMetadata(box.edges, box.isPeriodic, context) });
}
