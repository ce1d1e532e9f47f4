// Gadget's binary snapshots: Fortran records, each between two copies of its length. Format 1 has the header,
// positions, velocities, ids and masses in that order. Format 2 puts a record with a label before each.

import type { Particles } from '../../geometry/types.js';
import { total } from '../../numerics/reductions.js';
import { type NumberType, numbersAt } from '../core/binary.js';
import { type ByteSource, requireSize, viewOf } from '../core/bytes.js';
import { invalid } from '../core/errors.js';
import { readEach } from '../core/folder.js';
import type { ReadContext } from '../core/format.js';
import { checkLimit } from '../core/limits.js';
import { textOf } from '../core/text.js';
import {
  allocateParticles,
  checkSameTime,
  chosenTypes,
  doubtComoving,
  doubtTotal,
  pieceNames,
} from './snapshot.js';

const TYPES = [0, 1, 2, 3, 4, 5];
/** Where the header's 256 bytes keep what. */
const BYTE = { counts: 0, masses: 24, time: 72, redshift: 80, totals: 96, files: 124, boxSize: 128 } as const;
const LABEL_BYTES = 16;

interface GadgetHeader {
  readonly littleEndian: boolean;
  readonly isLabelled: boolean;
  readonly counts: readonly number[];
  /** Zero for a type whose masses are in the mass block. */
  readonly masses: readonly number[];
  readonly time: number;
  readonly redshift: number;
  readonly total: number;
  readonly files: number;
  readonly boxSize: number;
}

async function readHeader(source: ByteSource): Promise<GadgetHeader> {
  await requireSize(source, LABEL_BYTES + 264, 'a Gadget header');
  const view = viewOf(await source.read(0, LABEL_BYTES + 264));
  const littleEndian = [8, 256].includes(view.getUint32(0, true));
  const isLabelled = view.getUint32(0, littleEndian) === 8;
  const start = isLabelled ? LABEL_BYTES + 4 : 4;
  const whole = (at: number): number => view.getUint32(start + at, littleEndian);
  const real = (at: number): number => view.getFloat64(start + at, littleEndian);
  if (whole(-4) !== 256 || whole(256) !== 256)
    throw invalid('the header is not the 256 bytes of Gadget 1 to 3');
  const header = {
    littleEndian,
    isLabelled,
    counts: TYPES.map((type) => whole(BYTE.counts + 4 * type)),
    masses: TYPES.map((type) => real(BYTE.masses + 8 * type)),
    time: real(BYTE.time),
    redshift: real(BYTE.redshift),
    total: total(TYPES.map((type) => whole(BYTE.totals + 4 * type))),
    files: whole(BYTE.files),
    boxSize: real(BYTE.boxSize),
  };
  if (!header.masses.every(Number.isFinite))
    throw invalid(`the table of masses is ${header.masses.join(', ')}`);
  await requireSize(source, 12 * total(header.counts), `${total(header.counts)} particles`);
  return header;
}

/** Walks the records after the header, forwards only. */
class Blocks {
  private at: number;

  constructor(
    private readonly source: ByteSource,
    private readonly header: GadgetHeader,
  ) {
    this.at = header.isLabelled ? LABEL_BYTES + 264 : 264;
  }

  private async length(at: number, what: string): Promise<number> {
    const bytes = await this.source.read(at, 4);
    if (bytes.length < 4) throw invalid(`truncated: the file ends before ${what}`);
    return viewOf(bytes).getUint32(0, this.header.littleEndian);
  }

  /** Runs `read` on the next block, or the next with this label, which holds `count` numbers of 4 or 8 bytes. */
  async next(
    label: string,
    count: number,
    read?: (start: number, type: NumberType) => Promise<void>,
  ): Promise<void> {
    const what = `the ${label} block`;
    const { isLabelled, littleEndian } = this.header;
    if (isLabelled && !read) return;
    for (let passed = 0; isLabelled; checkLimit('variables', ++passed)) {
      if ((await this.length(this.at, what)) !== 8) throw invalid(`there is no label at byte ${this.at}`);
      const found = textOf(await this.source.read(this.at + 4, 4)).trim();
      this.at += LABEL_BYTES;
      if (found === label) break;
      this.at += 8 + (await this.length(this.at, what));
    }
    const stated = await this.length(this.at, what);
    // The length of a block of over 4 GiB wraps around.
    const size = [4, 8].find((bytes) => (bytes * count) % 2 ** 32 === stated);
    if (!size) throw invalid(`${what} has ${stated} bytes, which is not ${count} numbers`);
    await read?.(this.at + 4, { kind: size === 4 ? 'f4' : 'f8', littleEndian });
    this.at += 8 + size * count;
    if ((await this.length(this.at - 4, `the end of ${what}`)) !== stated)
      throw invalid(`${what} is damaged`);
  }
}

/** Reads one file's particles of `types` into `target` from its start. */
async function readPiece(
  source: ByteSource,
  header: GadgetHeader,
  types: readonly number[],
  target: Particles,
): Promise<void> {
  const { counts, masses } = header;
  const count = total(counts);
  if (count === 0) return;
  const placeOf = (type: number): number =>
    total(types.filter((other) => other < type).map((other) => counts[other]));
  /** `stored` is how many particles of each type the block has. */
  const readInto =
    (values: Float64Array, width: number, stored: readonly number[]) =>
    async (start: number, numbers: NumberType): Promise<void> => {
      for (const type of types) {
        const offset = start + width * total(stored.slice(0, type)) * Number(numbers.kind[1]);
        const place = width * placeOf(type);
        await numbersAt(source, offset, numbers)(values.subarray(place, place + width * stored[type]));
      }
    };
  const blocks = new Blocks(source, header);
  await blocks.next('POS', 3 * count, readInto(target.positions, 3, counts));
  for (const type of types) target.charges.fill(masses[type], placeOf(type), placeOf(type) + counts[type]);
  const listed = TYPES.map((type) => (masses[type] === 0 ? counts[type] : 0));
  if (total(listed) === 0) return;
  await blocks.next('VEL', 3 * count);
  await blocks.next('ID', count);
  await blocks.next('MASS', total(listed), readInto(target.charges, 1, listed));
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Particles> {
  const own = await readHeader(source);
  const names = await pieceNames(own.files, context);
  const eachPiece = (visit: (piece: ByteSource, index: number) => Promise<void>): Promise<void> =>
    names ? readEach(context.folder, names, visit) : visit(source, 0);
  const headers: GadgetHeader[] = [];
  await eachPiece(async (piece, i) => {
    headers[i] = await readHeader(piece);
    checkSameTime(headers[i].time, own.time);
  });
  const counts = TYPES.map((type) => total(headers.map((header) => header.counts[type])));
  const types = chosenTypes(
    TYPES.map((type) => `PartType${type}`),
    counts,
    context,
  );
  const sizes = headers.map((header) => total(types.map((type) => header.counts[type])));
  const { positions, charges } = allocateParticles(total(sizes), context);
  await eachPiece((piece, i) => {
    const first = total(sizes.slice(0, i));
    return readPiece(piece, headers[i], types, {
      positions: positions.subarray(3 * first),
      charges: charges.subarray(first),
    });
  });
  doubtTotal(total(counts), own.total, own.files, context);
  doubtComoving(own.redshift, context);
  const edge = own.boxSize;
  return {
    positions,
    charges,
    metadata: edge > 0 && Number.isFinite(edge) ? { boxSize: [edge, edge, edge] } : {},
  };
}
