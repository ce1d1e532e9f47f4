// What `solve` prints.
import { describeShape } from '../formats/core/layout.js';
import type { LengthUnit } from '../geometry/metadata.js';
import type { FileData } from '../io.js';
import type { Equation, Options, Solution } from '../problem/types.js';
import type { ParticleSolution } from '../sources/particles/api.js';
import { describeBoundaries } from './flags/boundaries.js';
import { describeParticles } from './flags/particles.js';
import { counted, printJson, printRows, rounded } from './report.js';

export interface Summary {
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

/** No unit is converted in a solve, so those of the results follow from the input's. */
function describeUnits(equation: Equation, unit: LengthUnit | undefined): string {
  if (equation === 'si' && unit === undefined)
    return 'with metres and coulombs: φ in volts, energy in joules';
  if (equation === 'coulomb' && unit === 'bohr') return 'with charge in e: φ in hartree/e, energy in hartree';
  if (equation === 'coulomb' && unit === 'angstrom') {
    return 'with charge in e: φ in e/Å (14.3996 V), energy in e²/Å (14.3996 eV)';
  }
  const length = unit ?? 'length';
  const factor = { poisson: '', coulomb: '', gravity: 'G·', si: '(1/ε₀)·' }[equation];
  return `φ in ${factor}charge/${length}, energy in ${factor}charge²/${length}${unit ? '' : ', in the units of the input'}`;
}

export function printSummary(
  { source, options, solution, ranks, esp, warnings, files }: Summary,
  asJson: boolean,
): void {
  const { charge, energy, method, backend, threads, timings, communication } = solution;
  const particles = 'positions' in source ? describeParticles(solution as ParticleSolution) : undefined;
  const equation = options.equation ?? 'poisson';
  const lengthUnit = source.metadata?.lengthUnit;
  const units = `${lengthUnit ? `lengths in ${lengthUnit}; ` : ''}${describeUnits(equation, esp ? 'bohr' : lengthUnit)}`;
  const seconds = timings.plan + timings.solve;
  if (asJson) {
    const how = { method, backend, threads, ranks, seconds, timings, communication, ...particles?.keys };
    const results = { charge, energy, errorEstimate: solution.errorEstimate ?? null };
    printJson({ equation, ...results, lengthUnit: lengthUnit ?? null, units, ...how, files, warnings });
    return;
  }
  const constants = [
    esp ? ', nuclei minus electrons' : '',
    equation === 'gravity' ? `, G = ${options.G ?? 1}` : '',
    options.screening ? `, screened with κ = ${options.screening}` : '',
  ];
  printRows([
    ['source', describeSource(source)],
    ...(particles?.rows ?? []),
    ['equation', `${equation} (${FORMULAS[equation]})${constants.join('')}`],
    ...describeBoundaries(options),
    [
      'method',
      `${method}, ${backend}, ${ranks > 1 ? `${ranks} ranks of ` : ''}${counted(threads, 'thread')}`,
    ],
    ['charge', rounded(charge)],
    ['energy', rounded(energy)],
    ['units', units],
    ['time', `${seconds.toFixed(3)} s`],
    ['wrote', files.join(', ')],
  ]);
}
