// Particles in NumPy's files: a matrix with a row for each, an array of records, or named arrays in an archive.
import type { Metadata } from '../../geometry/metadata.js';
import { unitNamed } from '../../geometry/si.js';
import type { Particles } from '../../geometry/types.js';
import { bytesPerNumber, floatChunks, type NumberType } from '../core/binary.js';
import { type ByteSource, requireSize } from '../core/bytes.js';
import { invalid, oneLine, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { coordinatesOf, readRecords, type Strided } from '../core/records.js';
import { encodeNpyHeader, isNumeric, type NpyHeader, npyNumberType } from '../npy-header.js';
import { allocateParticles } from '../snapshots/snapshot.js';
import {
  ABSENT,
  givenNames,
  namedRoles,
  type Roles,
  unitsMetadata,
  unnamedRoles,
  withRoles,
} from './columns.js';
import { CHARGE, namesAxes, parseName } from './names.js';
import { checkResultColumns } from './results.js';

/** A wider matrix is an image or a slice, unless the user names its columns. */
const MOST_COLUMNS = 16;

/** An array in a file. `use` runs its argument on the file's bytes. */
export interface StoredArray {
  readonly name: string;
  readonly header: NpyHeader;
  use(read: (source: ByteSource) => Promise<void>): Promise<void>;
}

/** One number for each particle, in records that begin at `start`. */
interface Column {
  readonly name: string;
  readonly array: StoredArray;
  readonly type: NumberType;
  readonly start: number;
  readonly recordBytes: number;
  readonly offset: number;
}

function componentName(name: string, index: number, width: number): string {
  if (width === 1) return name;
  const { key, unit } = parseName(name);
  const suffix = width === 3 ? 'xyz'[index] : index;
  if (/^[rx]$/.test(key) || (unit && /^(pos|coord|xyz|points)/.test(key)))
    return `pos_${suffix}${unit && ` [${unit}]`}`;
  return `${name}_${suffix}`;
}

/** The columns of an array that has `count` entries along one axis. The first axis is preferred. */
function columnsOf(array: StoredArray, count: number): Column[] {
  const { shape, fortranOrder, dataOffset, records } = array.header;
  if (records) {
    if (shape.length !== 1 || shape[0] !== count) return [];
    return records.fields.flatMap(({ name, type, offset, width }) =>
      Array.from({ length: width }, (_, i) => ({
        name: componentName(name, i, width),
        array,
        type,
        start: dataOffset,
        recordBytes: records.bytes,
        offset: offset + i * bytesPerNumber(type),
      })),
    );
  }
  const axis = shape.indexOf(count);
  const width = shape.length === 2 ? shape[1 - axis] : 1;
  if (axis < 0 || shape.length > 2 || width > 2 ** 12 || !isNumeric(array.header)) return [];
  const type = npyNumberType(array.header);
  const size = bytesPerNumber(type);
  const isInterleaved = (axis === 0) !== fortranOrder;
  return Array.from({ length: width }, (_, i) => ({
    name: componentName(array.name, i, width),
    array,
    type,
    ...(isInterleaved
      ? { start: dataOffset, recordBytes: width * size, offset: i * size }
      : { start: dataOffset + i * count * size, recordBytes: size, offset: 0 }),
  }));
}

async function readColumns(
  columns: readonly Column[],
  count: number,
  roles: Roles,
  context: ReadContext,
): Promise<Particles> {
  const used = roles.columns.flatMap((column, role) =>
    column === ABSENT ? [] : [{ role, ...columns[column] }],
  );
  const arrays = [...new Set(used.map(({ array }) => array))];
  const runs = (array: StoredArray): (typeof used)[] => {
    const own = used.filter((column) => column.array === array);
    return [...new Set(own.map(({ start }) => start))]
      .sort((a, b) => a - b)
      .map((start) => own.filter((column) => column.start === start));
  };
  let particles: Particles | undefined;
  let targets: Strided[] = [];
  for (const array of arrays) {
    await array.use(async (source) => {
      const [{ start, recordBytes }] = runs(array).at(-1) as typeof used;
      await requireSize(source, start + count * recordBytes, `${count} particles`);
      if (!particles) {
        particles = allocateParticles(count, context);
        const weights = context.allocate(roles.columns[4] === ABSENT ? 0 : count);
        const scalars = [particles.charges.fill(1), weights].map((values) => ({ values, stride: 1 }));
        targets = [...coordinatesOf(particles.positions), ...scalars];
      }
      for (const run of runs(array))
        await readRecords(
          source,
          { ...run[0], count },
          run.map((column) => ({ ...column, target: targets[column.role] })),
        );
    });
  }
  const { values: weights } = targets[4];
  for (let i = 0; i < weights.length; i++) targets[3].values[i] *= weights[i];
  return withRoles(particles as Particles, roles);
}

/** How many particles a lone array holds, if it can be a table of them. A matrix of few rows may be transposed. */
export function tableLength({ shape, records }: NpyHeader, { options }: ReadContext): number | undefined {
  if (records) return shape.length === 1 && shape[0] > 0 ? shape[0] : undefined;
  if (shape.length !== 2 || shape.includes(0)) return undefined;
  const isWidth = (length: number): boolean => length >= 3 && length <= MOST_COLUMNS;
  if (isWidth(shape[1])) return shape[0];
  if (isWidth(shape[0]) && shape[1] > MOST_COLUMNS) return shape[1];
  return options.columns === undefined ? undefined : shape[0];
}

export function readTable(array: StoredArray, count: number, context: ReadContext): Promise<Particles> {
  const { shape, records } = array.header;
  if (!records) npyNumberType(array.header);
  const columns = columnsOf(array, count);
  const names = givenNames(columns.length, context) ?? (records && columns.map(({ name }) => name));
  const isSure = names || context.options.variable !== undefined || context.options.totalCharge !== undefined;
  if (!isSure && columns.length !== 4) {
    throw invalid(
      `expected a 3D array or (n, 4) particles, but the shape is (${shape.join(', ')}): ` +
        'for other particles give --columns, or --total-charge',
    );
  }
  if (shape[0] !== count)
    context.warn(`the shape is (${shape.join(', ')}), so each column is taken for a particle`);
  const roles = names ? namedRoles(names, context) : unnamedRoles([...columns.keys()], context);
  return readColumns(columns, count, roles, context);
}

/** Whether an array may bear on the answer: another set of particles, or a setting that is `isApart` from the columns. */
function isMissed({ name, header }: StoredArray, isApart: boolean): boolean {
  if (isApart && /weight|unit|scale|^pbc$|periodic|total/i.test(name)) return true;
  const isPlaces = header.shape.length === 2 && header.shape.includes(3) && /pos|coord/i.test(name);
  return isPlaces && (isApart || !namesAxes([0, 1, 2].map((axis) => componentName(name, axis, 3))));
}

/** The particles among an archive's arrays, or undefined if it has no positions. */
export async function readArrays(
  arrays: readonly StoredArray[],
  scalar: (name: string) => Promise<number | undefined>,
  context: ReadContext,
): Promise<Particles | undefined> {
  const lengths = new Set(arrays.flatMap(({ header }) => header.shape.slice(0, 2)));
  // Positions of shape (3, n) are n particles, so 3 is tried last.
  const counts = [...lengths]
    .filter((length) => length > 0)
    .sort((a, b) => Number(a === 3) - Number(b === 3));
  for (const count of counts.slice(0, 100)) {
    const columns = arrays.flatMap((array) => columnsOf(array, count));
    const names = columns.map(({ name }) => name);
    if (!namesAxes(names)) continue;
    const others = arrays.filter((array) => !columns.some((column) => column.array === array));
    // One number may stand for the mass or the charge of all.
    const shared = others.filter(({ name }) => CHARGE.test(parseName(name).key));
    const misfit = shared.find(({ header }) => header.shape.some((length) => length !== 1));
    if (misfit && context.options.variable === undefined)
      throw invalid(
        `${quote(misfit.name)} has the shape (${misfit.header.shape.join(', ')}), for ${count} particles`,
      );
    const roles = namedRoles([...names, ...shared.map(({ name }) => name)], context);
    const [chosen] = roles.columns[3] >= names.length ? shared.slice(roles.columns[3] - names.length) : [];
    for (const { name } of arrays.filter((array) =>
      isMissed(array, others.includes(array) && !shared.includes(array)),
    ))
      context.warn(`the array ${quote(name)} is not used: only one set of positions, charges and weights is`);
    if (!chosen) return readColumns(columns, count, roles, context);
    if (/^[QM]$/.test(chosen.name))
      context.warn(`${quote(chosen.name)} is taken for each particle's, not for the total of all`);
    const particles = await readColumns(
      columns,
      count,
      { ...roles, columns: roles.columns.with(3, ABSENT) },
      context,
    );
    const each = (await scalar(chosen.name)) ?? Number.NaN;
    for (let i = 0; i < count; i++) particles.charges[i] *= each;
    return particles;
  }
  const tables = arrays.filter(({ header }) => tableLength(header, context) !== undefined);
  if (tables.length !== 1) return undefined;
  const unused = arrays.find((array) => array !== tables[0]);
  if (unused) context.warn(`only the array ${quote(tables[0].name)} is read, and not ${quote(unused.name)}`);
  return readTable(tables[0], tableLength(tables[0].header, context) as number, context);
}

/** The units of particles as the end of an archive's comment, which `readParticleUnits` reads back. */
export function particleUnitsNote({ units }: Metadata): string {
  const plain = (symbol = ''): string => oneLine(symbol).replace(/[[\]]/g, '').slice(0, 40);
  return units
    ? `; positions [${plain(units.length?.symbol)}], charges [${plain(units.charge?.symbol)}]`
    : '';
}

export function readParticleUnits(comment: string): Metadata {
  const [, length, charge] = /^freepoisson: .*; positions \[(.*?)\], charges \[(.*?)\]/.exec(comment) ?? [];
  return unitsMetadata(
    length ? unitNamed(length, 'length') : undefined,
    charge ? unitNamed(charge, 'charge') : undefined,
  );
}

/** One matrix, with the columns of the table: x, y, z, the charge, and then `extra` in order. */
export function encodeMatrix(
  particles: Particles,
  extra: Readonly<Record<string, Float64Array>>,
): Iterable<Uint8Array> {
  const columns = checkResultColumns(particles, extra);
  const count = particles.charges.length;
  const rowWidth = columns.reduce((sum, { width }) => sum + width, 0);
  function* slabs(): Generator<Float64Array> {
    const slab = new Float64Array(2 ** 13 * rowWidth);
    for (let first = 0; first < count; first += 2 ** 13) {
      const rows = Math.min(2 ** 13, count - first);
      let column = 0;
      for (const { values, width } of columns) {
        for (let part = 0; part < width; part++, column++)
          for (let i = 0; i < rows; i++) slab[i * rowWidth + column] = values[(first + i) * width + part];
      }
      yield slab.subarray(0, rows * rowWidth);
    }
  }
  return (function* () {
    yield encodeNpyHeader([count, rowWidth]);
    yield* floatChunks(slabs());
  })();
}
