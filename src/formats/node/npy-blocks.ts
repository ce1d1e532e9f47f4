// Blocks of one .npy file, for processes that each read and write their own part of it.
import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { type Box, shapeOf } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { pointCount } from '../../geometry/vectors.js';
import { binaryNumbers, bytesPerNumber } from '../core/binary.js';
import { CHUNK_BYTES, requireSize, startsWith } from '../core/bytes.js';
import { inFile, invalid } from '../core/errors.js';
import { describeShape } from '../core/layout.js';
import { type AxisOrder, readBlock, X_FASTEST, Z_FASTEST } from '../core/volume.js';
import { encodeNpyHeader, type NpyHeader, npyNumberType, readNpyHeader } from '../npy-header.js';
import { fileSource } from './read.js';
import { attempt } from './system.js';

/** A box of the file's array, with its values. */
export interface NpyBlock {
  readonly box: Box;
  readonly values: Float64Array;
}

/** Short runs are written without waiting on the event loop, which gets a turn this often so that signals arrive. */
const SLICE_MS: number = 25;

const onFile = <T>(path: string, verb: 'read' | 'write', work: () => Promise<T>): Promise<T> =>
  inFile(path, () => attempt(verb, work));

/** A 2D array is a grid with one sample along z. */
export const gridShape = ([nx, ny, nz = 1]: readonly number[]): Vec3 => [nx, ny, nz];

/** The header of a file that can be read in blocks: a 3D array, or if `planar` a 2D one, neither gzipped nor a pipe. Else nothing. */
export function npyBlockHeader(path: string, planar: boolean = false): Promise<NpyHeader | undefined> {
  return onFile(path, 'read', async () => {
    const info = await stat(path);
    if (!info.isFile()) return undefined;
    const source = fileSource(path, info.size);
    if (!startsWith(await source.read(0, 6), '\x93NUMPY')) return undefined;
    const header = await readNpyHeader(source);
    const { length } = header.shape;
    if (!(length === 3 || (planar && length === 2)) || header.shape.includes(0)) return undefined;
    const bytes = pointCount(gridShape(header.shape)) * bytesPerNumber(npyNumberType(header));
    await requireSize(source, header.dataOffset + bytes, `${describeShape(header.shape)} values`);
    return header;
  });
}

/** The unbroken runs of a box in an array that is stored in `order`, as first index and length. */
function* runsOf(box: Box, shape: Vec3, order: AxisOrder): Generator<[number, number]> {
  const [start, count, whole] = [box.lo, shapeOf(box), shape].map((triple) =>
    order.map((axis) => triple[axis]),
  );
  const rowsInRun = count[2] === whole[2] ? count[1] : 1;
  const planesInRun = rowsInRun * count[2] === whole[1] * whole[2] ? count[0] : 1;
  for (let plane = start[0]; plane < start[0] + count[0]; plane += planesInRun) {
    for (let row = start[1]; row < start[1] + count[1]; row += rowsInRun)
      yield [(plane * whole[1] + row) * whole[2] + start[2], planesInRun * rowsInRun * count[2]];
  }
}

export function readNpyBlocks(path: string, header: NpyHeader, blocks: readonly NpyBlock[]): Promise<void> {
  const type = npyNumberType(header);
  const size = bytesPerNumber(type);
  const order = header.fortranOrder ? X_FASTEST : Z_FASTEST;
  return onFile(path, 'read', async () => {
    const file = openSync(path, 'r');
    try {
      for (const { box, values } of blocks) {
        const runs = runsOf(box, gridShape(header.shape), order);
        let [position, left] = [0, 0];
        const take = async (length: number, room: Uint8Array): Promise<Uint8Array> => {
          for (let filled = 0; filled < length; ) {
            if (left === 0) {
              const [first, count] = runs.next().value;
              [position, left] = [header.dataOffset + size * first, size * count];
            }
            const bytes = readSync(file, room, filled, Math.min(left, length - filled), position);
            if (bytes === 0) throw invalid('truncated: the data end too early');
            [filled, position, left] = [filled + bytes, position + bytes, left - bytes];
          }
          return room;
        };
        await readBlock(binaryNumbers({ take }, type), { shape: shapeOf(box), values }, order);
      }
    } finally {
      closeSync(file);
    }
  });
}

/** Writes blocks into an existing file that holds only its header, or other blocks. `name` is for messages. */
export function writeNpyBlocks(
  path: string,
  name: string,
  shape: readonly number[],
  blocks: readonly NpyBlock[],
): Promise<void> {
  const dataOffset = encodeNpyHeader(shape).length;
  return onFile(name, 'write', async () => {
    const file = await open(path, 'r+');
    let lastYield = performance.now();
    try {
      for (const { box, values } of blocks) {
        let next = values.byteOffset;
        for (const [first, count] of runsOf(box, gridShape(shape), Z_FASTEST)) {
          for (let done = 0; done < 8 * count; ) {
            const bytes = new Uint8Array(values.buffer, next + done, Math.min(CHUNK_BYTES, 8 * count - done));
            done += writeSync(file.fd, bytes, 0, bytes.length, dataOffset + 8 * first + done);
            if (performance.now() - lastYield < SLICE_MS) continue;
            await setImmediate();
            lastYield = performance.now();
          }
          next += 8 * count;
        }
      }
      // Some file systems report a full disk only now, and other machines see the data only after it.
      await file.datasync();
    } finally {
      await file.close();
    }
  });
}
