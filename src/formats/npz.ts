// NumPy's .npz: a zip of .npy arrays. Those named `origin` and `spacing` give the geometry.

import { invalidOption } from '../base/errors.js';
import type { Grid, Particles, Spacing, Vec3 } from '../geometry/types.js';
import { AXES, stepVectors, vec3 } from '../geometry/vectors.js';
import { readZip, type ZipEntry, zipChunks } from './archive/zip.js';
import { floatChunks, numbersAt } from './core/binary.js';
import type { ByteSource, Chunks } from './core/bytes.js';
import { inFile, invalid, oneLine, quote } from './core/errors.js';
import { componentNames, type ReadContext, type WrittenQuantity } from './core/format.js';
import { alignedSteps, checkedSpacing, originOf, toVec3 } from './core/layout.js';
import { readUnitsNote, unitsNote } from './core/units.js';
import { refuseByMembers } from './foreign.js';
import { componentAxis, encodeGrid as encodeNpy, readNpyVolume, SPACING_ASSUMED } from './npy.js';
import { encodeNpyHeader, npyNumberType, readNpyHeader } from './npy-header.js';
import { coordinateArrays, type Placement, placementFrom } from './npz-axes.js';
import { particleUnitsNote, readArrays, readParticleUnits, type StoredArray } from './particles/numpy.js';
import { checkResultColumns } from './particles/results.js';

interface NpzMember extends StoredArray {
  readonly entry: ZipEntry;
}

/** Runs `read` on a member's bytes, and verifies their checksum. */
function readMember<Result>(
  { entry }: Pick<NpzMember, 'entry'>,
  read: (source: ByteSource) => Promise<Result>,
): Promise<Result> {
  return inFile(entry.name, async () => {
    const source = await entry.open();
    const result = await read(source);
    await source.verify?.();
    return result;
  });
}

/** A small array's values in C order, if there is one of this name. */
async function readSmall(
  members: readonly NpzMember[],
  name: string,
  sizes: number[],
): Promise<number[] | undefined> {
  const member =
    members.find((candidate) => candidate.name === name) ??
    members.find((candidate) => candidate.name.toLowerCase() === name);
  if (member === undefined) return undefined;
  const { header } = member;
  const size = header.shape.reduce((product, count) => product * count, 1);
  if (!sizes.includes(size)) throw invalid(`${name} has ${size} values, not ${sizes.join(' or ')}`);
  const values = new Float64Array(size);
  await readMember(member, (source) => numbersAt(source, header.dataOffset, npyNumberType(header))(values));
  if (!values.every(Number.isFinite)) throw invalid(`${name} is not finite: ${values.join(', ')}`);
  return [...values].map((x, i) =>
    size === 9 && header.fortranOrder ? values[(3 * i + Math.floor(i / 3)) % 9] : x,
  );
}

function toSpacing(numbers: readonly number[]): Spacing {
  if (numbers.length === 9) return checkedSpacing([0, 3, 6].map((first) => toVec3(numbers, first)));
  return checkedSpacing(stepVectors(numbers.length === 1 ? numbers[0] : toVec3(numbers)));
}

/** Small arrays whose names suggest a geometry that is not looked for. */
const OTHER_GEOMETRY =
  /^(d[xyz]|h|delta|step|voxel_?size|extent|bounds|bbox|box|[xyz]_?(0|min|lo)|lo|corner|left_edge|edges|cell|offset|cent(er|re)|affine|transform|[xyz])$/i;

const OTHER_SETTINGS = /^((length_?)?units?|(ax[ie]s_?)?order|indexing|pbc|periodic)$/i;

async function readCoordinates(member: NpzMember, context: ReadContext): Promise<Float64Array> {
  const { shape, ...rest } = member.header;
  const header = { ...rest, shape: shape.length === 3 ? shape : [shape[0], 1, 1] };
  return (await readMember(member, (source) => readNpyVolume(source, header, context))).values;
}

async function placementOf(
  members: readonly NpzMember[],
  shape: Vec3,
  context: ReadContext,
): Promise<Placement> {
  const { options, warn } = context;
  const origin = await readSmall(members, 'origin', [1, 3]);
  const steps = await readSmall(members, 'spacing', [1, 3, 9]);
  const isSettled = (origin ?? options.origin) && (steps ?? options.spacing);
  const axes = isSettled ? undefined : coordinateArrays(members);
  const listed =
    axes && (await placementFrom(axes, shape, (member) => readCoordinates(member, context), context));
  if (!steps && !listed && options.spacing === undefined) warn(SPACING_ASSUMED);
  const isAxis = ([length, ...more]: readonly number[]): boolean =>
    more.length === 0 && length > 3 && (shape.includes(length) || shape.includes(length - 1));
  const unused = members.find(
    ({ name, header }) => (header.shape.length < 3 && OTHER_GEOMETRY.test(name)) || isAxis(header.shape),
  );
  if (unused && !isSettled && !axes)
    warn(
      `the array ${quote(unused.name)} is not used: the geometry comes from origin and spacing, or from x, y and z`,
    );
  const setting = members.find(({ name, header }) => header.shape.length < 2 && OTHER_SETTINGS.test(name));
  if (setting)
    warn(
      `the array ${quote(setting.name)} is not used: the grid is indexed [x, y, z], and has no unit or period`,
    );
  return {
    origin: origin ? vec3((axis) => origin[axis] ?? origin[0]) : (listed?.origin ?? [0, 0, 0]),
    spacing: steps || !listed ? toSpacing(steps ?? [1]) : listed.spacing,
  };
}

