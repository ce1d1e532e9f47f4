// openPMD particles, in the base standard and with its BeamPhysics extension. A record is a dataset, or a group
// with one `value` for all particles, and its `unitSI` takes it to SI.
import { unitNamed } from '../../geometry/si.js';
import type { Particles } from '../../geometry/types.js';
import { invalid, quote, unsupported } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { wholeNumber } from '../core/layout.js';
import { checkLimit } from '../core/limits.js';
import type { NumberStream } from '../core/volume.js';
import { notRead } from '../foreign.js';
import { doubtFlatBunch } from '../particles/bunch.js';
import { unitsMetadata, withRoles } from '../particles/columns.js';
import { allocateParticles } from '../snapshots/snapshot.js';
import type { Hdf5File } from './file.js';

const BATCH = 2 ** 16;
const ALIVE = 1;

const joined = (...parts: string[]): string =>
  parts
    .flatMap((part) => part.split('/'))
    .filter((part) => part !== '' && part !== '.')
    .join('/');

/** The groups of particles in all iterations. BeamPhysics may have one in place of a list of species. */
function particleGroups(file: Hdf5File): string[] {
  const [before, after] = (file.text('/', 'basePath') ?? '/').split('%T');
  const bases = after === undefined ? [before] : file.list(before).map((step) => joined(before, step, after));
  checkLimit('variables', bases.length);
  const particlesPath = file.text('/', 'particlesPath') ?? (file.has('position') ? '.' : 'particles');
  return bases
    .map((base) => joined(base, particlesPath))
    .flatMap((path) =>
      file.has(`${path}/position`) ? [path] : file.list(path).map((name) => joined(path, name)),
    )
    .filter((path) => file.has(`${path}/position`));
}

/** A group may be chosen by the end of its path alone, as `electrons`. */
function chosenGroup(groups: readonly string[], context: ReadContext): string {
  const wanted = joined(`${context.options.variable ?? ''}`);
  const ending = groups.filter((path) => wanted !== '' && `/${path}`.endsWith(`/${wanted}`));
  const names = groups.map((path) =>
    ending.length === 1 && path === ending[0] ? `${context.options.variable}` : path || '/',
  );
  return groups[context.choose(names)];
}

function countOf(file: Hdf5File, group: string): number {
  const x = `${group}/position/x`;
  return file.array(x)?.size ?? file.number(x, 'shape') ?? 0;
}

class ParticleGroup {
  readonly count: number;

  constructor(
    private readonly file: Hdf5File,
    readonly path: string,
  ) {
    file.array(`${path}/position/x`)?.checkStored();
    this.count = wholeNumber(countOf(file, path), 1, 'the number of particles');
  }

  has(name: string): boolean {
    return this.file.has(`${this.path}/${name}`);
  }

  /** The values of a record in SI. One that is missing has `fallback` for all. */
  record(name: string, fallback?: number): NumberStream {
    const path = `${this.path}/${name}`;
    const array = this.file.array(path);
    const value = this.has(name) ? this.file.number(path, 'value') : fallback;
    // The standard has the unit on each component, and some writers on the record above them.
    const unit =
      this.file.number(path, 'unitSI') ?? this.file.number(path.replace(/\/[xyz]$/, ''), 'unitSI') ?? 1;
    if (array && array.size !== this.count)
      throw invalid(`${quote(path)} has ${array.size} values for ${this.count} particles`);
    if (!array && value !== undefined) return async (out) => void out.fill(value * unit);
    if (!array) throw invalid(`the record ${quote(path)} is missing, or has no value`);
    const stored = array.numbers();
    return async (out) => {
      await stored(out);
      for (let i = 0; i < out.length; i++) out[i] *= unit;
    };
  }
}

/** A macroparticle's charge is `sign` × `each` × `weight` to the `power`. */
interface Charges {
  readonly each: NumberStream;
  readonly weight: NumberStream;
  readonly power: number;
  /** Zero where `each` has its own. */
  readonly sign: number;
  readonly unit?: string;
}

function speciesSign(species: string): number | undefined {
  if (/^(electron|muon|anti-?proton)s?$|-\d*$/i.test(species)) return -1;
  return /^(positron|anti-?muon|proton|deuteron|triton|helion|alpha)s?$|\+\d*$/i.test(species)
    ? 1
    : undefined;
}

