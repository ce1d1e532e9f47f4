/**
 * A molecule's electrostatic potential: that of its nuclei less that of its electrons, in atomic units. The electrons
 * are split into a spherical shell at each nucleus, which is summed exactly, and a smooth rest, which the grid solves.
 */
import { allocateValues } from '../../base/allocate.js';
import { FreePoissonError, invalidOption } from '../../base/errors.js';
import { fieldArrays } from '../../evaluate/field-arrays.js';
import { checkPoints } from '../../evaluate/points.js';
import type { Grid } from '../../geometry/types.js';
import { checkFinite, checkLayout, checkValues, isRecord, show } from '../../geometry/validate.js';
import { AXES, cellVolume, pointCount } from '../../geometry/vectors.js';
import { planMethod } from '../../methods/sampled-plan.js';
import { buildSolution } from '../../methods/solution.js';
import { isBounded } from '../../problem/boundaries.js';
import { type Plan, type SampledPlan, type Source, type Untimed, withSolve } from '../../problem/plan.js';
import { resolveOptions, type Settings } from '../../problem/settings.js';
import type { Options, Solution } from '../../problem/types.js';
import type { Monitor } from '../../runtime/monitor.js';
import { paced } from '../../runtime/pacing.js';
import { type Core, findCores, takeOffCores } from './cores.js';
import { addToTail, type Extended, eachBlockRow, type FullGrid, withTail } from './cut-tail.js';
import { bohrsIn, inAtomicUnits, integralOf } from './electrons.js';
import { type Balance, balanceCharge } from './net-charge.js';
import { eachRow, type Nucleus, nucleiOf, protonsOf, ScreenedNuclei } from './nuclei.js';
import { innerProduct, SHELL_VOLUMES } from './radial.js';

export type EspOptions = Omit<
  Options,
  'G' | 'mirrors' | 'periodic' | 'screening' | 'scheme' | 'gamma' | 'communicator'
> & {
  readonly equation?: 'coulomb';
  /** The molecule's net charge, in e. By default it is found from the density, where that is clear. */
  readonly charge?: number;
};

export interface EspSolution extends Solution<Grid> {
  /** The parts of `energy`: nuclei with nuclei, nuclei with electrons, and electrons with electrons. */
  readonly energyParts: { readonly repulsion: number; readonly attraction: number; readonly hartree: number };
  /** Present for an all-electron density, whose inner shells the grid cannot resolve. */
  readonly cores?: {
    /** The places in `metadata.atoms` of the atoms beyond helium whose inner shells were modelled. */
    readonly atoms: readonly number[];
    /** The electrons that were added to reach `charge`. */
    readonly restored: number;
    /** The rms error to expect on the van der Waals surface, in hartree/e. */
    readonly surfaceError: number;
    /** The error to expect in the attraction, and so in `energy`. That of the Hartree energy is smaller. */
    readonly energyError: number;
  };
}

interface EspSettings extends Settings {
  readonly charge: number | undefined;
}

function settingsFor(given: EspOptions | Options): EspSettings {
  if (!isRecord(given)) throw invalidOption(`options must be an object, not ${show(given)}`);
  const { charge, ...options } = given as EspOptions;
  if (charge !== undefined && !Number.isFinite(charge))
    throw invalidOption(`charge must be a number, not ${show(charge)}`);
  const { equation = 'coulomb' } = options;
  const settings = resolveOptions({ ...options, equation });
  if (equation !== 'coulomb')
    throw invalidOption(`the electrostatic potential has the equation coulomb, not ${equation}`);
  const stray = Object.entries({
    mirrors: settings.mirrors.length > 0,
    periodic: isBounded(settings.boundaries),
    screening: settings.screening > 0,
    scheme: settings.scheme !== 'default',
  }).find(([, isSet]) => isSet);
  if (stray) throw invalidOption(`the option ${stray[0]} does not apply to the electrostatic potential`);
  return { ...settings, charge };
}

/** A molecule's charges, split. `rest` is the density that is left to the grid. */
interface SplitDensity {
  readonly rest: Extended;
  readonly nuclei: ScreenedNuclei;
  readonly balance: Balance;
  readonly electrons: number;
  readonly cores: EspSolution['cores'];
}