/** Each 3D array, and each component of a vector field. Coordinates and vectors stand back unless one is named. */
function volumesOf(
  members: readonly NpzMember[],
  context: ReadContext,
): [name: string, NpzMember, component: number][] {
  const coordinates = coordinateArrays(members) ?? [];
  const scalars = members.filter(({ header }) => header.shape.length === 3);
  const vectors = members.filter(({ header }) => componentAxis(header) !== undefined);
  const plain = scalars.filter((member) => !coordinates.includes(member));
  const offered =
    context.options.variable === undefined && plain.length > 0 ? plain : [...scalars, ...vectors];
  return offered.flatMap((member): [string, NpzMember, number][] =>
    vectors.includes(member)
      ? AXES.map((axis) => [`${member.name}_${'xyz'[axis]}`, member, axis])
      : [[member.name, member, 0]],
  );
}

async function particlesOf(
  members: readonly NpzMember[],
  comment: string,
  context: ReadContext,
): Promise<Particles> {
  const particles = await readArrays(
    members,
    async (name) => (await readSmall(members, name, [1]))?.[0],
    context,
  );
  if (particles)
    return {
      ...particles,
      metadata: { ...readUnitsNote(comment), ...particles.metadata, ...readParticleUnits(comment) },
    };
  const found = members.slice(0, 20).map(({ name, header }) => `${quote(name)} (${header.shape.join(', ')})`);
  throw invalid(`there is no 3D array, only ${found.join(', ')}; particles need positions, or x, y and z`);
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Grid | Particles> {
  const { entries, comment } = await readZip(source);
  const members: NpzMember[] = [];
  for (const entry of entries.filter(({ name }) => /\.npy$/i.test(name) && !name.startsWith('__MACOSX/'))) {
    const header = await inFile(entry.name, async () => readNpyHeader(await entry.open()));
    members.push({
      name: entry.name.slice(0, -4),
      entry,
      header,
      use: (read) => readMember({ entry }, read),
    });
  }
  if (members.length === 0) {
    refuseByMembers(entries.map(({ name }) => name));
    throw invalid('a zip file, but with no NumPy arrays: save a spreadsheet as CSV');
  }
  const volumes = volumesOf(members, context);
  if (volumes.length === 0) return particlesOf(members, comment, context);
  const [, chosen, component] = volumes[context.choose(volumes.map(([name]) => name))];
  if (/^(pos|positions|coords|coordinates|xyz)$/i.test(chosen.name) && chosen.header.shape[2] === 3)
    context.warn(`${quote(chosen.name)} has three axes, and is read as a grid: for particles save one frame`);
  const volume = await readMember(chosen, (bytes) =>
    readNpyVolume(bytes, chosen.header, context, () => component),
  );
  return {
    ...volume,
    ...(await placementOf(members, volume.shape, context)),
    metadata: readUnitsNote(comment),
  };
}

function* floatArray(
  shape: readonly number[],
  numbers: Float64Array | readonly number[],
): Generator<Uint8Array> {
  yield encodeNpyHeader(shape);
  yield* floatChunks([numbers instanceof Float64Array ? numbers : Float64Array.from(numbers)]);
}

/** A name that is no path, and does not hide the geometry. */
function memberName(name: string): string {
  const plain = oneLine(name)
    .replace(/[\\/:]/g, '_')
    .slice(0, 200);
  return /^(origin|spacing)$/i.test(plain) ? `${plain}_values.npy` : `${plain}.npy`;
}

export function encodeGrid(quantity: WrittenQuantity<Grid>): Chunks {
  const [grid] = quantity.components;
  const aligned = alignedSteps(grid.spacing);
  const arrays = componentNames(quantity).map(
    (name, i) => [memberName(name), () => encodeNpy({ components: [quantity.components[i]] })] as const,
  );
  return zipChunks(
    [
      ...arrays,
      ['origin.npy', () => floatArray([3], originOf(grid))],
      ['spacing.npy', () => floatArray(aligned ? [3] : [3, 3], aligned ?? stepVectors(grid.spacing).flat())],
    ],
    unitsNote(quantity.metadata),
  );
}

function* textArray(texts: readonly string[]): Generator<Uint8Array> {
  const width = texts.reduce((most, text) => Math.max(most, text.length), 1);
  yield encodeNpyHeader([texts.length], `<U${width}`);
  for (let first = 0; first < texts.length; first += 2 ** 12) {
    const part = texts.slice(first, first + 2 ** 12);
    const codes = new Uint32Array(part.length * width);
    for (const [i, text] of part.entries())
      codes.set(
        Array.from(text, (letter) => letter.codePointAt(0) as number),
        i * width,
      );
    yield new Uint8Array(codes.buffer);
  }
}

export function encodeParticles(particles: Particles, extra: Readonly<Record<string, Float64Array>>): Chunks {
  const { charges, metadata = {} } = particles;
  const numbers = checkResultColumns(particles, extra).map(({ name, values, width }) => {
    const shape = width === 1 ? [charges.length] : [charges.length, width];
    return [memberName(name), () => floatArray(shape, values)] as const;
  });
  const labels = Object.entries(metadata.labels ?? {})
    .filter(([, texts]) => texts.length === charges.length)
    .map(([name, texts]) => [memberName(name), () => textArray(texts)] as const);
  const entries = [...numbers, ...labels];
  const twice = entries.find(([name], i) => entries.findIndex(([other]) => other === name) < i);
  if (twice) throw invalidOption(`two arrays would be named ${quote(twice[0])}`);
  return zipChunks(entries, unitsNote(metadata) + particleUnitsNote(metadata));
}
