// What `solve` says of a molecule, and the hints for a user who may have meant one.
import { ELEMENTS } from '../geometry/elements.js';
import type { EspSolution } from '../index.js';
import type { FileData } from '../io.js';
import type { Options } from '../problem/types.js';
import { HARTREE } from '../sources/molecules/energy-units.js';
import { rounded, type SummaryRow } from './report.js';

const brief = (value: number, digits: number): string => rounded(Number(value.toPrecision(digits)));

/** `factor` turns hartree into the unit of the summary. */
export function describeMolecule(
  source: FileData,
  { energyParts, cores, charge }: EspSolution,
  factor: number,
): { rows: SummaryRow[]; keys: object } {
  const parts = Object.entries(energyParts).map(([name, value]) => [name, factor * value] as const);
  const list = parts
    .map(([name, value]) => `${name === 'hartree' ? 'Hartree' : name} ${brief(value, 8)}`)
    .join(', ');
  const keys = { energyParts: Object.fromEntries(parts) };
  if (!cores) return { rows: [['parts', list]], keys };
  const symbols = cores.atoms.map((n) => ELEMENTS[source.metadata?.atoms?.[n].atomicNumber ?? 0]);
  const formula = [...new Set(symbols)]
    .map((symbol) => `${symbols.filter((other) => other === symbol).length} ${symbol}`)
    .join(', ');
  const found = `the density gives a net charge of ${Number((charge + cores.restored).toFixed(3)) + 0}`;
  const [surfaceError, energyError] = [factor * cores.surfaceError, factor * cores.energyError];
  const kcal = Math.max(0.02, HARTREE['kcal/mol'] * cores.surfaceError);
  return {
    rows: [
      ['parts', list],
      [
        'unresolved',
        `the attraction and the Hartree energy rest on model cores, and may be off by ${brief(energyError, 1)}; the repulsion is exact`,
      ],
      [
        'cores',
        `modelled for ${formula}; ${found}; expect an rms error of ${brief(kcal, 1)} kcal/mol on the surface`,
      ],
    ],
    keys: { ...keys, cores: { ...cores, surfaceError, energyError } },
  };
}

const hasPartialCharges = (source: FileData): boolean =>
  'positions' in source && source.metadata?.lengthUnit !== undefined;

/** For the charges of a molecule. */
export function describeMedium(source: FileData, { equation, screening }: Options): string | undefined {
  if (!hasPartialCharges(source) || equation !== 'coulomb') return undefined;
  return `${screening ? 'uniform screening' : 'a vacuum'}, with no dielectric boundary: this is no Poisson–Boltzmann potential`;
}

export function equationHint(source: FileData, { equation }: Options): string | undefined {
  if (equation !== undefined) return undefined;
  if (hasPartialCharges(source))
    return 'this solved ∇²φ = ρ. For the potential of these charges, add --equation coulomb';
  if (!source.metadata?.atoms?.length) return undefined;
  return "this solved ∇²φ = ρ. The file has atoms: --equation coulomb gives the electrons' Hartree potential, and --esp the molecule's electrostatic potential";
}
