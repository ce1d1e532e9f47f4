// NumPy's .npy: one array, indexed [x, y, z], with no geometry.

import type { Grid } from '../geometry/types.js';
import { pointCount } from '../geometry/vectors.js';
import { bytesPerNumber, floatChunks, numbersAt } from './core/binary.js';
import { type ByteSource, requireSize } from './core/bytes.js';
import { invalid } from './core/errors.js';
import type { Quantity, ReadContext } from './core/format.js';
import { checkedShape, describeShape } from './core/layout.js';
import { component, readBlock, X_FASTEST, Z_FASTEST } from './core/volume.js';
import { encodeNpyHeader, type NpyHeader, npyNumberType, readNpyHeader } from './npy-header.js';

export const SPACING_ASSUMED = 'the file gives no spacing, so 1 is assumed: set it with --spacing';

/** Reads the values of a 3D array, or of one component of a vector field of shape (3, nx, ny, nz). */
export async function readNpyVolume(
  source: ByteSource,
  header: NpyHeader,
  context: ReadContext,
): Promise<Pick<Grid, 'shape' | 'values'>> {
  const type = npyNumberType(header);
  const isVector = header.shape.length === 4 && header.shape[0] === 3;
  if (header.shape.length !== 3 && !isVector) {
    throw invalid(`expected a 3D array, but the shape is (${header.shape.join(', ')})`);
  }
  const shape = checkedShape(header.shape.slice(-3));
  const components = isVector ? 3 : 1;
  const bytes = pointCount(shape) * bytesPerNumber(type);
  const end = header.dataOffset + components * bytes;
  await requireSize(source, end, `${describeShape(header.shape)} values`);
  const chosen = isVector ? context.choose(['x', 'y', 'z']) : 0;

  const volume = { shape, values: context.allocate(pointCount(shape)) };
  if (header.fortranOrder) {
    const numbers = component(numbersAt(source, header.dataOffset, type), components, chosen);
    await readBlock(numbers, volume, X_FASTEST);
  } else await readBlock(numbersAt(source, header.dataOffset + chosen * bytes, type), volume, Z_FASTEST);
  if ((await source.read(end, 1)).length > 0)
    context.warn('there are more data after the array, left unread');
  return volume;
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Grid> {
  const volume = await readNpyVolume(source, await readNpyHeader(source), context);
  if (context.options.spacing === undefined) context.warn(SPACING_ASSUMED);
  return { ...volume, spacing: 1, origin: [0, 0, 0] };
}

export function* encodeGrid({ components }: Pick<Quantity<Grid>, 'components'>): Generator<Uint8Array> {
  const { shape } = components[0];
  yield encodeNpyHeader(components.length === 1 ? shape : [components.length, ...shape]);
  yield* floatChunks(components.map((grid) => grid.values));
}
