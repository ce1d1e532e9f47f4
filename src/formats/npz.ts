// NumPy's .npz: a zip of .npy arrays. Those named `origin` and `spacing` give the geometry.

import type { Grid, Spacing } from '../geometry/types.js';
import { stepVectors } from '../geometry/vectors.js';
import { readZip, type ZipEntry, zipChunks } from './archive/zip.js';
import { floatChunks, numbersAt } from './core/binary.js';
import type { ByteSource, Chunks } from './core/bytes.js';
import { inFile, invalid, oneLine, quote } from './core/errors.js';
import { componentNames, type Quantity, type ReadContext } from './core/format.js';
import { alignedSteps, checkedSpacing, originOf, toVec3 } from './core/layout.js';
import { readUnitsNote, unitsNote } from './core/units.js';
import { encodeGrid as encodeNpy, readNpyVolume, SPACING_ASSUMED } from './npy.js';
import { encodeNpyHeader, type NpyHeader, npyNumberType, readNpyHeader } from './npy-header.js';

interface Member {
  readonly name: string;
  readonly entry: ZipEntry;
  readonly header: NpyHeader;
}

/** Runs `read` on a member's bytes, and verifies their checksum. */
function readMember<Result>(
  { entry }: Member,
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
  members: readonly Member[],
  name: string,
  sizes: number[],
): Promise<number[] | undefined> {
  const member = members.find((candidate) => candidate.name.toLowerCase() === name);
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

export async function decode(source: ByteSource, context: ReadContext): Promise<Grid> {
  const { entries, comment } = await readZip(source);
  const members: Member[] = [];
  for (const entry of entries.filter(({ name }) => /\.npy$/i.test(name) && !name.startsWith('__MACOSX/'))) {
    const header = await inFile(entry.name, async () => readNpyHeader(await entry.open()));
    members.push({ name: entry.name.slice(0, -4), entry, header });
  }
  if (members.length === 0) throw invalid('a zip file, but with no NumPy arrays: save a spreadsheet as CSV');
  const volumes = members.filter((member) => member.header.shape.length === 3);
  if (volumes.length === 0) {
    const found = members
      .slice(0, 20)
      .map(({ name, header }) => `${quote(name)} (${header.shape.join(', ')})`);
    throw invalid(`there is no 3D array, only ${found.join(', ')}`);
  }
  const chosen = volumes[context.choose(volumes.map((member) => member.name))];
  const origin = await readSmall(members, 'origin', [3]);
  const steps = await readSmall(members, 'spacing', [1, 3, 9]);
  if (!steps && context.options.spacing === undefined) context.warn(SPACING_ASSUMED);
  const spacing = toSpacing(steps ?? [1]);
  const volume = await readMember(chosen, (bytes) => readNpyVolume(bytes, chosen.header, context));
  return { ...volume, spacing, origin: toVec3(origin ?? [0, 0, 0]), metadata: readUnitsNote(comment) };
}

function* smallArray(shape: readonly number[], numbers: readonly number[]): Generator<Uint8Array> {
  yield encodeNpyHeader(shape);
  yield* floatChunks([Float64Array.from(numbers)]);
}

/** A name that is no path, and does not hide the geometry. */
function memberName(name: string): string {
  const plain = oneLine(name)
    .replace(/[\\/:]/g, '_')
    .slice(0, 200);
  return /^(origin|spacing)$/i.test(plain) ? `${plain}_values.npy` : `${plain}.npy`;
}

export function encodeGrid(quantity: Quantity<Grid>): Chunks {
  const [grid] = quantity.components;
  const aligned = alignedSteps(grid.spacing);
  const arrays = componentNames(quantity).map(
    (name, i) => [memberName(name), () => encodeNpy({ components: [quantity.components[i]] })] as const,
  );
  return zipChunks(
    [
      ...arrays,
      ['origin.npy', () => smallArray([3], originOf(grid))],
      ['spacing.npy', () => smallArray(aligned ? [3] : [3, 3], aligned ?? stepVectors(grid.spacing).flat())],
    ],
    unitsNote(quantity.metadata),
  );
}