async function split(
  grid: FullGrid,
  bare: readonly Nucleus[],
  charge: number | undefined,
  monitor: Monitor,
): Promise<SplitDensity> {
  const { filled, hollow } = findCores(grid, bare);
  const hasCores = filled.length > 0;
  const rest: Extended =
    hasCores || charge !== undefined ? withTail(grid) : { grid, start: [0, 0, 0], tail: 0 };
  const cores: Core[] = [];
  await paced(takeOffCores(rest.grid, bare, filled, cores), monitor);
  const electrons = cores.reduce(
    (sum, { model, missed }) => sum + innerProduct(model, SHELL_VOLUMES) + missed,
    integralOf(rest.grid),
  );
  const balance = balanceCharge(
    { nuclei: bare, cores, hasCores, hollow, electrons, tail: rest.tail },
    charge,
  );
  addToTail(rest, grid.shape, balance.toTail);
  const shells = cores.map(({ model, missed, shape }, n) =>
    model.map((value, i) => value + (missed + balance.restored[n]) * shape[i]),
  );
  const report = {
    atoms: filled.map(({ atom }) => atom).sort((a, b) => a - b),
    restored: balance.restored.reduce((sum, share) => sum + share, balance.toTail),
    surfaceError: balance.surfaceError,
    // A basis errs alike at all the atoms, so these add up.
    energyError: cores.reduce(
      (sum, { potentialVariance, misfit }, n) =>
        sum + bare[n].charge * Math.sqrt(potentialVariance * Math.max(0.1, misfit)),
      0,
    ),
  };
  return {
    rest,
    balance,
    electrons,
    nuclei: new ScreenedNuclei(balance.nuclei, shells, grid),
    cores: hasCores ? report : undefined,
  };
}

/** The caller's samples of an array on the extended grid, times a factor. */
function cropped(
  { grid, start }: Extended,
  { shape }: FullGrid,
  values: Float64Array,
  factor: number,
  out?: Float64Array,
): Float64Array {
  const own = out ?? allocateValues(pointCount(shape), false);
  eachBlockRow(shape, start, grid.shape, (first, outer) => {
    for (let k = 0; k < shape[2]; k++) own[first + k] = factor * values[outer + k];
  });
  return own;
}

/** The potential of the nuclei and their shells on the caller's samples, ∫ρφ of the rest with the shells, and their peak φ. */
async function sumNuclei(
  { rest, nuclei }: SplitDensity,
  grid: FullGrid,
  monitor: Monitor,
): Promise<{ potential: Float64Array; mutual: number; peak: number }> {
  const { shape, spacing, values } = rest.grid;
  const whole = allocateValues(values.length, false);
  const ofShells = new Float64Array(shape[2]);
  let [product, peak] = [0, 0];
  const rows = eachRow(rest.grid, (points, start) => {
    const row = whole.subarray(start, start + shape[2]);
    nuclei.addPotentials(points, row, ofShells.fill(0));
    for (let k = 0; k < row.length; k++) {
      row[k] -= ofShells[k];
      product += values[start + k] * ofShells[k];
      peak = Math.max(peak, ofShells[k]);
    }
  });
  await paced(rows, monitor);
  return {
    potential: rest.grid === grid ? whole : cropped(rest, grid, whole, 1),
    mutual: product * cellVolume(spacing),
    peak,
  };
}