function chargesOf(file: Hdf5File, group: ParticleGroup, context: ReadContext): Charges {
  const one = group.record('none', 1);
  if (group.has('weight') && !group.has('charge')) {
    // In BeamPhysics the weight is the size of the charge, and the species gives its sign.
    const species = file.text(group.path, 'speciesType') ?? '';
    const sign = speciesSign(species) ?? 0;
    if (sign === 0)
      context.warn(`the sign of the species ${quote(species)} is not known, so the weights keep their own`);
    return { each: group.record('weight'), weight: one, power: 0, sign, unit: 'C' };
  }
  const weight = group.record(group.has('weighting') ? 'weighting' : 'weight', 1);
  const name = ['charge', 'mass'].find((record) => group.has(record));
  if (name !== 'charge' && context.take('totalCharge') !== undefined)
    return { each: one, weight, power: 1, sign: 0 };
  if (name === undefined)
    throw invalid(`${quote(group.path)} has no charge, weight or mass: give --total-charge`);
  if (name === 'mass') context.warn('the particles have no charges, so their masses are read');
  const path = `${group.path}/${name}`;
  const power = file.number(path, 'macroWeighted') === 1 ? 0 : (file.number(path, 'weightingPower') ?? 1);
  return { each: group.record(name), weight, power, sign: 0, unit: name === 'mass' ? 'kg' : 'C' };
}

/** What else the file says that bears on the answer. */
function doubtUnused(file: Hdf5File, group: ParticleGroup, { warn }: ReadContext): void {
  const state = ['ionizationLevel', 'boundElectrons'].find((name) => group.has(name));
  if (state) warn(`the record ${quote(state)} is not used, and the ions' charges may depend on it`);
  const [step] = group.path.split(`/${joined(file.text('/', 'particlesPath') ?? 'particles')}/`);
  const meshes = joined(step, file.text('/', 'meshesPath') ?? 'meshes');
  if (file.texts(meshes, 'fieldBoundary').includes('periodic'))
    warn("the run's fields have periodic boundaries: for the same here give --periodic, with the periods");
}

export async function readOpenPmd(file: Hdf5File, context: ReadContext): Promise<Particles> {
  const listed = particleGroups(file);
  // A run lists every species at every step, also before it has particles.
  const filled = listed.filter((path) => countOf(file, path) > 0);
  const groups = filled.length > 0 && context.options.variable === undefined ? filled : listed;
  if (groups.length === 0) throw notRead('openPMD with meshes but no particles', 'openpmd_api or h5py');
  const group = new ParticleGroup(file, chosenGroup(groups, context));
  const missing = ['x', 'y', 'z'].find((axis) => !group.has(`position/${axis}`));
  if (missing === 'z' && group.has('position/t'))
    throw unsupported(
      'the bunch was saved at one z, with its length in position/t: drift it to one time first',
    );
  if (missing) throw unsupported(`the particles have no ${missing}: only 3D runs are read`);
  const { each, weight, power, sign, unit } = chargesOf(file, group, context);
  const streams = [
    ...['position', 'positionOffset'].flatMap((record) =>
      ['x', 'y', 'z'].map((axis) => group.record(`${record}/${axis}`, 0)),
    ),
    each,
    weight,
    group.record('particleStatus', ALIVE),
    group.record('time', 0),
    group.record('timeOffset', 0),
  ];
  const all = allocateParticles(group.count, context);
  const batches = streams.map(() => new Float64Array(Math.min(BATCH, group.count)));
  const [x, y, z, dx, dy, dz, charges, weights, status, times, delays] = batches;
  let [live, earliest, latest] = [0, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (let left = group.count; left > 0; left -= BATCH) {
    for (const [i, stream] of streams.entries()) await stream(batches[i].subarray(0, left));
    for (let i = 0; i < Math.min(left, BATCH); i++) {
      if (status[i] !== ALIVE) continue;
      all.positions[3 * live] = x[i] + dx[i];
      all.positions[3 * live + 1] = y[i] + dy[i];
      all.positions[3 * live + 2] = z[i] + dz[i];
      all.charges[live++] =
        (sign === 0 ? charges[i] : sign * Math.abs(charges[i])) *
        (power === 1 ? weights[i] : weights[i] ** power);
      earliest = Math.min(earliest, times[i] + delays[i]);
      latest = Math.max(latest, times[i] + delays[i]);
    }
  }
  if (live === 0) throw invalid(`none of the ${group.count} particles is alive`);
  if (live < group.count)
    context.warn(`${group.count - live} of ${group.count} particles are not alive, and left out`);
  const particles = {
    positions: all.positions.subarray(0, 3 * live),
    charges: all.charges.subarray(0, live),
  };
  if (latest > earliest) doubtFlatBunch(particles, 'their time', context, latest - earliest);
  if (particles.charges.every((charge) => charge === 0)) context.warn('every charge is zero');
  doubtUnused(file, group, context);
  const roles = { columns: [], totalCharge: unit === undefined ? context.options.totalCharge : undefined };
  return withRoles(
    particles,
    roles,
    unitsMetadata(unitNamed('m', 'length'), unit ? unitNamed(unit, 'charge') : undefined),
  );
}
