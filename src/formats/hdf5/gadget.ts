// Snapshots of Gadget, Arepo, GIZMO and SWIFT: a Header, and a group PartTypeN for each type of particle.
import type { Metadata } from '../../geometry/metadata.js';
import type { Particles } from '../../geometry/types.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import { invalid, unsupported } from '../core/errors.js';
import { readEach } from '../core/folder.js';
import type { ReadContext } from '../core/format.js';
import { checkLimit } from '../core/limits.js';
import {
  allocateParticles,
  checkSameTime,
  chosenTypes,
  doubtComoving,
  doubtTotal,
  pieceNames,
  Softenings,
} from '../snapshots/snapshot.js';
import { type Hdf5Array, type Hdf5File, withHdf5 } from './file.js';

/** SWIFT's black holes have a subgrid mass too, but gravitate with their dynamical one. */
const MASS_NAMES = ['Masses', 'Mass', 'DynamicalMasses'];
const BATCH = 2 ** 16;

/** The number of particles of each type that the file holds. */
function countsOf(file: Hdf5File): number[] {
  const stated = file.numbers('Header', 'NumPart_ThisFile');
  const listed = file.list('/').map((name) => Number(/^PartType(\d{1,2})$/.exec(name)?.[1] ?? -1) + 1);
  checkLimit('variables', stated.length);
  return Array.from({ length: listed.reduce((a, b) => Math.max(a, b), stated.length) }, (_, type) => {
    const coordinates = file.array(`PartType${type}/Coordinates`)?.checkStored();
    if (!coordinates) {
      // Arepo's tracers ride on other particles, and have neither a place nor a mass.
      if (!(stated[type] > 0) || file.has(`PartType${type}/ParentID`)) return 0;
      throw invalid(
        `the header counts ${stated[type]} particles in PartType${type}, which has no Coordinates`,
      );
    }
    const [count, width] = coordinates.shape;
    const isFlat = coordinates.shape.length === 1 && count === 3 * stated[type];
    if (coordinates.size > 0 && !isFlat && (coordinates.shape.length !== 2 || width !== 3))
      throw invalid(
        `PartType${type}/Coordinates has the shape (${coordinates.shape.join(', ')}), not (n, 3)`,
      );
    if (stated[type] > count)
      throw invalid(`the header counts ${stated[type]} particles in PartType${type}, which has ${count}`);
    return coordinates.size / 3;
  });
}

async function readType(
  file: Hdf5File,
  type: number,
  { positions, charges }: Particles,
  softenings: Softenings,
  { warn }: ReadContext,
): Promise<void> {
  const group = `PartType${type}`;
  const perParticle = (name: string): Hdf5Array | undefined => {
    const array = file.array(`${group}/${name}`);
    if (!array || array.size === charges.length) return array;
    throw invalid(`${group}/${name} has ${array.size} values for ${charges.length} particles`);
  };
  await file.array(`${group}/Coordinates`)?.numbers()(positions);
  const masses = MASS_NAMES.map(perParticle).find(Boolean);
  const tableMass = file.numbers('Header', 'MassTable')[type];
  if (masses) await masses.numbers()(charges);
  // Initial conditions may have an array of zeros, or one that was never written, beside the table.
  const isMassless = !charges.some((mass) => mass !== 0);
  if (isMassless && tableMass > 0) charges.fill(tableMass);
  else if (tableMass > 0 && charges.some((mass) => Math.abs(mass - tableMass) > 1e-5 * tableMass))
    warn(`the masses of ${group} differ from the ${tableMass} in the header's MassTable, which is not used`);
  else if (isMassless && masses) warn(`all masses of ${group} are zero`);
  else if (isMassless)
    throw invalid(
      `${group} has no Masses, and no mass in the header's MassTable: choose another type with --variable`,
    );
  if (file.has(`${group}/Weights`))
    warn(`${group}/Weights, which SWIFT's neutrinos have, are not applied to the masses`);

  const lengths = perParticle('Softenings')?.numbers();
  const batch = new Float64Array(lengths ? BATCH : 0);
  for (let left = charges.length; lengths && left > 0; left -= BATCH) {
    const part = batch.subarray(0, left);
    await lengths(part);
    softenings.append(part);
  }
}

function isBuiltWith(file: Hdf5File, option: string): boolean {
  return file.text('Config', option) !== undefined;
}

