import { FreePoissonError } from '../base/errors.js';
import type { LengthUnit, Metadata } from '../geometry/metadata.js';
import type { Grid, GridData, Hierarchy, Particles } from '../geometry/types.js';
import { checkLayout, checkValues, isRecord } from '../geometry/validate.js';
import type { Chunks } from './core/bytes.js';
import { checkSignal, inFile, unsupported } from './core/errors.js';
import type { Encoders, FileData, OutputFile, TransferOptions } from './core/format.js';
import { gzipped } from './core/gzip.js';
import { splitName } from './core/names.js';
import { inUnit } from './core/units.js';
import { type Format, outputFormat } from './registry.js';
import { asHierarchy, asSingleGrid } from './reshape.js';

/** Data to write: what `read` gives, or the three components of a field. */
export type Writable = FileData | readonly [GridData, GridData, GridData];

export interface WriteOptions extends TransferOptions {
  /** The name of the quantity. Default: the name in its metadata. */
  readonly name?: string;
  /** For particles: more columns by name, each one value or one xyz triple for every particle. */
  readonly columns?: Readonly<Record<string, Float64Array>>;
}

export interface Written<Item> {
  readonly files: readonly Item[];
  /** The unit of the lengths as written, where it is known. */
  readonly lengthUnit?: LengthUnit;
  readonly warnings: readonly string[];
}

function checkedGrid(grid: Grid): Grid {
  const layout = checkLayout(grid);
  return { ...layout, values: checkValues(grid.values, layout.shape), metadata: grid.metadata };
}

function checkedMeshes(given: readonly GridData[]): GridData[] {
  const meshes = given.map((mesh) =>
    isRecord(mesh) && 'levels' in mesh
      ? { ...(mesh as Hierarchy), levels: (mesh as Hierarchy).levels.map((boxes) => boxes.map(checkedGrid)) }
      : checkedGrid(mesh as Grid),
  );
  const layouts = meshes.map((mesh) =>
    ('levels' in mesh ? mesh.levels.flat() : [mesh]).map((box) => box.shape).join(';'),
  );
  if (layouts[0] === '' || layouts.some((layout) => layout !== layouts[0])) {
    throw new FreePoissonError(
      'INVALID_INPUT',
      'expected data with boxes, and one layout for all components',
    );
  }
  return meshes;
}

function unitWarnings(format: Format, before: Metadata, after: Metadata): string[] {
  if (format.lengthUnit === undefined) return [];
  if (before.lengthUnit === undefined) {
    return [
      `the length unit is unknown, and ${format.title} means ${format.lengthUnit}: state it with --unit`,
    ];
  }
  if (before.lengthUnit === after.lengthUnit || after.valueLengthUnit === undefined) return [];
  const values = `values are unchanged, in units based on ${after.valueLengthUnit}`;
  return [`lengths are converted from ${before.lengthUnit} to ${after.lengthUnit}; ${values}`];
}

function encodeMeshes(
  fileName: string,
  meshes: readonly GridData[],
  format: Format,
  { encodeGrid, encodeHierarchy }: Encoders,
  chosenName: string | undefined,
): Written<OutputFile> {
  const before = meshes[0].metadata ?? {};
  const name = chosenName || (meshes.length > 1 ? 'field' : before.name || 'values');
  if (encodeHierarchy) {
    const files = encodeHierarchy({ name, components: meshes.map(asHierarchy), metadata: before }, fileName);
    return { files, lengthUnit: before.lengthUnit, warnings: [] };
  }
  if (!encodeGrid) throw unsupported(`a grid cannot be written as ${format.title}`);

  const grids = meshes.map((mesh) => asSingleGrid(mesh, format.title));
  const components = grids.map((grid) => (format.lengthUnit ? inUnit(grid, format.lengthUnit) : grid));
  const metadata = components[0].metadata ?? {};
  const { stem, suffix, extension } = splitName(fileName);
  const warnings = new Set(unitWarnings(format, before, metadata));
  const output = { extension, warn: (message: string): void => void warnings.add(message) };
  const files =
    components.length === 1 || format.holdsVectors
      ? [{ path: fileName, chunks: encodeGrid({ name, components, metadata }, output) }]
      : ['x', 'y', 'z'].map((axis, i) => ({
          path: `${stem}_${axis}${suffix}`,
          chunks: encodeGrid({ name: `${name}_${axis}`, components: [components[i]], metadata }, output),
        }));
  return { files, lengthUnit: metadata.lengthUnit, warnings: [...warnings] };
}

function encodeTable(
  fileName: string,
  particles: Particles,
  format: Format,
  { encodeParticles }: Encoders,
  { columns = {} }: WriteOptions,
): Written<OutputFile> {
  if (!encodeParticles)
    throw unsupported(`particles are written as .csv, .npy or .npz, not as ${format.title}`);
  const files = [{ path: fileName, chunks: encodeParticles(particles, columns, fileName) }];
  // Read back for `si`, these numbers would pass for metres and coulombs.
  const lost = Object.values(particles.metadata?.units ?? {}).flatMap((unit) =>
    unit?.si === undefined || unit.si === 1 || splitName(fileName).extension === 'npz' ? [] : [unit.symbol],
  );
  const warnings =
    lost.length > 0 ? [`the numbers are in ${lost.join(' and ')}, which only an .npz records`] : [];
  return { files, lengthUnit: particles.metadata?.lengthUnit, warnings };
}

/**
 * The files that `data` becomes under `fileName`. This checks that the format can hold the data, and is cheap:
 * the work is done when the chunks are drawn.
 */
export async function planFiles(
  fileName: string,
  data: Writable,
  options: WriteOptions,
): Promise<Written<OutputFile>> {
  if (typeof data !== 'object' || data === null || ('length' in data && data.length !== 3)) {
    throw new FreePoissonError(
      'INVALID_INPUT',
      'expected a grid, a hierarchy, particles or three components',
    );
  }
  const format = outputFormat(fileName);
  const encoders = await format.load();
  const plan =
    'positions' in data
      ? encodeTable(fileName, data, format, encoders, options)
      : encodeMeshes(
          fileName,
          checkedMeshes('length' in data ? data : [data]),
          format,
          encoders,
          options.name,
        );

  let total = 0;
  async function* watched(chunks: Chunks): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      checkSignal(options.signal);
      total += chunk.length;
      options.onBytes?.(total);
      yield chunk;
    }
  }
  const files = plan.files.map(({ path, chunks }) => ({
    path,
    chunks: watched(/\.t?gz$/i.test(path) ? gzipped(chunks) : chunks),
  }));
  return { ...plan, files };
}

/** Turns data into `File`s in the format that `name` implies. Most formats give one. */
export function encode(name: string, data: Writable, options: WriteOptions = {}): Promise<Written<File>> {
  return inFile(name, async () => {
    const plan = await planFiles(name, data, options);
    const files: File[] = [];
    for (const { path, chunks } of plan.files) {
      const parts: Blob[] = [];
      for await (const chunk of chunks) parts.push(new Blob([chunk as Uint8Array<ArrayBuffer>]));
      files.push(new File(parts, path));
    }
    return { ...plan, files };
  });
}
