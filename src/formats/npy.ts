// NumPy's .npy: one array, indexed [x, y, z], with no geometry, or a table of particles.

import type { Grid, Particles } from '../geometry/types.js';
import { pointCount } from '../geometry/vectors.js';
import { bytesPerNumber, floatChunks, numbersAt } from './core/binary.js';
import { type ByteSource, requireSize } from './core/bytes.js';
import { invalid } from './core/errors.js';
import type { ReadContext, WrittenQuantity } from './core/format.js';
import { checkedShape, describeShape } from './core/layout.js';
import { component, readBlock, X_FASTEST, Z_FASTEST } from './core/volume.js';
import { encodeNpyHeader, type NpyHeader, npyNumberType, readNpyHeader } from './npy-header.js';
import { encodeMatrix, readTable, tableLength } from './particles/numpy.js';

export const SPACING_ASSUMED = 'the file gives no spacing, so 1 is assumed: set it with --spacing';

/** The axis of a vector field's components: (3, nx, ny, nz), as we write it, or (nx, ny, nz, 3). */
export function componentAxis({ shape }: NpyHeader): 0 | 3 | undefined {
  return shape.length !== 4 ? undefined : shape[0] === 3 ? 0 : shape[3] === 3 ? 3 : undefined;
}

/** A 2D array as a grid with one sample along z. In either order the data are the same. */
const asLayer = (header: NpyHeader): NpyHeader => ({ ...header, shape: [...header.shape, 1] });

/** The shape with which a grid is written. */
function arrayShape({ shape, metadata }: Pick<Grid, 'shape' | 'metadata'>): readonly number[] {
  return metadata?.planar && shape[2] === 1 ? shape.slice(0, 2) : shape;
}

/** Reads the values of a 3D array, or of the component of a vector field that `choose` gives. */
export async function readNpyVolume(
  source: ByteSource,
  header: NpyHeader,
  context: ReadContext,
  choose = (): number => context.choose(['x', 'y', 'z']),
): Promise<Pick<Grid, 'shape' | 'values'>> {
  const type = npyNumberType(header);
  const axis = componentAxis(header);
  if (header.shape.length !== 3 && axis === undefined) {
    const hint = header.shape.length === 2 ? ': for a 2D grid give --periodic z' : '';
    throw invalid(`expected a 3D array, but the shape is (${header.shape.join(', ')})${hint}`);
  }
  if (axis === 0 && header.shape[3] === 3)
    context.warn('the components are taken along the first axis, not the last');
  const shape = checkedShape(header.shape.slice(axis === 0 ? 1 : 0));
  const components = axis === undefined ? 1 : 3;
  const bytes = pointCount(shape) * bytesPerNumber(type);
  const end = header.dataOffset + components * bytes;
  await requireSize(source, end, `${describeShape(header.shape)} values`);
  const chosen = axis === undefined ? 0 : choose();

  const volume = { shape, values: context.allocate(pointCount(shape)) };
  const numbers =
    (axis === 0) === header.fortranOrder
      ? component(numbersAt(source, header.dataOffset, type), components, chosen)
      : numbersAt(source, header.dataOffset + chosen * bytes, type);
  await readBlock(numbers, volume, header.fortranOrder ? X_FASTEST : Z_FASTEST);
  if ((await source.read(end, 1)).length > 0)
    context.warn('there are more data after the array, left unread');
  return volume;
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Grid | Particles> {
  const header = await readNpyHeader(source);
  const count = tableLength(header, context);
  const planar = context.options.planar === true && header.shape.length === 2 && !header.records;
  if (count !== undefined && !planar)
    return readTable({ name: '', header, use: (read) => read(source) }, count, context);
  if (planar && header.shape[1] === 4)
    context.warn('the array is taken for a 2D grid: particles need a period, as in --periodic z=10');
  const volume = await readNpyVolume(source, planar ? asLayer(header) : header, context);
  if (context.options.spacing === undefined) context.warn(SPACING_ASSUMED);
  return { ...volume, spacing: 1, origin: [0, 0, 0], ...(planar && { metadata: { planar } }) };
}

export { encodeMatrix as encodeParticles };

export function* encodeGrid({
  components,
}: Pick<WrittenQuantity<Grid>, 'components'>): Generator<Uint8Array> {
  const shape = arrayShape(components[0]);
  yield encodeNpyHeader(components.length === 1 ? shape : [components.length, ...shape]);
  yield* floatChunks(components.map((grid) => grid.values));
}