/** BoxSize alone does not make a run periodic. Each code has its own place to say so. */
function boxMetadata(file: Hdf5File): Metadata {
  const edges = file.numbers('Header', 'BoxSize');
  // Arepo and GIZMO stretch the box by a factor, and Gadget 4 shrinks it by a power of two.
  const stretch = (name: string): number =>
    file.number('Config', name) || 2 ** -(file.number('Config', `${name}_BITS`) ?? 0);
  const boxSize = vec3((axis) =>
    edges.length > 1 ? edges[axis] : edges[0] * stretch(`LONG_${'XYZ'[axis]}`),
  );
  if (!boxSize.every((edge) => edge > 0 && Number.isFinite(edge))) return {};
  const flag =
    file.number('RuntimePars', 'PeriodicBoundariesOn') ??
    file.number('Parameters', 'InitialConditions:periodic') ??
    file.number('Parameters', 'PeriodicBoundariesOn');
  const isPeriodic = flag === undefined ? isBuiltWith(file, 'PERIODIC') : flag === 1;
  if (!isPeriodic || isBuiltWith(file, 'GRAVITY_NOT_PERIODIC')) return { boxSize };
  // Gadget 4 gives the option the number of the open axis, and in Arepo that is z.
  const tall = file.text('Config', 'GRAVITY_TALLBOX');
  const axes = AXES.filter((axis) => tall === undefined || axis !== Number(tall || 2));
  return { boxSize, periodic: Object.fromEntries(axes.map((axis) => ['xyz'[axis], boxSize[axis]])) };
}

export async function readSnapshot(own: Hdf5File, context: ReadContext): Promise<Particles> {
  const dimensions =
    own.number('Header', 'Dimension') ??
    (isBuiltWith(own, 'ONEDIMS') ? 1 : isBuiltWith(own, 'TWODIMS') ? 2 : 3);
  if (dimensions !== 3) throw unsupported(`the snapshot is ${dimensions}D, and only 3D is read`);
  const files = own.number('Header', 'NumFilesPerSnapshot') ?? 1;
  // SWIFT joins the files of a snapshot by one of virtual datasets.
  const joined = new Set(
    own.list('/').flatMap((group) => own.array(`${group}/Coordinates`)?.virtualFiles ?? []),
  );
  const names = joined.size > 0 ? [...joined] : await pieceNames(files, context);
  const eachPiece = (visit: (piece: Hdf5File, index: number) => Promise<void>): Promise<void> =>
    names
      ? readEach(context.folder, names, (source, i) => withHdf5(source, (piece) => visit(piece, i)))
      : visit(own, 0);

  const time = own.number('Header', 'Time');
  const pieces: number[][] = [];
  await eachPiece(async (piece, i) => {
    pieces[i] = countsOf(piece);
    checkSameTime(piece.number('Header', 'Time'), time);
  });
  const counts = Array.from({ length: Math.max(...pieces.map(({ length }) => length)) }, (_, type) =>
    pieces.reduce((sum, piece) => sum + (piece[type] ?? 0), 0),
  );
  const types = chosenTypes(
    counts.map((_, type) => `PartType${type}`),
    counts,
    context,
  );
  const count = types.reduce((sum, type) => sum + counts[type], 0);
  const { positions, charges } = allocateParticles(count, context);
  const softenings = new Softenings(count, context);
  let first = 0;
  await eachPiece(async (piece, i) => {
    for (const type of types.filter((held) => pieces[i][held] > 0)) {
      const end = first + pieces[i][type];
      await readType(
        piece,
        type,
        { positions: positions.subarray(3 * first, 3 * end), charges: charges.subarray(first, end) },
        softenings,
        context,
      );
      first = end;
    }
  });
  const isComoving =
    own.number('Header', 'ComovingIntegrationOn') ?? own.number('Parameters', 'ComovingIntegrationOn');
  if (isComoving !== 0) doubtComoving(own.number('Header', 'Redshift'), context);
  const totals = own.numbers('Header', 'NumPart_Total');
  doubtTotal(
    count,
    types.reduce((sum, type) => sum + (totals[type] ?? 0), 0),
    files,
    context,
  );
  return { positions, charges, metadata: { ...boxMetadata(own), ...softenings.metadata() } };
}
