// What `solve` prints.
import { describeShape } from '../formats/core/layout.js';
import type { LengthUnit } from '../geometry/metadata.js';
import type { FileData } from '../io.js';
import type { Equation, Options, Solution } from '../problem/types.js';
import type { EnergyScale } from '../sources/molecules/energy-units.js';
import type { EspSolution } from '../sources/molecules/esp.js';
import type { ParticleSolution } from '../sources/particles/api.js';
import { describeBoundaries } from './flags/boundaries.js';
import { describeParticles } from './flags/particles.js';
import { describeMedium, describeMolecule } from './molecule-summary.js';
import { counted, printJson, printRows, rounded, type SummaryRow } from './report.js';

export interface SolveSummary {
  readonly source: FileData;
  readonly options: Options;
  readonly solution: Pick<
    Solution,
    'charge' | 'energy' | 'method' | 'backend' | 'threads' | 'timings' | 'communication'
  > & {
    /** Not for particles, or for a potential that is spread over ranks. */
    readonly errorEstimate?: number;
  };
  readonly ranks: number;
  readonly esp?: boolean;
  readonly scale?: EnergyScale;
  /** The values at the points of `--at`, if no file takes them: one number or an xyz triple for each. */
  readonly printed?: Readonly<Record<string, Float64Array>>;
  readonly warnings: readonly string[];
  readonly files: readonly string[];
}

const FORMULAS: Readonly<Record<Equation, string>> = {
  poisson: '∇²φ = ρ',
  coulomb: 'φ = ∫ρ/r',
  gravity: 'φ = −G∫ρ/r',
  si: 'φ = ∫ρ/(4πε₀r)',
};

function describeSource(source: FileData): string {
  if ('values' in source) return `${describeShape(source.shape)} points`;
  if ('charges' in source) return counted(source.charges.length, 'particle');
  return `${counted(source.levels.length, 'level')}, ${counted(source.levels.flat().length, 'box', 'boxes')}`;
}

/** Unless an energy unit is asked for, those of the results follow from the input's. */
function describeUnits(equation: Equation, unit: LengthUnit | undefined): string {
  if (equation === 'si' && unit === undefined)
    return 'with metres and coulombs: φ in volts, energy in joules';
  if (equation === 'coulomb' && unit === 'bohr') return 'with charge in e: φ in hartree/e, energy in hartree';
  if (equation === 'coulomb' && unit === 'angstrom') {
    return 'with charge in e: φ in e/Å (14.3996 V), energy in e²/Å (14.3996 eV)';
  }
  const length = unit ?? 'length';
  const factor = { poisson: '', coulomb: '', gravity: 'G·', si: '(1/ε₀)·' }[equation];
  const amount = equation === 'gravity' ? 'mass' : 'charge';
  return `φ in ${factor}${amount}/${length}, energy in ${factor}${amount}²/${length}${unit ? '' : ', in the units of the input'}`;
}

/** An object for each point. */
function pointRecords(printed: NonNullable<SolveSummary['printed']>): Record<string, number | number[]>[] {
  const count = printed.potential.length;
  return Array.from({ length: count }, (_, n) =>
    Object.fromEntries(
      Object.entries(printed).map(([name, values]) => [
        name,
        values.length === count ? values[n] : [...values.subarray(3 * n, 3 * n + 3)],
      ]),
    ),
  );
}

function pointRow({ position, ...values }: Record<string, number | number[]>): SummaryRow {
  const text = (value: number | number[]): string =>
    typeof value === 'number' ? rounded(Number(value.toPrecision(7))) : `(${value.map(text).join(', ')})`;
  return [
    'at',
    `${text(position)}: ${Object.entries(values)
      .map(([name, value]) => `${name.replace('_', ' ')} ${text(value)}`)
      .join(', ')}`,
  ];
}

export function printSummary(
  { source, options, solution, ranks, esp, scale, printed, warnings, files }: SolveSummary,
  asJson: boolean,
): void {
  const { charge, method, backend, threads, timings, communication } = solution;
  const energy = solution.energy * (scale?.energy ?? 1);
  const molecule = esp ? describeMolecule(source, solution as EspSolution, scale?.energy ?? 1) : undefined;
  const medium = describeMedium(source, options);
  const at = printed && pointRecords(printed);
  const particles = 'positions' in source ? describeParticles(solution as ParticleSolution) : undefined;
  const equation = options.equation ?? 'poisson';
  const lengthUnit = source.metadata?.lengthUnit;
  const ofResults = scale
    ? `with charge in e: φ in ${scale.unit}/e, energy in ${scale.unit}, forces in ${scale.unit}/${lengthUnit ?? 'bohr'}`
    : describeUnits(equation, esp ? 'bohr' : lengthUnit);
  const units = `${lengthUnit ? `lengths in ${lengthUnit}; ` : ''}${ofResults}${options.gamma ? ', B in tesla' : ''}`;
  const seconds = timings.plan + timings.solve;
  if (asJson) {
    const how = { method, backend, threads, ranks, seconds, timings, communication, ...particles?.keys };
    const results = { charge, energy, errorEstimate: solution.errorEstimate ?? null, ...molecule?.keys, at };
    const setting = { gamma: options.gamma, energyUnit: scale?.unit, medium };
    printJson({
      equation,
      ...results,
      lengthUnit: lengthUnit ?? null,
      units,
      ...setting,
      ...how,
      files,
      warnings,
    });
    return;
  }
  const constants = [
    esp ? ', nuclei minus electrons' : '',
    equation === 'gravity' ? `, G = ${options.G ?? 1}` : '',
    options.gamma ? `, moving along +z with γ = ${options.gamma}` : '',
    options.screening ? `, screened with κ = ${options.screening}` : '',
  ];
  printRows([
    ['source', describeSource(source)],
    ...(particles?.rows ?? []),
    ['equation', `${equation} (${FORMULAS[equation]})${constants.join('')}`],
    ...describeBoundaries(options),
    ['medium', medium],
    [
      'method',
      `${method}, ${backend}, ${ranks > 1 ? `${ranks} ranks of ` : ''}${counted(threads, 'thread')}`,
    ],
    [equation === 'gravity' ? 'mass' : 'charge', rounded(charge)],
    ['energy', rounded(energy)],
    ...(molecule?.rows ?? []),
    ...(at?.map(pointRow) ?? []),
    ['units', units],
    ['time', `${seconds.toFixed(3)} s`],
    ['wrote', files.join(', ')],
  ]);
}
