/** A molecule's electrostatic potential: that of its nuclei less that of its electrons, in atomic units. */

import { FreePoissonError, invalidOption } from '../../base/errors.js';
import { ANGSTROMS, type LengthUnit, type Metadata } from '../../geometry/metadata.js';
import type { Grid } from '../../geometry/types.js';
import { checkFinite, checkLayout, checkValues, invalid, isRecord } from '../../geometry/validate.js';
import { AXES, cellVolume } from '../../geometry/vectors.js';
import { planOpen } from '../../methods/sampled-plan.js';
import { buildSolution } from '../../methods/solution.js';
import { requireUnbounded } from '../../problem/boundaries.js';
import { type Plan, type SampledPlan, type Source, type Untimed, withSolve } from '../../problem/plan.js';
import { resolveOptions, type Settings } from '../../problem/settings.js';
import type { Options, Solution } from '../../problem/types.js';
import type { Monitor } from '../../runtime/monitor.js';
import { paced } from '../../runtime/pacing.js';
import { Nuclei } from './nuclei.js';

export type EspOptions = Omit<Options, 'G' | 'mirrors' | 'screening' | 'scheme' | 'communicator'> & {
  readonly equation?: 'coulomb';
};

/** A smaller net charge, in e, is what any grid loses. */
const NEUTRAL: number = 0.01;

const bohrsIn = (unit: LengthUnit): number => ANGSTROMS[unit] / ANGSTROMS.bohr;

function settingsFor(options: Options): Settings {
  const settings = resolveOptions(options);
  const { equation = 'coulomb' } = options;
  if (equation !== 'coulomb')
    throw invalidOption(`the electrostatic potential has the equation coulomb, not ${equation}`);
  const stray = Object.entries({
    mirrors: settings.mirrors.length > 0,
    screening: settings.screening > 0,
    scheme: settings.scheme !== 'default',
  }).find(([, isSet]) => isSet);
  if (stray) throw invalidOption(`the option ${stray[0]} does not apply to the electrostatic potential`);
  requireUnbounded(settings.boundaries, 'the electrostatic potential of a molecule');
  return { ...settings, equation };
}

/**
 * The unit of the volume that the density is per. Files in ångström come with either, and the two differ by a
 * factor of 6.7, so the number of electrons tells them apart.
 */
function volumeUnit(
  { lengthUnit = 'bohr', valueLengthUnit }: Metadata,
  integral: number,
  protons: number,
): [LengthUnit, string[]] {
  if (valueLengthUnit || lengthUnit === 'bohr') return [valueLengthUnit ?? 'bohr', []];
  const counts = { angstrom: integral, bohr: integral * bohrsIn('angstrom') ** 3 };
  const unit = counts.angstrom * counts.bohr > protons ** 2 ? 'angstrom' : 'bohr';
  const note = `the density is taken as per cubic ${unit}, which gives ${counts[unit].toPrecision(5)} electrons for a nuclear charge of ${protons}`;
  return [unit, [note]];
}

function chargeWarnings(electrons: number, protons: number): string[] {
  if (Math.abs(protons - electrons) <= NEUTRAL) return [];
  return [
    `the grid holds ${electrons.toPrecision(5)} electrons for a nuclear charge of ${protons}. Unless this is an ion, ` +
      'the potential is wrong: the density may be unresolved, cut off, or of the valence electrons only',
  ];
}

async function planEsp(
  density: Grid,
  settings: Settings,
  planning: Monitor,
): Promise<Plan<Untimed<Solution<Grid>>>> {
  const metadata = (isRecord(density) && density.metadata) || {};
  if (!Array.isArray(metadata.atoms) || metadata.atoms.length === 0) {
    const reason =
      'the electrostatic potential needs a density with atoms, as in a cube file, and this has none';
    throw new FreePoissonError('UNSUPPORTED', reason);
  }
  const layout = checkLayout(density);
  const values = checkValues(density.values, layout.shape);
  checkFinite(values, layout.shape);
  const { lengthUnit = 'bohr' } = metadata;
  const bohrs = bohrsIn(lengthUnit);
  const nuclei = new Nuclei(metadata.atoms, { ...layout, values }, 1 / bohrs);
  const integral = values.reduce((sum, value) => sum + value, 0) * cellVolume(layout.spacing);
  if (integral < 0)
    throw invalid(`an electron density is positive, but this one integrates to ${integral.toPrecision(5)}`);
  const [unit, notes] = volumeUnit(metadata, integral, nuclei.charge);
  // Turns a value into electrons per cubed `lengthUnit`.
  const perValue = (bohrs / bohrsIn(unit)) ** 3;

  const negative = { ...settings, strength: -perValue / bohrs };
  const valueLengthUnit = lengthUnit === 'bohr' ? undefined : 'bohr';
  const plan = (await planOpen(layout, negative, planning)) as SampledPlan<Grid>;
  return withSolve(plan, async (_input, _out, monitor) => {
    const outcome = await plan.solve(values, undefined, monitor.part(0.5));
    const electrons = buildSolution(outcome, negative, { ...metadata, valueLengthUnit });
    const total = electrons.potential.values.slice();
    const rows = nuclei.eachRow((points, start, end) =>
      nuclei.addPotential(points, total.subarray(start, end)),
    );
    await paced(rows, monitor.part(0.5, 'nuclei'));
    const atNuclei = electrons.potentialAt(nuclei.all.flatMap(({ position }) => position));
    const attraction = nuclei.all.reduce((sum, { charge }, n) => sum + charge * atNuclei[n], 0);
    const { method, backend, threads, errorEstimate } = electrons;
    return {
      potential: { ...electrons.potential, values: total },
      charge: nuclei.charge - perValue * electrons.charge,
      energy: nuclei.repulsion + attraction - perValue * electrons.energy,
      method,
      backend,
      threads,
      warnings: [
        ...electrons.warnings,
        ...notes,
        ...chargeWarnings(perValue * electrons.charge, nuclei.charge),
      ],
      errorEstimate,
      field(options) {
        const field = electrons.field(options);
        const add = (points: Float64Array, start: number, end: number): void => {
          for (const axis of AXES) nuclei.addField(points, axis, field[axis].values.subarray(start, end), 1);
        };
        Array.from(nuclei.eachRow(add));
        return field;
      },
      potentialAt(points) {
        const potential = electrons.potentialAt(points);
        nuclei.addPotential(points, potential);
        return potential;
      },
      fieldAt(points) {
        const field = electrons.fieldAt(points);
        for (const axis of AXES) nuclei.addField(points, axis, field.subarray(axis), 3);
        return field;
      },
    };
  });
}

export function espSource(density: Grid): Source<Settings, Untimed<Solution<Grid>>> {
  return { settings: settingsFor, plan: (settings, monitor) => planEsp(density, settings, monitor) };
}
