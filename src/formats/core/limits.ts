import { FreePoissonError } from '../../base/errors.js';

/** The most that a file may ask for. docs/formats.md lists these. */
const LIMITS = {
  points: 2 ** 32,
  boxes: 2 ** 20,
  levels: 64,
  atoms: 2 ** 22,
  variables: 2 ** 16,
  'files in an archive': 2 ** 21,
  'XML elements': 2 ** 21,
  'bytes in a line or header': 2 ** 20,
  'bytes in an index': 2 ** 28,
  'bytes in a compressed block': 2 ** 30,
  'bytes from a pipe': 2 ** 31,
  'bytes of HDF5 held in memory': 2 ** 31,
  'decompressed bytes': 2 ** 37,
} as const;

export function checkLimit(what: keyof typeof LIMITS, count: number): void {
  if (count <= LIMITS[what]) return;
  const size = what === 'points' ? ` (${((8 * count) / 2 ** 30).toPrecision(3)} GiB)` : '';
  throw new FreePoissonError('TOO_LARGE', `${count} ${what}${size} is over the limit of ${LIMITS[what]}`);
}

/** No deflate or LZ4 stream grows by more than this. */
export const MAX_COMPRESSION_RATIO = 1032;