async function planEsp(
  density: Grid,
  settings: EspSettings,
  planning: Monitor,
): Promise<Plan<Untimed<EspSolution>>> {
  const metadata = (isRecord(density) && density.metadata) || {};
  const layout = checkLayout(density);
  const given = { ...layout, values: checkValues(density.values, layout.shape) };
  const bohrs = bohrsIn(metadata.lengthUnit);
  const bare = nucleiOf(Array.isArray(metadata.atoms) ? metadata.atoms : [], bohrs);
  if (bare.length === 0) {
    const reason =
      'the electrostatic potential needs a density with atoms, as in a cube file, and this has none';
    throw new FreePoissonError('UNSUPPORTED', reason);
  }
  checkFinite(given.values, layout.shape);
  const { grid, guessed } = inAtomicUnits(given, metadata, bare);
  const parts = await split(grid, bare, settings.charge, planning.part(0.5, 'cores'));
  const { rest, nuclei, balance, cores } = parts;
  const notes = guessed
    ? [
        `the density is taken as per cubic ${guessed}, which gives ${parts.electrons.toPrecision(5)} electrons for a nuclear charge of ${protonsOf(bare)}`,
      ]
    : [];
  const inBohr = (points: ArrayLike<number>): Float64Array => {
    checkPoints(points);
    return Float64Array.from(points, (x) => bohrs * x);
  };

  const negative = { ...settings, strength: -1 };
  const { values, ...extended } = rest.grid;
  const plan = (await planMethod(extended, negative, planning.part(0.5))) as SampledPlan<Grid>;
  return withSolve(plan, async (_input, _out, monitor) => {
    const outcome = await plan.solve(values, undefined, monitor.part(0.5));
    const smooth = buildSolution(outcome, negative, {
      ...metadata,
      valueLengthUnit: bohrs === 1 ? undefined : 'bohr',
    });
    const { potential, mutual, peak } = await sumNuclei(parts, grid, monitor.part(0.5, 'nuclei'));
    eachBlockRow(grid.shape, rest.start, extended.shape, (first, outer) => {
      for (let k = 0; k < grid.shape[2]; k++) potential[first + k] += smooth.potential.values[outer + k];
    });
    const { repulsion, ...ofShells } = nuclei.energies();
    const atNuclei = smooth.potentialAt(nuclei.all.flatMap(({ position }) => position));
    const attraction = nuclei.all.reduce(
      (sum, { charge }, n) => sum + charge * atNuclei[n],
      ofShells.attraction,
    );
    const hartree = ofShells.hartree + mutual - smooth.energy;
    const { method, backend, threads } = smooth;
    // What the rest has of sharp points and edges is no fault of the density: the cores have their own estimates.
    const ofGrid = cores || rest.tail > 0 ? (metadata.warnings ?? []) : smooth.warnings;
    return {
      potential: { ...smooth.potential, ...layout, values: potential },
      charge: balance.charge,
      energy: repulsion + attraction + hartree,
      energyParts: { repulsion, attraction, hartree },
      ...(cores && { cores }),
      method,
      backend,
      threads,
      warnings: [...ofGrid, ...notes, ...balance.warnings],
      errorEstimate: cores
        ? Math.max(cores.energyError / Math.abs(attraction), cores.surfaceError / peak)
        : smooth.errorEstimate,
      field(options) {
        const out = fieldArrays(options, { ...layout, values: potential }, [given.values]);
        const [x, y, z] = smooth.field().map((component, axis) => ({
          ...component,
          ...layout,
          values: cropped(rest, grid, component.values, bohrs, out[axis][0]),
        }));
        const row = new Float64Array(3 * grid.shape[2]);
        const add = (points: Float64Array, start: number): void => {
          nuclei.addField(points, row.fill(0));
          for (const axis of AXES) {
            const target = [x, y, z][axis].values;
            for (let k = 0; k < grid.shape[2]; k++) target[start + k] += bohrs * row[3 * k + axis];
          }
        };
        Array.from(eachRow(grid, add));
        return [x, y, z];
      },
      potentialAt(points) {
        const places = inBohr(points);
        const total = smooth.potentialAt(places);
        const ofShells = new Float64Array(total.length);
        nuclei.addPotentials(places, total, ofShells);
        return total.map((value, n) => value - ofShells[n]);
      },
      fieldAt(points) {
        const places = inBohr(points);
        const field = smooth.fieldAt(places);
        nuclei.addField(places, field);
        return field.map((value) => bohrs * value);
      },
    };
  });
}

export function espSource(density: Grid): Source<EspSettings, Untimed<EspSolution>> {
  return { settings: settingsFor, plan: (settings, monitor) => planEsp(density, settings, monitor) };
}
