// A LAMMPS text dump: ITEM records for the count and the box, then named columns.
import { unitNamed } from '../../geometry/si.js';
import type { Particles, Vec3 } from '../../geometry/types.js';
import { type Steps, vec3 } from '../../geometry/vectors.js';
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

/** Of the four kinds of coordinate the first that is there becomes x, y and z. Those with `s` are fractions. */
function withPlainAxes(names: readonly string[]): { names: string[]; isScaled: boolean } {
  const kind =
    ['', 'u', 's', 'su'].find((end) => ['x', 'y', 'z'].every((axis) => names.includes(axis + end))) ?? '';
  const renamed = names.map((name) =>
    /^[xyz]s?u?$/.test(name) ? (name.slice(1) === kind ? name[0] : '') : name,
  );
  return { names: renamed, isScaled: kind.includes('s') };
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
  const { names, isScaled } = withPlainAxes(givenNames(stated.length, context) ?? stated);
  const roles = namedRoles(names, context);
  const format = { ...roles, delimiter: ' ', mark: '.', width: names.length } as const;

  const { corner, edges } = cell;
  const list = new ParticleList(context);
  const add = (row: Float64Array): void => {
    const position = isScaled
      ? vec3(
          (axis) =>
            corner[axis] + row[0] * edges[0][axis] + row[1] * edges[1][axis] + row[2] * edges[2][axis],
        )
      : row;
    list.add(position, row[3] * row[4]);
  };
  const hasMore = await eachRow(text, format, context, add, /^\s*ITEM:/);
  if (list.count !== count)
    throw invalid(`truncated or damaged: the frame has ${count} atoms, and ${list.count} are listed`);
  if (hasMore) context.warn('the file has several frames, and only the first is read');
  const [length, charge] = UNIT_STYLES.get(style) ?? [];
  const isCharge = names[roles.columns[3]] === 'q';
  const units =
    length && charge
      ? unitsMetadata(unitNamed(length, 'length'), isCharge ? unitNamed(charge, 'charge') : undefined)
      : {};
  return withRoles(list.finish(), roles, { ...units, ...cellMetadata(edges, cell.isPeriodic, context) });
}
