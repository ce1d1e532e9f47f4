// Tipsy: a time and five counts, then gas, dark and star particles. Each record is the mass, the position, the
// velocity and some more numbers. The "standard" form is big-endian, and the native one is the machine's.
import type { Particles } from '../../geometry/types.js';
import type { NumberType } from '../core/binary.js';
import { type ByteSource, requireSize, viewOf } from '../core/bytes.js';
import { invalid } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { coordinatesOf, readRecords } from '../core/records.js';
import { allocateParticles, chosenTypes, Softenings } from './snapshot.js';

/** How many numbers follow the velocity, and which of them is the softening. */
const TYPES = [
  { name: 'gas', more: 5, softening: 2 },
  { name: 'dark', more: 2, softening: 0 },
  { name: 'star', more: 4, softening: 2 },
] as const;

/** The bytes in a number. The file does not say which it has, but its size does. */
const PRECISIONS = [
  { position: 4, velocity: 4, other: 4 },
  { position: 8, velocity: 4, other: 4 },
  { position: 8, velocity: 8, other: 4 },
  { position: 8, velocity: 8, other: 8 },
] as const;
type Precision = (typeof PRECISIONS)[number];

/** Tipsy's codes have exact forces beyond twice their length, and ours beyond 2.8 ε. */
const EPSILON_PER_LENGTH = 2 / 2.8;
const BATCH = 2 ** 16;

function recordBytesOf(type: number, { position, velocity, other }: Precision): number {
  return 3 * position + 3 * velocity + (1 + TYPES[type].more) * other;
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Particles> {
  await requireSize(source, 28, 'a Tipsy header');
  const view = viewOf(await source.read(0, 28));
  const littleEndian = view.getUint32(12, true) <= 3;
  const [total, dimensions, ...counts] = [8, 12, 16, 20, 24].map((at) => view.getUint32(at, littleEndian));
  if (dimensions !== 3) throw invalid(`the Tipsy header gives ${dimensions} dimensions, not 3`);
  if (total !== counts[0] + counts[1] + counts[2])
    throw invalid(`the Tipsy header counts ${total} particles, but ${counts.join(' + ')} by type`);
  const bytesBefore = (end: number, precision: Precision): number =>
    counts.slice(0, end).reduce((bytes, count, type) => bytes + count * recordBytesOf(type, precision), 0);
  await requireSize(source, 28 + bytesBefore(3, PRECISIONS[0]), `${total} particles`);
  const size = await source.sizeUpTo(Number.POSITIVE_INFINITY);
  // Most writers pad the header to 32 bytes.
  const precision = PRECISIONS.find((candidate) => [28, 32].includes(size - bytesBefore(3, candidate)));
  if (!precision)
    throw invalid(`truncated or damaged: ${size} bytes are not ${total} particles in any precision`);

  const types = chosenTypes(
    TYPES.map(({ name }) => name),
    counts,
    context,
  );
  const count = types.reduce((sum, type) => sum + counts[type], 0);
  const { positions, charges } = allocateParticles(count, context);
  const softenings = new Softenings(count, context);
  const lengths = new Float64Array(BATCH);
  const float = (bytes: number): NumberType => ({ kind: bytes === 4 ? 'f4' : 'f8', littleEndian });
  const { position, velocity, other } = precision;
  let place = 0;
  for (const type of types) {
    const recordBytes = recordBytesOf(type, precision);
    const typeStart = size - bytesBefore(3, precision) + bytesBefore(type, precision);
    const softeningAt = 3 * position + 3 * velocity + (1 + TYPES[type].softening) * other;
    for (let first = 0; first < counts[type]; first += BATCH) {
      const records = {
        start: typeStart + first * recordBytes,
        count: Math.min(BATCH, counts[type] - first),
        recordBytes,
      };
      await readRecords(source, records, [
        { offset: 0, type: float(other), target: { values: charges.subarray(place), stride: 1 } },
        ...coordinatesOf(positions, place).map((target, axis) => ({
          offset: other + axis * position,
          type: float(position),
          target,
        })),
        { offset: softeningAt, type: float(other), target: { values: lengths, stride: 1 } },
      ]);
      softenings.append(lengths.subarray(0, records.count), EPSILON_PER_LENGTH);
      place += records.count;
    }
  }
  return { positions, charges, metadata: softenings.metadata() };
}
